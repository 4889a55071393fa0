"""A fitted structure with its settings and origin: the value that is saved and loaded."""

import os
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from ._support.keywords import check_known, spelled_out
from ._support.rows import Rows
from .errors import TruncOptError, warn
from .markov.independence import (
    Independence,
    Independences,
    Side,
    Unconditional,
    answer_statement,
    given_or_nothing,
    list_statements,
)
from .provenance import Dataset, Origin  # released pickles look for these here
from .settings import Progress, RowOptions, Settings, silent
from .simulation.conditions import Conditions
from .simulation.query import DRAWS, Model, Probability, WhatIfOptions
from .structure import Levels
from .tables.options import ReadOptions
from .vine.matrix import vine_matrix
from .vine.mbicv import LevelSummary, summarise

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from matplotlib.figure import Figure
    from numpy.typing import NDArray


class LoglikOptions(RowOptions, ReadOptions, total=False):
    """The keywords of `Fit.loglik`."""


@dataclass(frozen=True, repr=False)
class Fit:
    """A truncated vine: every cherry tree from level 2 up. `dataset` is absent on an import."""

    levels: Levels
    settings: Settings
    dataset: Dataset | None = None
    origin: Origin = field(default=Origin(), compare=False)

    @property
    def variables(self) -> tuple[str, ...]:
        return self.levels.variables

    @property
    def level(self) -> int:
        return self.levels.resolve(None)

    @property
    def trees(self) -> int:
        return self.level - 1

    @property
    def weight(self) -> float | None:
        return self.levels[self.level].weight

    @property
    def rows(self) -> int | None:
        return self.dataset.rows if self.dataset else None

    @property
    def effective_rows(self) -> float | None:
        """What the rows are worth under their observation weights."""
        return (self.dataset.effective_rows or self.dataset.rows) if self.dataset else None

    @property
    def discrete(self) -> list[str]:
        """The variables that are modelled as discrete."""
        return list(self.settings.discrete)

    @property
    def method(self) -> str:
        return self.settings.method

    @property
    def estimator(self) -> str | None:
        return self.settings.estimator

    def summary(self) -> Rows[LevelSummary]:
        """Each level's weight, log-likelihood, parameter count and mBICV."""
        likelihood = self.dataset and self.estimator not in ("grid", "knn")
        return summarise(self.levels, self.effective_rows if likelihood else None)

    @spelled_out
    def loglik(
        self, data: Any, *, level: int | None = None, **options: Unpack[LoglikOptions]
    ) -> float:
        """The log-likelihood of a table's own ranks under the vine's pair copulas, in nats.

        Discrete columns, weights and gaps are treated as in the fit, unless `options` differ.
        """
        from .inference.likelihood import data_loglik

        check_known(options, LoglikOptions)
        return data_loglik(self.levels, self.settings, level, data, options)

    @spelled_out
    def independent(
        self,
        a: Side,
        b: Side,
        given: Side | None = None,
        *,
        level: int | None = None,
        data: Any = None,
        unconditional: Unconditional = False,
        **reading: Unpack[ReadOptions],
    ) -> Independence:
        """Whether the vine, cut at `level`, implies that `a` and `b` are independent given `given`.

        Each is a name or a collection of names. Without `given`, a smallest separating set is
        sought. With `data`, the statement is also tested on that table.
        """
        given = given_or_nothing(given, unconditional=unconditional)
        return answer_statement(self.levels, (a, b, given), level, data, reading, self.settings)

    @spelled_out
    def independences(
        self,
        *,
        level: int | None = None,
        variable: str | None = None,
        data: Any = None,
        progress: Progress = silent,
        **reading: Unpack[ReadOptions],
    ) -> Independences:
        """Each unlinked pair, or each with `variable`, and a smallest set that separates it.

        With `data`, rows also have `information`, `p_value` and `p_adjusted`, and the statements
        that the table contradicts most come first.
        """
        return list_statements(self.levels, level, variable, data, reading, self.settings, progress)

    @spelled_out
    def simulate(
        self,
        draws: int = DRAWS,
        *,
        given: Conditions = None,
        progress: Progress = silent,
        **options: Unpack[WhatIfOptions],
    ) -> "pd.DataFrame":
        """Draws with one column for each variable: in the units of `margins`, or else from 0 to 1.

        `margins` is a table, or maps names to columns and frozen SciPy distributions. `given` maps
        names to a value, a quantile such as "q0.99", or a range (low, high) without its ends, of
        which one may be None. `attrs["worth"]` says how many independent draws they amount to.
        """
        from .simulation.draws import as_frame, simulate

        return as_frame(
            simulate(Model([self.levels], self.settings), draws, given, options, progress)
        )

    @spelled_out
    def probability(
        self,
        event: Conditions,
        *,
        any: bool = False,
        given: Conditions = None,
        progress: Progress = silent,
        **options: Unpack[WhatIfOptions],
    ) -> Probability:
        """The chance of all the events, or of `any`. They are written as `given` in `simulate`."""
        from .simulation.probability import probability

        return probability(
            Model([self.levels], self.settings), event, given, options, progress, any_of=any
        )

    def matrix(
        self, level: int | None = None, *, convention: str = "r", complete: bool | None = None
    ) -> "NDArray[np.int64]":
        """The vine matrix. Labels count from 1 in the order of `variables`.

        By default it is completed for `"r"`, where zeros crash VineCopula, and truncated by zeros
        for `"vinecopulib"`.
        """
        import numpy as np

        return np.array(vine_matrix(self.levels, level, convention=convention, complete=complete))

    def to_vinecopulib(self, level: int | None = None, *, discrete: bool = False) -> Any:
        """A `pyvinecopulib.Vinecop`: fitted if the run has pair copulas, else the structure.

        With `discrete` it has `var_types`, and takes a second column for each discrete variable.
        """
        from .vine.vinecopulib import to_vinecop

        if not self.levels.has_copulas:
            warn(
                "This run has no pair copulas, so its Vinecop is a structure only, and would "
                "simulate independent data. Fit them with `--structure`."
            )
        return to_vinecop(self.levels, level, self.discrete if discrete else ())

    def to_networkx(self, level: int | None = None, *, graph: str = "junction") -> Any:
        """A level's "junction" tree of clusters and separators, or its "chordal" graph."""
        from .exchange.networks import to_networkx

        return to_networkx(self.levels, level, graph)

    def plot(
        self,
        kind: str = "junction",
        *,
        level: int | None = None,
        around: str | None = None,
        data: Any = None,
    ) -> "Figure":
        """A matplotlib figure of one level. A large one is drawn `around` a variable.

        The kind "check" sets `data` beside the vine's draws.
        """
        from .plots.check import plot_check
        from .plots.kinds import plot_levels

        if kind == "check":
            return plot_check(Model([self.levels], self.settings).at(level), data, {}, around, None)
        if data is not None:
            raise TruncOptError("Only the check picture takes `--data`. Add `--kind check`.")
        return plot_levels(self.levels, self.estimator, kind, level=level, around=around)

    def export(
        self,
        path: str | os.PathLike[str],
        kind: str,
        *,
        level: int | None = None,
        graph: str = "junction",
    ) -> None:
        """Write a file for "vinecopulib", for "r" (CSV if `path` ends so) or as "graphml"."""
        from .exchange.exporting import write_vine

        write_vine(self.levels, Path(path), kind, level, graph)

    def _headline(self) -> str:
        rows = f", {self.rows} rows" if self.rows else ""
        how = "/".join(filter(None, (self.method, self.estimator)))
        return f"Vine on {len(self.variables)} variables{rows}, level {self.level} ({how})"

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self.summary()!r}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self._headline())}</p>{self.summary()._repr_html_()}"
