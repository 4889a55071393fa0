"""The store's public interface. Each method is a signature, a docstring and a call."""

import os
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TextIO, Unpack, cast

from truncopt import Diagnosis, Ensemble, Fit, Probability, Risk
from truncopt._support.files import protects_inputs
from truncopt._support.keywords import public_call
from truncopt._support.rows import Rows
from truncopt.api import OneFitOptions, ScoreOptions
from truncopt.diagnostics.result import DiagnoseOptions
from truncopt.errors import warn
from truncopt.markov.difference import Difference
from truncopt.markov.independence import Independence, Independences
from truncopt.markov.statements import Side, StructureOnly, Unconditional
from truncopt.prediction.methods import QUANTILES
from truncopt.settings import Progress, silent
from truncopt.simulation.conditions import Conditions
from truncopt.simulation.query import (
    DRAWS,
    IntervalOptions,
    ModelOptions,
    ProbabilityOptions,
    TotalOptions,
    WhatIfOptions,
)
from truncopt.tables.options import ReadOptions

from .analysis.compare import compare_runs
from .analysis.comparison import Comparison
from .analysis.data_for_tests import TestOptions, batch_rows, data_to_test
from .analysis.diff import diff_runs
from .analysis.names import Kind, stored_names
from .analysis.one_run import Details, VineMatrix, details_of, matrix_of
from .analysis.score import Scored, score_runs
from .analysis.simulation import answered, ensemble_of, model_of, simulated
from .analysis.stability import THRESHOLD, Stability, batch_stability
from .analysis.track import Track, TrackOptions, track
from .analysis.user_cypher import run_cypher
from .backends.contract import Backend
from .graph.connecting import connect
from .graph.fetching import Runs, filtered_runs, fit_of
from .graph.filters import Filters
from .persistence.batching import BatchOptions, BatchRuns, fit_batch
from .persistence.checking import Problems, check_store
from .persistence.housekeeping import delete_runs, rename_run, tag_run
from .persistence.saving import fit_and_save, save_fit, stored_structure
from .persistence.transfer import Transferred, copy_runs, export_runs, import_file, runs_to_take
from .records import Run
from .views.subject import find_subject_of_plot

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

DEFAULT_PATH = "truncopt.db"
Place = str | os.PathLike[str]
Tags = Mapping[str, str] | None


class Store:
    """Fitted vines, kept as runs in a graph database.

    Get one from `graphstore.open`, and use it in a `with` block or `close` it.

    Examples
    --------
    The examples of the methods use this store.

    >>> import numpy as np, pandas as pd, graphstore, truncopt
    >>> chain = np.random.default_rng(0).normal(size=(200, 4)).cumsum(axis=1)
    >>> frame = pd.DataFrame(chain, columns=["rain", "soil", "flow", "stage"])
    >>> store = graphstore.open("runs.db")
    >>> first = store.fit(frame, "first", level=3, families="gaussian")
    >>> second = store.fit(frame, "second", level=2, families="gaussian")
    >>> halves = store.batch(frame, "halves", subsamples=3, level=2, families="gaussian")
    """

    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    @property
    def location(self) -> str:
        """The store's path or address."""
        return self._backend.location

    @public_call
    def fit(
        self,
        data: Any,
        name: str | None = None,
        *,
        tags: Tags = None,
        replace: bool = False,
        progress: Progress = silent,
        **options: Unpack[OneFitOptions],
    ) -> Run:
        """Fit a truncated vine as `truncopt.fit` does, and save it.

        A name that is taken, or a store that cannot be written, is refused before the fit
        starts. If the save fails, the fit is written to an archive, and the error says where.

        Parameters
        ----------
        name : str, optional
            The name of the run. Default: the name of the data's file, followed by the run's id.
        replace : bool, default False
            Delete a run that has this name, with its tags and scores, in the same transaction.
        structure : str, Run, Fit, path, matrix, list of clusters or Vinecop, optional
            Fit pair copulas on this vine. With a higher `level`, search for the trees above it.
            It may be a run of this store, or anything that `truncopt.read_vine` takes.
        like : str, Run or Fit, optional
            Reuse the options that this run was fitted with. Keywords that you give here win.

        Returns
        -------
        Run
            The record of the stored run. `load` gives its `Fit`.

        Examples
        --------
        >>> store.fit(frame, "paper", level=3, paper=True).method
        'greedy'
        """
        if "structure" in options:
            options["structure"] = stored_structure(self._backend, options["structure"])
        if isinstance(like := options.get("like"), str | Run):
            options["like"] = self.load(like)
        return fit_and_save(self._backend, data, options, progress, name, tags, replace=replace)

    @public_call
    def save(
        self, fit: Fit, name: str | None = None, *, tags: Tags = None, replace: bool = False
    ) -> Run:
        """Store a fit with all its levels, in one transaction.

        If the save fails, the fit is written to an archive, and the error says where.

        Parameters
        ----------
        fit : Fit
            A result of `truncopt.fit` or `truncopt.read_vine`.
        name : str, optional
            The name of the run. Default: the name of the data's file, followed by the run's id.
        replace : bool, default False
            Delete a run that has this name, with its tags and scores, in the same transaction.

        Returns
        -------
        Run
            The record of the stored run.

        Examples
        --------
        >>> fit = truncopt.fit(frame, level=2, estimator="gaussian")
        >>> store.save(fit, "quick", tags={"site": "north"}).name
        'quick'
        """
        return save_fit(self._backend, fit, name, tags, replace=replace)

    @public_call
    def batch(
        self,
        data: Any,
        name: str,
        *,
        tags: Tags = None,
        replace: bool = False,
        progress: Progress = silent,
        **options: Unpack[BatchOptions],
    ) -> BatchRuns:
        """Fit many runs to one table, and store them as a batch.

        Give one of `levels`, `subsamples`, `window` and `by`. Repeat the call to resume a batch
        that was interrupted.

        Parameters
        ----------
        name : str
            The name of the batch.
        replace : bool, default False
            Delete a batch of this name that has other data or settings.
        levels : list of int, optional
            Fit one run for each of these levels.

        Returns
        -------
        BatchRuns
            The runs in the batch's order. `failed` lists the windows or groups that gave no
            run.

        Examples
        --------
        >>> len(store.batch(frame, "years", window=100, level=2, estimator="gaussian"))
        2
        """
        return fit_batch(self._backend, data, name, tags or {}, options, progress, replace=replace)

    @public_call
    def runs(self, **filters: Unpack[Filters]) -> Rows[Run]:
        """List the stored runs that pass all the filters.

        Parameters
        ----------
        tags : dict of str, optional
            Take only the runs that have all these tags.
        variables : list of str, optional
            Take only the runs that have all these variables.
        cluster, separator : list of str, optional
            Take only the runs that have exactly this set as a cluster, or as a separator, at
            any level.

        Returns
        -------
        Rows of Run
            The oldest run comes first, unless a `batch` or `sort` sets the order.

        Examples
        --------
        >>> len(store.runs(batch="halves"))
        3
        """
        return Rows(filtered_runs(self._backend, filters))

    @public_call
    def load(self, run: str | Run) -> Fit:
        """Load the vine of a stored run.

        Returns
        -------
        Fit
            The fit, equal to the one that was saved.

        Examples
        --------
        >>> store.load("first").level
        3
        """
        return fit_of(self._backend, run)

    @public_call
    def details(self, run: str | Run) -> Details:
        """Load all that is stored of a run.

        Returns
        -------
        Details
            Its record as `run`, its vine as `fit`, its `scores`, and the `command` that
            makes it again.

        Examples
        --------
        >>> store.details("first").run.rows
        200
        """
        return details_of(self._backend, run)

    @public_call
    def matrix(
        self,
        run: str | Run,
        level: int | None = None,
        *,
        convention: str = "r",
        complete: bool | None = None,
    ) -> VineMatrix:
        """Write the structure of a run as a vine matrix.

        Returns
        -------
        VineMatrix
            The `matrix` as plain lists, with the `variables` that its labels stand for and its
            `level`.

        Examples
        --------
        >>> store.matrix("first").trees
        2
        """
        return matrix_of(self.load(run), level, convention, complete=complete)

    @public_call
    def compare(
        self,
        *runs: Runs,
        batch: str | Sequence[str] | None = None,
        measure: str | None = None,
        score: str | None = None,
        progress: Progress = silent,
        **options: Unpack[TestOptions],
    ) -> Comparison:
        """Compare the settings, weights and structures of two or more runs.

        Weights are comparable if they come from the same data, estimator and settings. If the
        runs' own weights are not, the newest comparable results of `score` are used.

        Parameters
        ----------
        batch : str or list of str, optional
            Take every run of these batches. Several batches of levels are compared level by
            level, in `by_level`.
        measure : {'weight', 'loglik'}, optional
            Compare level by level, by this measure only.
        score : str, optional
            Use this stored score, named by its id, its estimator or the name of its file.
        test : DataFrame, array or path, optional
            Run Vuong's test on this table, to tell which differences in log-likelihood are more
            than chance.

        Returns
        -------
        Comparison
            The tables, and a `verdict` in words.

        Examples
        --------
        >>> store.compare("first", "second").comparable
        True
        """
        test = data_to_test(options)
        return compare_runs(
            self._backend, runs, batch, test, progress, measure=measure, score=score
        )

    @public_call
    def diff(self, before: str | Run, after: str | Run, *, level: int | None = None) -> Difference:
        """Say what changed from one run to another. A difference is not a test.

        Parameters
        ----------
        before : str or Run
            The run to start from.
        after : str or Run
            The run whose clusters, separators and pairs count as gained.
        level : int, optional
            Truncate both runs at this level. Default: take each whole.

        Returns
        -------
        Difference
            The clusters and separators gained and lost, and the `pairs` that moved between trees
            or whose family, Kendall's tau or tail dependence changed.

        Examples
        --------
        >>> store.diff("second", "first").clusters_gained
        [['flow', 'rain', 'soil'], ['flow', 'soil', 'stage']]
        """
        return diff_runs(self._backend, before, after, level)

    @public_call
    def score(
        self,
        *runs: Runs,
        data: Any,
        batch: str | None = None,
        estimator: str = "copula",
        progress: Progress = silent,
        **options: Unpack[ScoreOptions],
    ) -> Rows[Scored]:
        """Estimate the weight of each run's structure on one table, and store it with the run.

        An earlier score on the same table with the same settings is replaced. The table is ranked
        among itself. For the density of each row as it stands, use `density`.

        Parameters
        ----------
        estimator : {'copula', 'gaussian', 'student', 'knn', 'grid'}, default 'copula'
            How to estimate information content.

        Returns
        -------
        Rows of Scored
            One row for each run. A run with pair copulas that was fitted to another table also
            has `held_out_loglik`, in nats. A batch of subsamples or levels ends with a row for
            its mixture, which is not stored.

        Examples
        --------
        >>> scores = store.score("first", "second", data=frame, estimator="gaussian")
        >>> [row.level for row in scores]
        [3, 2]
        """
        return score_runs(self._backend, runs, batch, data, estimator, options, progress)

    @public_call
    def independent(
        self,
        run: str | Run,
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
        """Ask whether a run implies that `a` and `b` are conditionally independent.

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
        >>> store.independent("second", "rain", "flow", given="soil").implied
        True
        """
        return self.load(run).independent(
            a,
            b,
            given,
            level=level,
            data=data,
            unconditional=unconditional,
            structure_only=structure_only,
            **reading,
        )

    @public_call
    def independences(
        self,
        run: str | Run,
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
        >>> len(store.independences("second", variable="rain"))
        2
        """
        return self.load(run).independences(
            level=level,
            variable=variable,
            data=data,
            structure_only=structure_only,
            progress=progress,
            **reading,
        )

    @public_call
    def blanket(
        self,
        run: str | Run,
        variable: str,
        *,
        level: int | None = None,
        structure_only: StructureOnly = False,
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
        >>> store.blanket("second", "rain", level=2)
        ('soil',)
        """
        return self.load(run).blanket(variable, level=level, structure_only=structure_only)

    @public_call
    def track(
        self,
        a: Side,
        b: Side,
        given: Side | None = None,
        *,
        progress: Progress = silent,
        **options: Unpack[TrackOptions],
    ) -> Track:
        """Ask of many runs whether each implies that `a` and `b` are conditionally independent.

        The runs are filtered and ordered as in `runs`.

        Parameters
        ----------
        given : str or collection of str, optional
            The variables to condition on. Default: each run looks for a smallest separating set
            of its own.
        test : DataFrame, array or path, optional
            The table that the `batch` was fitted to. With it, the rows also have the partial
            `correlation`, its interval `low` to `high`, and `p_change`.
        tags : dict of str, optional
            Take only the runs that have all these tags.
        variables : list of str, optional
            Take only the runs that have all these variables.
        cluster, separator : list of str, optional
            Take only the runs that have exactly this set as a cluster, or as a separator, at
            any level.

        Returns
        -------
        Track
            One row for each run, and a `summary` in words.

        Examples
        --------
        >>> [row.implied for row in store.track("rain", "stage", batch="halves")]
        [True, True, True]
        """
        return track(self._backend, a, b, given, options, progress)

    @public_call
    def stability(
        self,
        batch: str,
        *,
        level: int | None = None,
        threshold: float = THRESHOLD,
        structure_only: StructureOnly = False,
        progress: Progress = silent,
        **options: Unpack[TestOptions],
    ) -> Stability:
        """Find the pairs, clusters and independences that a batch's runs share.

        Parameters
        ----------
        batch : str
            The name of the batch.
        level : int, optional
            Truncate every run at this level.
        threshold : float, default 0.9
            List an independence if at least this share of the runs imply it.
        test : DataFrame, array or path, optional
            The table that the batch was fitted to. With it, `changes` have a `p_value` and
            `pairs` have a `p_change`.

        Returns
        -------
        Stability
            The share of the runs that have each, and where the structure changes.

        Examples
        --------
        >>> store.stability("halves").pairs[0].share
        1.0
        """
        rows = batch_rows(self._backend, batch, data_to_test(options), progress)
        return batch_stability(
            self._backend, batch, level, threshold, progress, rows, structure_only=structure_only
        )

    @public_call
    def ensemble(self, batch: str) -> Ensemble:
        """Take the runs of a batch as one model, which is their mixture in equal shares.

        Parameters
        ----------
        batch : str
            The name of a batch of subsamples or levels.

        Returns
        -------
        Ensemble
            The mixture.

        Examples
        --------
        >>> ensemble = store.ensemble("halves")
        >>> ensemble
        Mixture of 3 vines on 4 variables
        """
        return ensemble_of(self._backend, batch)

    @protects_inputs
    @public_call
    def simulate(
        self,
        run: str | Run | None = None,
        draws: int = DRAWS,
        *,
        batch: str | None = None,
        given: "Conditions | pd.DataFrame" = None,
        to: Place | TextIO | None = None,
        format: str | None = None,
        progress: Progress = silent,
        **options: Unpack[TotalOptions],
    ) -> "pd.DataFrame | None":
        """Draw rows from a run or a batch, given conditions on any variables.

        Parameters
        ----------
        run : str or Run, optional
            A stored run. Name either this or a `batch`.
        batch : str, optional
            Take the mixture of this batch of subsamples or levels.
        to : path or open text file, optional
            Write the draws there as they are made, and return nothing.
        format : {'csv', 'json', 'latex'}, optional
            The format of `to`. Default: CSV, unless the name ends in .json or .tex.
        given : dict or DataFrame, optional
            The conditions. A dict maps a variable to a value, to a quantile such as "q0.99", or
            to an open interval (low, high), of which one end may be None. A table gets one draw
            for each of its rows, given the cells that the row has, and keeps its index.

        Returns
        -------
        DataFrame or None
            One column for each variable. `attrs["worth"]` is the effective sample size: the
            number of independent draws that would be as precise.

        Examples
        --------
        >>> store.simulate("first", 100, given={"rain": "q0.99"}, margins=frame).shape
        (100, 4)
        """
        model = model_of(self._backend, run, batch)
        return simulated(model, draws, given, to, format, options, progress)

    @protects_inputs
    @public_call
    def density(
        self,
        run: str | Run | None = None,
        data: Any = None,
        *,
        batch: str | None = None,
        explain: bool = True,
        to: Place | TextIO | None = None,
        format: str | None = None,
        progress: Progress = silent,
        **options: Unpack[ModelOptions],
    ) -> "pd.DataFrame | None":
        """Give each row's log-density, and the variable that is most surprising given the others.

        Parameters
        ----------
        run : str or Run, optional
            A stored run. Name either this or a `batch`.
        batch : str, optional
            Take the mixture of this batch of subsamples or levels.

        Returns
        -------
        DataFrame or None
            The same as `Fit.density`, or None if it was written to `to`.

        Examples
        --------
        >>> store.density("first", frame.head(3), margins=frame).shape
        (3, 6)
        """
        from truncopt.prediction.density import density

        question = partial(density, explain=explain, options=options, progress=progress)
        model = model_of(self._backend, run, batch)
        return cast("pd.DataFrame | None", answered(question, model, data, to, format))

    @protects_inputs
    @public_call
    def predict(
        self,
        run: str | Run | None = None,
        data: Any = None,
        target: str | None = None,
        quantiles: Sequence[float] = QUANTILES,
        *,
        batch: str | None = None,
        to: Place | TextIO | None = None,
        format: str | None = None,
        progress: Progress = silent,
        **options: Unpack[ModelOptions],
    ) -> "pd.DataFrame | None":
        """Predict one variable in each row, from whichever of the others the row has.

        Parameters
        ----------
        run : str or Run, optional
            A stored run. Name either this or a `batch`.
        batch : str, optional
            Take the mixture of this batch of subsamples or levels.

        Returns
        -------
        DataFrame or None
            The same as `Fit.predict`, or None if it was written to `to`.

        Examples
        --------
        >>> list(store.predict("first", frame.head(3), "flow", margins=frame))
        ['mean', 'q0.05', 'q0.5', 'q0.95']
        """
        from truncopt.prediction.regression import predict

        question = partial(
            predict, target=target, quantiles=quantiles, options=options, progress=progress
        )
        model = model_of(self._backend, run, batch)
        return cast("pd.DataFrame | None", answered(question, model, data, to, format))

    @protects_inputs
    @public_call
    def impute(
        self,
        run: str | Run | None = None,
        data: Any = None,
        draws: int | None = None,
        *,
        batch: str | None = None,
        to: Place | TextIO | None = None,
        format: str | None = None,
        progress: Progress = silent,
        **options: Unpack[WhatIfOptions],
    ) -> "pd.DataFrame | list[pd.DataFrame] | None":
        """Fill the gaps of a table, given the other cells of their rows.

        Parameters
        ----------
        run : str or Run, optional
            A stored run. Name either this or a `batch`.
        batch : str, optional
            Take the mixture of this batch of subsamples or levels.
        draws : int, optional
            Make this many completed tables, each with a joint draw of every row's gaps.
            Default: make one, with the conditional median of each gap.

        Returns
        -------
        DataFrame, list of DataFrame or None
            The same as `Fit.impute`, or None if it was written to `to`.

        Examples
        --------
        >>> gaps = frame.head(5).assign(soil=float("nan"))
        >>> len(store.impute("first", gaps, draws=3, margins=frame))
        3
        """
        from truncopt.prediction.imputation import impute

        question = partial(impute, draws=draws, options=options, progress=progress)
        model = model_of(self._backend, run, batch)
        return cast(
            "pd.DataFrame | list[pd.DataFrame] | None", answered(question, model, data, to, format)
        )

    @public_call
    def probability(
        self,
        run: str | Run | None = None,
        event: Conditions = None,
        *,
        batch: str | None = None,
        any: bool = False,
        given: Conditions = None,
        progress: Progress = silent,
        **options: Unpack[ProbabilityOptions],
    ) -> Probability:
        """Estimate the probability of events under a run or a batch, given conditions.

        Parameters
        ----------
        run : str or Run, optional
            A stored run. Name either this or a `batch`.
        batch : str, optional
            Take the mixture of this batch of subsamples or levels.

        Returns
        -------
        Probability
            The estimate and the standard error of the simulation. `float()` gives the estimate.

        Examples
        --------
        >>> flood = store.probability("first", {"flow": ("q0.9", None)}, given={"rain": "q0.99"})
        """
        model = model_of(self._backend, run, batch)
        return model.probability(event, any=any, given=given, progress=progress, **options)

    @protects_inputs
    @public_call
    def diagnose(
        self,
        run: str | Run,
        data: Any,
        *,
        to: Place | None = None,
        progress: Progress = silent,
        **options: Unpack[DiagnoseOptions],
    ) -> Diagnosis:
        """Test whether a run can be believed on a table, as `Fit.diagnose` does.

        Parameters
        ----------
        to : path, optional
            Also draw the joint tails, in this .png, .svg or .pdf file.

        Returns
        -------
        Diagnosis
            The `verdict`, the p-values behind it, and the standard errors of the `edges`.

        Examples
        --------
        >>> store.diagnose("first", frame).same_rows
        True
        """
        diagnosis = cache(partial(self.load(run).diagnose, data, progress=progress, **options))
        if to is not None:
            from truncopt.plots.rendering import saved

            saved(lambda: diagnosis().plot(), to)
        return diagnosis()

    @public_call
    def risk(
        self,
        run: str | Run | None = None,
        total: Any = None,
        quantile: Any = None,
        *,
        batch: str | None = None,
        given: Conditions = None,
        progress: Progress = silent,
        **options: Unpack[IntervalOptions],
    ) -> Risk:
        """Estimate the value at risk and the expected shortfall of a weighted sum of variables.

        Parameters
        ----------
        run : str or Run, optional
            A stored run. Name either this or a `batch`.
        batch : str, optional
            Take the mixture of this batch of subsamples or levels.

        Returns
        -------
        Risk
            The same as `Fit.risk`.

        Examples
        --------
        >>> worst = store.risk("first", {"flow": 1, "stage": 0.5}, 0.95, margins=frame)
        """
        model = model_of(self._backend, run, batch)
        return model.risk(total, quantile, given=given, progress=progress, **options)

    @public_call
    def cypher(
        self, query: str, parameters: Mapping[str, Any] | None = None
    ) -> Rows[dict[str, Any]]:
        """Run a Cypher query of your own, which may only read.

        Parameters
        ----------
        query : str
            One statement.
        parameters : dict, optional
            The values of the query's `$names`.

        Returns
        -------
        Rows of dict
            One dict for each row. A node or an edge is a dict of its properties, and a path is
            a list of nodes.

        Examples
        --------
        >>> query = "MATCH (r:Run {name: $name}) RETURN r.level AS level"
        >>> store.cypher(query, {"name": "first"})[0]
        {'level': 3}
        """
        return run_cypher(self._backend, query, parameters or {})

    @protects_inputs
    @public_call
    def plot(
        self,
        *runs: Runs,
        kind: str | None = None,
        batch: str | Sequence[str] | None = None,
        measure: str | None = None,
        score: str | None = None,
        level: int | None = None,
        around: str | None = None,
        pair: Sequence[str] | None = None,
        data: Any = None,
        to: Place | None = None,
        bare: bool = False,
        structure_only: StructureOnly = False,
        **options: Unpack[TestOptions],
    ) -> "Figure":
        """Draw a run, several runs or a batch.

        Parameters
        ----------
        kind : str, optional
            One run takes 'junction' (the default), 'vine', 'pairs', 'contour' or 'check' (with
            `data`). Several runs take 'weights' (the default) or 'track' (with `pair`). A batch
            also takes 'stability' (its default). Two runs also take 'diff'.
        batch : str or list of str, optional
            Draw this batch. Several batches of levels give one line each, against the level.
        measure : {'weight', 'loglik'}, optional
            What 'weights' draws against the level. Default: the weight.
        score : str, optional
            The stored score that 'weights' draws, by its id, its estimator or its file's name.
        pair : two str, optional
            The variables to follow from run to run, or whose copula 'contour' draws.
        data : DataFrame, array or path, optional
            The table that 'check' sets beside draws from the run, or 'contour' adds as points.
        to : path, optional
            Also write the figure to this .png, .svg or .pdf file.
        bare : bool, default False
            Leave out the title and the notes, as for a figure in a paper.
        test : DataFrame, array or path, optional
            The table that the batch was fitted to. With it, 'track' shows the partial
            correlation.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.

        Examples
        --------
        >>> figure = store.plot("first", "second", kind="weights")
        """
        from truncopt.plots.rendering import saved

        from .views.pictures import draw

        subject = find_subject_of_plot(self._backend, runs, batch)
        choices = {"level": level, "around": around, "pair": pair, "data": data}
        choices |= {"measure": measure, "score": score}
        choices["structure-only"] = structure_only or None
        return saved(partial(draw, self._backend, subject, kind, choices, options), to, bare=bare)

    @protects_inputs
    @public_call
    def report(
        self,
        *runs: Runs,
        to: Place,
        batch: str | None = None,
        structure_only: StructureOnly = False,
        progress: Progress = silent,
        **options: Unpack[TestOptions],
    ) -> Path:
        """Write one self-contained HTML file on a run, several runs or a batch.

        Parameters
        ----------
        to : path
            The file to write.
        test : DataFrame, array or path, optional
            Include the tests of `diagnose`, `independences`, `compare` or `stability` on this
            table.

        Returns
        -------
        Path
            The file that was written.

        Examples
        --------
        >>> store.report("second", to="second.html").name
        'second.html'
        """
        from .views.report.page import write_report

        return write_report(
            self._backend,
            runs,
            batch,
            to,
            data_to_test(options),
            progress,
            structure_only=structure_only,
        )

    @public_call
    def export(
        self,
        *runs: Runs,
        to: Place,
        kind: str = "archive",
        level: int | None = None,
        graph: str = "junction",
        batch: str | None = None,
        progress: Progress = silent,
    ) -> Rows[Run]:
        """Write runs to a JSON archive, or one run to a file for another tool.

        If neither runs nor a batch are named, the archive holds all the runs.

        Parameters
        ----------
        to : path
            The file to write.
        kind : {'archive', 'vinecopulib', 'r', 'graphml'}, default 'archive'
            The format. All but the archive hold one run, as in `Fit.export`.

        Returns
        -------
        Rows of Run
            The runs that were written.

        Examples
        --------
        >>> len(store.export("first", "second", to="backup.json"))
        2
        """
        chosen = runs_to_take(self._backend, runs, batch)
        return export_runs(self._backend, chosen, to, kind, level, graph, progress)

    @public_call
    def import_(
        self,
        path: Place,
        *,
        name: str | None = None,
        replace: bool = False,
        layout: str | None = None,
        trees: int | None = None,
        names: Sequence[str] | None = None,
        model: str | int | None = None,
        progress: Progress = silent,
    ) -> Rows[Transferred]:
        """Add the runs of an archive, or another tool's vine as `truncopt.read_vine` reads it.

        Runs that the store already has stay as they are.

        Parameters
        ----------
        path : path
            The file to read.
        name : str, optional
            Store the file's only run under this name.
        replace : bool, default False
            Overwrite runs that have the same id or name.

        Returns
        -------
        Rows of Transferred
            What became of each run.

        Examples
        --------
        >>> written = store.export("first", to="first.json")
        >>> store.import_("first.json")[0].outcome
        'unchanged'
        """
        vine = {"layout": layout, "trees": trees, "names": names, "model": model}
        return import_file(self._backend, path, name, vine, progress, replace=replace)

    @public_call
    def copy(
        self,
        *runs: Runs,
        to: "Place | Store",
        batch: str | None = None,
        replace: bool = False,
        progress: Progress = silent,
    ) -> Rows[Transferred]:
        """Copy runs to another store, by the rules of `import_`.

        If neither runs nor a batch are named, all the runs are copied.

        Parameters
        ----------
        to : str, path or Store
            The other store, or its path or address.
        replace : bool, default False
            Overwrite runs there that have the same id or name.

        Returns
        -------
        Rows of Transferred
            What became of each run.

        Examples
        --------
        >>> store.copy("first", to="other.db")[0].outcome
        'added'
        """
        chosen = runs_to_take(self._backend, runs, batch)
        target = to._backend if isinstance(to, Store) else to
        return copy_runs(self._backend, chosen, target, progress, replace=replace)

    @public_call
    def tag(self, run: str | Run, tags: Tags = None, *, remove: Iterable[str] = ()) -> Run:
        """Add, overwrite or remove the tags of a run.

        Parameters
        ----------
        tags : dict of str, optional
            The tags to add or overwrite.
        remove : list of str, optional
            The keys of the tags to remove.

        Returns
        -------
        Run
            The record with its new tags.

        Examples
        --------
        >>> store.tag("first", {"site": "north"}).tags
        {'site': 'north'}
        """
        return tag_run(self._backend, run, {} if tags is None else tags, remove)

    @public_call
    def rename(self, run: str | Run, name: str) -> Run:
        """Give a run another name. Its id stays the same.

        Parameters
        ----------
        name : str
            The new name, which no other run may have.

        Returns
        -------
        Run
            The record with its new name.

        Examples
        --------
        >>> draft = store.save(store.load("second"))
        >>> store.rename(draft, "baseline").name
        'baseline'
        """
        return rename_run(self._backend, run, name)

    @public_call
    def delete(
        self,
        *runs: Runs,
        batch: str | None = None,
        dry_run: bool = False,
        progress: Progress = silent,
    ) -> Rows[Run]:
        """Delete runs for good, with every node of the graph that only they used.

        Parameters
        ----------
        dry_run : bool, default False
            Delete nothing, and only list the runs.

        Returns
        -------
        Rows of Run
            The runs that were deleted, or would be.

        Examples
        --------
        >>> len(store.delete(batch="halves", dry_run=True))
        3
        """
        return delete_runs(self._backend, runs, batch, progress, dry_run=dry_run)

    @public_call
    def check(self, *, progress: Progress = silent) -> Problems:
        """Verify every stored run.

        Returns
        -------
        Problems
            All that is wrong, which is nothing in a sound store. `checked` is the number of
            runs.

        Examples
        --------
        >>> store.check()
        (no rows)
        """
        return check_store(self._backend, progress)

    def close(self) -> None:
        """Release the file or the connection. A `with` block does this when it ends.

        Returns
        -------
        None

        Examples
        --------
        >>> other = graphstore.open("other.db")
        >>> other.close()
        """
        self._backend.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Store({self.location!r})"


def names_in(store: Store, kinds: list[Kind], run: str | None) -> list[str]:
    """The names that the command line completes. This is not part of the public interface."""
    return stored_names(store._backend, kinds, run)


@public_call
def open(location: Place | None = None) -> Store:
    """Open a store. Nothing is created before the first run is saved.

    Parameters
    ----------
    location : str or path, optional
        A file, or the `bolt://` or `neo4j://` address of a Neo4j server. Default: the
        environment variable `TRUNCOPT_STORE`, or else truncopt.db. The login to Neo4j is
        taken from `NEO4J_USERNAME`, `NEO4J_PASSWORD` and `NEO4J_DATABASE`.

    Returns
    -------
    Store
        The store, for use in a `with` block or until `close`.

    Examples
    --------
    >>> with graphstore.open("new.db") as new:
    ...     new.runs()
    (no rows)
    """
    named = location or os.environ.get("TRUNCOPT_STORE")
    if not named and os.environ.get("NEO4J_URI"):  # not echoed, since it may hold a password
        warn(
            f"NEO4J_URI is set, but the store is the file {DEFAULT_PATH}. To use that server, "
            f"set TRUNCOPT_STORE to its address. To keep the file, set it to {DEFAULT_PATH}."
        )
    return Store(connect(named or DEFAULT_PATH))
