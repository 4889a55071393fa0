"""The result of a fit: a truncated vine with its settings and origin, as it is saved and loaded."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from ._support.keywords import check_known, public_call
from ._support.rows import Rows
from .diagnostics.result import DiagnoseOptions, Diagnosis
from .errors import warn
from .intervals.methods import TailMethods
from .margins.fitted import FittedMargin
from .markov.independence import Independence, Independences, Questioned
from .markov.statements import Side, StructureOnly, Unconditional, given_or_nothing
from .prediction.methods import RowMethods
from .provenance import Dataset, Origin  # pickles of earlier releases look for these here
from .settings import Progress, RowOptions, Settings, reading_settings, silent
from .simulation.conditions import Conditions
from .simulation.query import DRAWS, History, Model, TotalOptions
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
class Fit(RowMethods, TailMethods):
    """A truncated vine copula, with every cherry tree from level 2 up.

    Get one from `truncopt.fit`, `truncopt.read_vine` or `graphstore.Store.load`. The
    examples of its methods use the `frame` and the `fit` from the example of
    `truncopt.fit`.

    Attributes
    ----------
    levels : Levels
        A mapping from 2, 3, ... to the cherry tree of that level.
    settings : Settings
        The options that decided the result.
    dataset : Dataset or None
        The fingerprint and the size of the table. An imported vine has none.
    origin : Origin
        How the fit came about. It is ignored when fits are compared with `==`.
    margins : dict of str to FittedMargin, or None
        Each variable's own distribution, if the fit was asked for `margins`.
    """

    levels: Levels
    settings: Settings
    dataset: Dataset | None = None
    origin: Origin = field(default=Origin(), compare=False)
    # A pickle of an earlier release lacks this field, and finds the default in the class.
    margins: Mapping[str, FittedMargin] | None = field(default=None, hash=False)

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the variables, in the order of the table's columns."""
        return self.levels.variables

    @property
    def level(self) -> int:
        """The top level, which is the size of the largest clusters."""
        return self.levels.resolve(None)

    @property
    def trees(self) -> int:
        """The number of trees, which R calls `trunclevel` and vinecopulib `trunc_lvl`."""
        return self.level - 1

    @property
    def weight(self) -> float | None:
        """The information that the top level captures, in bits, if it was estimated."""
        return self.levels[self.level].weight

    @property
    def rows(self) -> int | None:
        """The number of rows that the vine was fitted to."""
        return self.dataset.rows if self.dataset else None

    @property
    def effective_rows(self) -> float | None:
        """Kish's effective sample size under the observation weights, or else the rows."""
        return (self.dataset.effective_rows or self.dataset.rows) if self.dataset else None

    @property
    def discrete(self) -> list[str]:
        """The variables that are modelled as discrete."""
        return list(self.settings.discrete)

    @property
    def _reading(self) -> Settings:
        """The settings under which a table is read for this fit."""
        return reading_settings(self.settings, self.origin)

    @property
    def _model(self) -> Model:
        """The vine and its margins, as questions take them."""
        history = History(self.settings, self.dataset, self.origin)
        return Model([self.levels], self._reading, [self.margins], [history])

    @property
    def method(self) -> str:
        """The search that selected the structure."""
        return self.settings.method

    @property
    def estimator(self) -> str | None:
        """The estimator of information content. An imported vine has none."""
        return self.settings.estimator

    def summary(self) -> Rows[LevelSummary]:
        """Summarise the vine as it would be if truncated at each level.

        Returns
        -------
        Rows of LevelSummary
            Each level's weight, log-likelihood, number of parameters and mBICV.

        Examples
        --------
        >>> fit.summary().to_frame()["level"].tolist()
        [2, 3]
        """
        has_likelihood = self.dataset is not None and self.estimator not in ("grid", "knn")
        return summarise(self.levels, self.effective_rows if has_likelihood else None)

    @public_call
    def loglik(
        self, data: Any, *, level: int | None = None, **options: Unpack[LoglikOptions]
    ) -> float:
        """Compute the log-likelihood of a table's own ranks under the vine's pair copulas.

        Discrete columns, observation weights and missing values are treated as in the fit,
        unless a keyword says otherwise. For the density of each row as it stands, without
        ranking, use `logpdf`.

        Returns
        -------
        float
            The log-likelihood, in nats.

        Examples
        --------
        >>> fit.loglik(frame) > fit.loglik(frame, level=2)
        True
        """
        from .inference.likelihood import data_loglik

        check_known(options, LoglikOptions)
        return data_loglik(self.levels, self._reading, level, data, options)

    @public_call
    def independent(
        self,
        a: Side,
        b: Side,
        given: Side | None = None,
        *,
        level: int | None = None,
        data: Any = None,
        unconditional: Unconditional = False,
        structure_only: StructureOnly = False,
        **reading: Unpack[ReadOptions],
    ) -> Independence:
        """Ask whether the vine implies that `a` and `b` are conditionally independent.

        Parameters
        ----------
        given : str or collection of str, optional
            The variables to condition on. Default: look for a smallest separating set.
        data : DataFrame, array or path, optional
            Also test on this table, with the generalised covariance measure.

        Returns
        -------
        Independence
            The answer with its reason. It is true if the vine implies the statement.

        Examples
        --------
        >>> fit.independent("rain", "flow", given="soil", level=2).implied
        True
        """
        given = given_or_nothing(given, unconditional=unconditional)
        vine = Questioned(self.levels, self._reading, level, structure_only)
        return vine.independent(a, b, given, data, reading)

    @public_call
    def independences(
        self,
        *,
        level: int | None = None,
        variable: str | None = None,
        data: Any = None,
        structure_only: StructureOnly = False,
        progress: Progress = silent,
        **reading: Unpack[ReadOptions],
    ) -> Independences:
        """List the pairs that the vine makes independent, each given a smallest set.

        Parameters
        ----------
        data : DataFrame, array or path, optional
            Also test on this table, with the generalised covariance measure.

        Returns
        -------
        Independences
            One row for each pair. With `data`, the rows also have `information`, `p_value` and
            `p_adjusted`, and those that the table contradicts most come first.

        Examples
        --------
        >>> [(row.a, row.b) for row in fit.independences()]
        [('rain', 'stage')]
        """
        vine = Questioned(self.levels, self._reading, level, structure_only)
        return vine.independences(variable, data, reading, progress)

    @public_call
    def blanket(
        self, variable: str, *, level: int | None = None, structure_only: StructureOnly = False
    ) -> tuple[str, ...]:
        """Give a variable's Markov blanket: given those, it is independent of all the others.

        Parameters
        ----------
        variable : str
            The variable's name.

        Returns
        -------
        tuple of str
            The names in sorted order. There are none if it is independent of all the others.

        Examples
        --------
        >>> fit.blanket("rain", level=2)
        ('soil',)
        """
        return Questioned(self.levels, self._reading, level, structure_only).blanket(variable)

    @public_call
    def simulate(
        self,
        draws: int = DRAWS,
        *,
        given: "Conditions | pd.DataFrame" = None,
        progress: Progress = silent,
        **options: Unpack[TotalOptions],
    ) -> "pd.DataFrame":
        """Draw rows from the vine, given conditions on any of its variables.

        Parameters
        ----------
        given : dict or DataFrame, optional
            The conditions. A dict maps a variable to a value, to a quantile such as "q0.99", or
            to an open interval (low, high), of which one end may be None. A table gets one draw
            for each of its rows, given the cells that the row has, and keeps its index.

        Returns
        -------
        DataFrame
            One column for each variable. `attrs["worth"]` is the effective sample size: the
            number of independent draws that would be as precise.

        Examples
        --------
        >>> fit.simulate(100, given={"rain": "q0.99"}, margins=frame).shape
        (100, 4)
        """
        from .prediction.imputation import simulated

        return simulated(self._model, draws, given, options, progress)

    @public_call
    def diagnose(
        self, data: Any, *, progress: Progress = silent, **options: Unpack[DiagnoseOptions]
    ) -> Diagnosis:
        """Test whether the vine can be believed on a table, and say what to try if not.

        The table may be the one that was fitted, or hold new rows. Discrete columns, observation
        weights and missing values are treated as in the fit, unless a keyword says otherwise.

        Returns
        -------
        Diagnosis
            The `verdict`, the p-values behind it, and the standard errors of the `edges`.

        Examples
        --------
        >>> found = fit.diagnose(frame)
        >>> len(found.pairs), len(found.edges)
        (6, 5)
        """
        from .diagnostics.diagnosis import diagnose

        return diagnose(self._model, self.dataset, data, options, progress)

    @public_call
    def matrix(
        self, level: int | None = None, *, convention: str = "r", complete: bool | None = None
    ) -> "NDArray[np.int64]":
        """Write the structure as a vine matrix.

        Returns
        -------
        ndarray of int
            A square matrix. Its labels count from 1 in the order of `variables`.

        Examples
        --------
        >>> fit.matrix(convention="vinecopulib").shape
        (4, 4)
        """
        import numpy as np

        return np.array(vine_matrix(self.levels, level, convention=convention, complete=complete))

    @public_call
    def to_vinecopulib(self, level: int | None = None, *, discrete: bool = False) -> Any:
        """Convert the vine to a model of pyvinecopulib.

        Parameters
        ----------
        discrete : bool, default False
            Set `var_types`, so that the model takes a second column for each discrete variable.

        Returns
        -------
        pyvinecopulib.Vinecop
            The fitted model. A vine without pair copulas gives only its structure, and a
            warning.

        Examples
        --------
        >>> fit.to_vinecopulib().trunc_lvl
        2
        """
        from .vine.vinecopulib import to_vinecop

        if not self.levels.has_copulas:
            warn(
                "This run has no pair copulas, so its Vinecop is a structure only, and would "
                "simulate independent data. Fit them with `--structure`."
            )
        return to_vinecop(self.levels, level, self.discrete if discrete else ())

    @public_call
    def to_networkx(self, level: int | None = None, *, graph: str = "junction") -> Any:
        """Convert one level to a graph of NetworkX.

        Returns
        -------
        networkx.Graph
            The junction tree or the chordal graph.

        Examples
        --------
        >>> fit.to_networkx(2, graph="chordal").number_of_edges()
        3
        """
        from .exchange.networks import to_networkx

        return to_networkx(self.levels, level, graph)

    @public_call
    def plot(
        self,
        kind: str = "junction",
        *,
        level: int | None = None,
        around: str | None = None,
        data: Any = None,
        pair: tuple[str, str] | None = None,
        bare: bool = False,
    ) -> "Figure":
        """Draw the vine.

        Parameters
        ----------
        kind : {'junction', 'vine', 'pairs', 'contour', 'check'}, default 'junction'
            The junction tree of one level, the vine's trees, a heat map of the pairs, the
            contours of the pair copulas, or a check that sets `data` beside draws from the vine.
        data : DataFrame, array or path, optional
            The table for the kind 'check', or the points for 'contour'.
        pair : two str, optional
            Draw the contours of this pair's copula alone.
        bare : bool, default False
            Leave out the title and the notes, as for a figure in a paper.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, which is neither shown nor saved.

        Examples
        --------
        >>> figure = fit.plot("junction", level=2)
        """
        from .plots.kinds import plot_model
        from .plots.rendering import saved

        model = self._model
        return saved(lambda: plot_model(model, kind, level, around, pair, data), None, bare=bare)

    @public_call
    def export(
        self,
        path: str | os.PathLike[str],
        kind: str,
        *,
        level: int | None = None,
        graph: str = "junction",
    ) -> None:
        """Write the vine to a file for another tool.

        Parameters
        ----------
        path : str or path
            The file to write. For R, a name that ends in .csv gives the matrix as CSV.
        kind : {'vinecopulib', 'r', 'graphml'}
            The format. GraphML holds the `graph` of one level.

        Returns
        -------
        None

        Examples
        --------
        >>> fit.export("vine.R", "r")
        """
        from .exchange.exporting import write_vine

        write_vine(self.levels, Path(path), kind, level, graph)

    def _headline(self) -> str:
        rows = f", {self.rows} rows" if self.rows else ""
        how = "/".join(filter(None, (self.method, self.estimator)))
        count = self.origin.shared_edges
        shared = f", with shared degrees of freedom on {count} of its edges" if count else ""
        return f"Vine on {len(self.variables)} variables{rows}, level {self.level} ({how}){shared}"

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self.summary()!r}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self._headline())}</p>{self.summary()._repr_html_()}"
