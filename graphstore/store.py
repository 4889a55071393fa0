"""The store's face. Each method is a signature, a docstring and a call."""

import os
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TextIO, Unpack

from truncopt import Fit
from truncopt._support.files import protects_inputs
from truncopt._support.keywords import spelled_out
from truncopt._support.rows import Rows
from truncopt.api import OneFitOptions, ScoreOptions
from truncopt.ensemble import Ensemble
from truncopt.errors import warn
from truncopt.markov.independence import Independence, Independences, Side, Unconditional
from truncopt.settings import Progress, silent
from truncopt.simulation.conditions import Conditions
from truncopt.simulation.query import DRAWS, Probability, WhatIfOptions
from truncopt.tables.options import ReadOptions

from .analysis.compare import Comparison, compare_runs
from .analysis.data_for_tests import TestOptions, batch_rows, checked_trial
from .analysis.one_run import Details, VineMatrix, details_of, matrix_of
from .analysis.score import Scored, score_runs
from .analysis.simulation import ensemble_of, model_of, simulated
from .analysis.stability import THRESHOLD, Stability, batch_stability
from .analysis.track import Track, TrackOptions, track
from .analysis.user_cypher import run_cypher
from .backends.connecting import connect
from .backends.contract import Backend
from .graph.fetching import Runs, filtered_runs, fit_of
from .graph.filters import Filters
from .persistence.batching import BatchOptions, BatchRuns, fit_batch
from .persistence.checking import Problems, check_store
from .persistence.housekeeping import delete_runs, rename_run, tag_run
from .persistence.saving import fit_and_save, save_fit, stored_structure
from .persistence.transfer import Transferred, copy_runs, export_runs, import_file, runs_to_take
from .records import Run
from .views.subject import find_subject

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

DEFAULT_PATH = "truncopt.db"
Place = str | os.PathLike[str]
Tags = Mapping[str, str] | None


class Store:
    """Runs in a graph database. Get one from `graphstore.open`."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    @property
    def location(self) -> str:
        """The store's path or address."""
        return self._backend.location

    @spelled_out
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
        """`truncopt.fit`, then `save`. A taken name or an unwritable store is refused first.

        Whatever stops the save, the fit is kept as an archive, and the error says where.
        A `structure` may also be a run of this store.
        """
        options["structure"] = stored_structure(self._backend, options.get("structure"))
        return fit_and_save(self._backend, data, options, progress, name, tags, replace=replace)

    def save(
        self, fit: Fit, name: str | None = None, *, tags: Tags = None, replace: bool = False
    ) -> Run:
        """Store a fit with all its levels, in one transaction.

        With `replace`, a run of this name goes as the name passes, with its tags and scores.
        If the store fails, the fit is written as an archive, and the error says where.
        """
        return save_fit(self._backend, fit, name, tags, replace=replace)

    @spelled_out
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
        """Fit many runs to one table. The same call resumes a batch that was interrupted.

        Give one of `levels`; `subsamples`, each a `fraction` of the rows (half by default);
        `window`, moved by `step`; and `by`, a column of groups. `replace` drops a batch of this
        name with other data or settings. The rest is as in `truncopt.fit`.
        """
        return fit_batch(self._backend, data, name, tags or {}, options, progress, replace=replace)

    @spelled_out
    def runs(self, **filters: Unpack[Filters]) -> Rows[Run]:
        """The runs that pass all the filters: oldest first, or in the order of their `batch`."""
        return Rows(filtered_runs(self._backend, filters))

    def load(self, run: str | Run) -> Fit:
        """The structure of a run, given by name, id, unique id prefix or as "latest"."""
        return fit_of(self._backend, run)

    def details(self, run: str | Run) -> Details:
        """All that is stored of a run: its line in the catalogue, its fit and its scores."""
        return details_of(self._backend, run)

    def matrix(
        self,
        run: str | Run,
        level: int | None = None,
        *,
        convention: str = "r",
        complete: bool | None = None,
    ) -> VineMatrix:
        """`Fit.matrix` as plain lists, with the names and the level that go with it."""
        return matrix_of(self.load(run), level, convention, complete=complete)

    @spelled_out
    def compare(
        self,
        *runs: Runs,
        batch: str | None = None,
        progress: Progress = silent,
        **options: Unpack[TestOptions],
    ) -> Comparison:
        """Compare two or more runs, given singly, as a list or as a `batch`.

        Weights compare on the same data under the same estimator and settings. Where the runs'
        own do not, the newest results of `score` that do are used. A table to `test` on says which
        differences in log-likelihood are more than chance.
        """
        return compare_runs(self._backend, runs, batch, checked_trial(options), progress)

    @spelled_out
    def score(
        self,
        *runs: Runs,
        data: Any,
        batch: str | None = None,
        estimator: str = "copula",
        progress: Progress = silent,
        **options: Unpack[ScoreOptions],
    ) -> Rows[Scored]:
        """Weigh the runs' structures on one table, and store each result beside its run.

        A `copula` run on another table than its own also gets `held_out_loglik`, in nats. An
        earlier score on the same table with the same settings is replaced. The runs of a `batch`
        of subsamples or levels are followed by a line for their mixture, which is not stored.
        """
        return score_runs(self._backend, runs, batch, data, estimator, options, progress)

    @spelled_out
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
        **reading: Unpack[ReadOptions],
    ) -> Independence:
        """`Fit.independent`, of a stored run."""
        return self.load(run).independent(
            a, b, given, level=level, data=data, unconditional=unconditional, **reading
        )

    @spelled_out
    def independences(
        self,
        run: str | Run,
        *,
        level: int | None = None,
        variable: str | None = None,
        data: Any = None,
        progress: Progress = silent,
        **reading: Unpack[ReadOptions],
    ) -> Independences:
        """`Fit.independences`, of a stored run."""
        return self.load(run).independences(
            level=level, variable=variable, data=data, progress=progress, **reading
        )

    @spelled_out
    def track(
        self,
        a: Side,
        b: Side,
        given: Side | None = None,
        *,
        progress: Progress = silent,
        **options: Unpack[TrackOptions],
    ) -> Track:
        """Whether each run implies that `a` and `b` are independent given `given`.

        Without `given`, each run shows a smallest separating set of its own, if it has one. The
        filters and the order are those of `runs`. With a `batch` and its table to `test` on, rows
        also have `correlation`, `low`, `high` and `p_change`.
        """
        return track(self._backend, a, b, given, options, progress)

    @spelled_out
    def stability(
        self,
        batch: str,
        *,
        level: int | None = None,
        threshold: float = THRESHOLD,
        progress: Progress = silent,
        **options: Unpack[TestOptions],
    ) -> Stability:
        """Which pairs, clusters and independences a batch's runs share, and where they change.

        `level` cuts every run there. An independence is listed from a share of `threshold` up.
        With the batch's table to `test` on, `changes` have `p_value` and `pairs` have `p_change`.
        """
        rows = batch_rows(self._backend, batch, checked_trial(options), progress)
        return batch_stability(self._backend, batch, level, threshold, progress, rows)

    def ensemble(self, batch: str) -> Ensemble:
        """A batch of subsamples or levels as one model: the mixture of its runs."""
        return ensemble_of(self._backend, batch)

    @protects_inputs
    @spelled_out
    def simulate(
        self,
        run: str | Run | None = None,
        draws: int = DRAWS,
        *,
        batch: str | None = None,
        given: Conditions = None,
        to: Place | TextIO | None = None,
        format: str | None = None,
        progress: Progress = silent,
        **options: Unpack[WhatIfOptions],
    ) -> "pd.DataFrame | None":
        """`Fit.simulate`, of a run or a `batch`. Or stream them `to` a file, as CSV or JSON."""
        model = model_of(self._backend, run, batch)
        return simulated(model, draws, given, to, format, options, progress)

    @spelled_out
    def probability(
        self,
        run: str | Run | None = None,
        event: Conditions = None,
        *,
        batch: str | None = None,
        any: bool = False,
        given: Conditions = None,
        progress: Progress = silent,
        **options: Unpack[WhatIfOptions],
    ) -> Probability:
        """`Fit.probability`, of a run or a `batch`."""
        model = model_of(self._backend, run, batch)
        return model.probability(event, any=any, given=given, progress=progress, **options)

    def cypher(
        self, query: str, parameters: Mapping[str, Any] | None = None
    ) -> Rows[dict[str, Any]]:
        """Run one statement that only reads. `parameters` fill its `$names`.

        A node or an edge comes back as a dict of its properties, and a path as a list of nodes.
        """
        return run_cypher(self._backend, query, parameters or {})

    @protects_inputs
    @spelled_out
    def plot(
        self,
        *runs: Runs,
        kind: str | None = None,
        batch: str | None = None,
        level: int | None = None,
        around: str | None = None,
        pair: Sequence[str] | None = None,
        data: Any = None,
        to: Place | None = None,
        **options: Unpack[TestOptions],
    ) -> "Figure":
        """A matplotlib figure, which is also written `to` a .png, .svg or .pdf file if given.

        `kind` is "junction" (the default for one run), "vine", "pairs", "weights" (for several),
        "stability" (for a batch), "track" (with a `pair`) or "check" (with `data`). `level` cuts a
        run, and `around` draws the part near one variable. With a table to `test` on, "track" shows
        the correlation.
        """
        from truncopt.plots.rendering import saved

        from .views.pictures import draw

        subject = find_subject(self._backend, runs, batch)
        choices = {"level": level, "around": around, "pair": pair, "data": data}
        return saved(partial(draw, self._backend, subject, kind, choices, options), to)

    @protects_inputs
    @spelled_out
    def report(
        self,
        *runs: Runs,
        to: Place,
        batch: str | None = None,
        progress: Progress = silent,
        **options: Unpack[TestOptions],
    ) -> Path:
        """Write one self-contained HTML file on a run, several runs or a batch. Gives its path.

        With a table to `test` on, it has the tests of `independences`, `compare` or `stability`.
        """
        from .views.report.page import write_report

        return write_report(self._backend, runs, batch, to, checked_trial(options), progress)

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
        """Write these runs and those of `batch`, or else all, to a JSON archive.

        Another `kind` writes one run, as `Fit.export` does.
        """
        chosen = runs_to_take(self._backend, runs, batch)
        return export_runs(self._backend, chosen, to, kind, level, graph, progress)

    def import_(
        self,
        path: Place,
        *,
        name: str | None = None,
        replace: bool = False,
        layout: str | None = None,
        trees: int | None = None,
        names: Sequence[str] | None = None,
        progress: Progress = silent,
    ) -> Rows[Transferred]:
        """Add an archive's runs, or another tool's vine as `truncopt.read_vine` reads it.

        Runs that the store has already stay as they are. `name` names the file's only run.
        `replace` overwrites runs of the same id or name.
        """
        vine = {"layout": layout, "trees": trees, "names": names}
        return import_file(self._backend, path, name, vine, progress, replace=replace)

    def copy(
        self,
        *runs: Runs,
        to: "Place | Store",
        batch: str | None = None,
        replace: bool = False,
        progress: Progress = silent,
    ) -> Rows[Transferred]:
        """Copy these runs and those of `batch`, or else all, by the rules of `import_`."""
        chosen = runs_to_take(self._backend, runs, batch)
        target = to._backend if isinstance(to, Store) else to
        return copy_runs(self._backend, chosen, target, progress, replace=replace)

    def tag(self, run: str | Run, tags: Tags = None, *, remove: Iterable[str] = ()) -> Run:
        """Add or overwrite `tags`, and drop those named in `remove`."""
        return tag_run(self._backend, run, {} if tags is None else tags, remove)

    def rename(self, run: str | Run, name: str) -> Run:
        """Give a run a name that no other has. Its id stays."""
        return rename_run(self._backend, run, name)

    def delete(
        self,
        *runs: Runs,
        batch: str | None = None,
        dry_run: bool = False,
        progress: Progress = silent,
    ) -> Rows[Run]:
        """Delete these runs and those of `batch`, with every node that only they used.

        A `dry_run` only says which those are.
        """
        return delete_runs(self._backend, runs, batch, progress, dry_run=dry_run)

    def check(self, *, progress: Progress = silent) -> Problems:
        """All that is wrong with the stored runs. An empty answer means a sound store."""
        return check_store(self._backend, progress)

    def close(self) -> None:
        self._backend.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Store({self.location!r})"


def open(location: Place | None = None) -> Store:
    """Open a file or a `bolt://` or `neo4j://` address. Nothing is created before the first save.

    The default is `TRUNCOPT_STORE`, else `truncopt.db`. Neo4j takes `NEO4J_USERNAME`,
    `NEO4J_PASSWORD` and `NEO4J_DATABASE` from the environment.
    """
    named = location or os.environ.get("TRUNCOPT_STORE")
    if not named and os.environ.get("NEO4J_URI"):  # not echoed, since it may hold a password
        warn(
            f"NEO4J_URI is set, but the store is the file {DEFAULT_PATH}. To use that server, "
            f"set TRUNCOPT_STORE to its address. To keep the file, set it to {DEFAULT_PATH}."
        )
    return Store(connect(named or DEFAULT_PATH))
