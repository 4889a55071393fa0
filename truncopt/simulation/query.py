"""The model, the options and the result of a simulation or a question about a probability.

This module loads no numerical library, so that the public interface can import it.
"""

import shlex
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from .._support.keywords import Option, picked
from ..errors import TruncOptError
from ..margins.fitted import FittedMargin
from ..provenance import Dataset, Origin
from ..settings import Settings, whole
from ..structure import Levels
from ..tables.options import ReadOptions
from .answers import Probability as Probability  # Pickles of earlier releases look for it here.

if TYPE_CHECKING:
    from ..margins.base import Margin

DRAWS = 1000  # The default number of draws.


class ModelOptions(ReadOptions, total=False):
    margins: Annotated[
        Any,
        Option(
            "Take the margins, and so the units, from this table. Default: the run's own, if any.",
            "DATA",
            python_help="A table whose columns give the margins and their units, or a dict from "
            "variables to columns or frozen SciPy distributions. Default: the run's own margins, "
            "or else the copula scale, from 0 to 1.",
        ),
    ]
    copula_scale: Annotated[
        bool,
        Option(
            "Work on the copula scale, from 0 to 1, even if the run has margins of its own.",
            default=False,
            flag="--copula-scale",
        ),
    ]
    level: Annotated[int | None, Option("Truncate the vine at this level.", "T")]


class WhatIfOptions(ModelOptions, total=False):
    seed: Annotated[int, Option("The seed of the random draws.", "S", default=0)]


class TotalOptions(WhatIfOptions, total=False):
    total: Annotated[
        Sequence[str] | Mapping[str, float] | None,
        Option(
            "Add this variable, times this coefficient, to a sum named 'total', which events, "
            "conditions and draws can use.",
            "NAME=COEFFICIENT",
            python_help='The coefficients of a weighted sum, by variable. It is named "total" in '
            "events, conditions and draws.",
        ),
    ]


class IntervalOptions(WhatIfOptions, total=False):
    interval: Annotated[
        Any,
        Option(
            "Give a 95% interval, by fitting the run again on resamples of this table, which "
            "must be the one that it was fitted to.",
            "DATA",
        ),
    ]
    jobs: Annotated[int, Option("The number of cores for the refits of an interval.", "J", 1)]


class ProbabilityOptions(TotalOptions, IntervalOptions, total=False):
    per_year: Annotated[
        float | None,
        Option("The number of rows in a year, which gives the return period in years.", "N"),
    ]


class History(NamedTuple):
    """How a vine was fitted, and to which rows."""

    settings: Settings
    dataset: Dataset | None
    origin: Origin


class Model(NamedTuple):
    """A mixture of vines on the same variables, in equal shares. It may hold just one.

    The `settings` say how the rows of their table were treated. `margins` has each vine's own,
    and `histories` says how each was fitted.
    """

    vines: Sequence[Levels]
    settings: Settings
    margins: Sequence[Mapping[str, FittedMargin] | None] = ()
    histories: Sequence[History] = ()

    @property
    def variables(self) -> tuple[str, ...]:
        return self.vines[0].variables

    @property
    def fitted_rows(self) -> list[float | None]:
        """The effective number of rows behind each vine, where that is known."""
        datasets = [history.dataset for history in self.histories] or [None] * len(self.vines)
        return [(rows.effective_rows or rows.rows) if rows else None for rows in datasets]

    def read_margins(
        self,
        options: Mapping[str, Any],
        needed: Collection[str] | None = None,
        *,
        smooth: bool = False,
    ) -> "dict[str, Margin]":
        """The margins for a question with these options. See `margins.reading.read_margins`."""
        from ..margins.reading import read_margins

        return read_margins(
            options.get("margins"),
            self.variables,
            self.settings,
            picked(options, ReadOptions),
            needed,
            own=self.margins,
            copula_scale=bool(options.get("copula_scale")),
            smooth=smooth,
        )

    def at(self, level: int | None) -> "Model":
        """Truncate each vine at `level`, if one is given, and check that it has pair copulas."""
        for levels in self.vines:
            check_copulas(levels)
        if level is None:
            return self
        level = whole("`--level`", level, least=2)
        return self._replace(vines=[Levels(v.variables, v.clusters(level)) for v in self.vines])


def check_copulas(levels: Levels, name: str | None = None) -> None:
    """Refuse a vine that is only a structure, and say how to fit its pair copulas."""
    if not levels.has_copulas:
        run = "RUN" if name is None else shlex.quote(name)
        raise TruncOptError(
            f"{'This run' if name is None else repr(name)} has no pair copulas, only a structure. "
            f"Fit them first: `truncopt fit DATA --structure {run}`"
        )
