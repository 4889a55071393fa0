"""Compare runs by their settings, their weights, their structures and Vuong tests."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from truncopt import Rows, TruncOptError
from truncopt._support.rows import Part, Printable
from truncopt.errors import quoted
from truncopt.inference.significance import Lead
from truncopt.markov.separation import Names, links_of
from truncopt.settings import Progress, silent
from truncopt.wording import worded

from ..backends.contract import Backend
from ..graph.fetching import Runs, filtered_runs, records_of
from ..records import Record, Run
from ..schema import SETTINGS
from .comparability import Figures, as_fitted, comparable_weights, why_not_comparable, winner
from .data_for_tests import DataToTest
from .vuong import UNTESTED, vuong_tests

# With more runs than this, a printed comparison counts the runs that link a pair and does not name
# them.
MOST_NAMED = 4
# The most rows of each table that are printed.
MOST_PRINTED = 40
TESTS = "Vuong's tests of log-likelihood in nats, with 95% intervals, corrected for their number"


@dataclass(frozen=True)
class LevelWeight:
    """The weight of one run's cherry tree at one level.

    Attributes
    ----------
    level
        The number of variables in each cluster.
    name
        The name of the run.
    weight
        The weight in bits, or None if the run has none.
    difference
        This weight less that of the first run that has the level. It is None for that run, and if
        the weights are not comparable.
    """

    level: int
    name: str
    weight: float | None
    difference: float | None


@dataclass(frozen=True)
class Criterion:
    """The penalised fit of one run at its top level.

    Attributes
    ----------
    name
        The name of the run.
    level
        Its top level.
    parameters
        The number of parameters of its pair copulas.
    mbicv
        The modified Bayesian information criterion for vines. Lower is better.
    held_out_loglik
        The log-likelihood of the run's own pair copulas on the scored table, in nats, if that is
        not the table that it was fitted on.
    """

    name: str
    level: int
    parameters: float | None
    mbicv: float | None
    held_out_loglik: float | None


@dataclass(frozen=True)
class Disputed:
    """A pair of variables that shares a cluster in some of the runs only.

    Attributes
    ----------
    a, b
        The names of the variables.
    linked_at
        For each run's name, the lowest level at which a cluster holds both, or None.
    """

    a: str
    b: str
    linked_at: Mapping[str, int | None]


@dataclass(frozen=True, repr=False)
class Comparison(Printable):
    """How several runs differ, and which of them fits best.

    Attributes
    ----------
    comparable
        Whether the runs have weights from the same data, estimator and settings.
    basis
        Which weights were compared, the runs' own or stored scores. None if none are comparable.
    winner
        The name of the run with the highest weight or, if the top levels differ, the lowest mBICV.
        This is not a test. It is None if no single run wins.
    verdict
        The conclusion in sentences, or the reason why the runs cannot be compared.
    runs
        The runs that were compared.
    settings
        Each run's name, with the settings in which the runs differ.
    weights
        The `weight` of each run at each `level` in bits, with its `difference` from the first
        run's.
    criteria
        Each run's number of `parameters`, `mbicv` and `held_out_loglik`, where these exist and are
        comparable.
    shared_variables
        The variables that every run has.
    common_clusters
        The clusters, of any level, that every run has.
    disputed_pairs
        The pairs of shared variables that only some runs link, with the level in each.
    distinguishable
        Whether the best run fits significantly better than every other. None without a test.
    best
        After a test, the name of the run that fits best, followed by those that do not fit
        significantly worse.
    tests
        The Vuong tests of the differences in log-likelihood. Empty without a test.
    """

    comparable: bool
    basis: str | None
    winner: str | None
    verdict: str
    runs: Rows[Run]
    settings: Rows[dict[str, Any]]
    weights: Rows[LevelWeight]
    criteria: Rows[Criterion]
    shared_variables: Names
    common_clusters: tuple[Names, ...]
    disputed_pairs: Rows[Disputed]
    distinguishable: bool | None = None
    best: tuple[str, ...] = ()
    tests: Rows[Lead] = field(default_factory=Rows)

    def parts(self) -> list[Part]:
        """Return the sentences and tables that are printed."""
        parts: list[Part] = ["The settings are the same."]
        if len(self.settings[0]) > 1:
            parts = ["Settings that differ", self.settings]
        parts += [f"Weights in bits: {self.basis or 'not comparable'}", _table(self.weights)]
        if self.criteria:
            parts += ["Penalised criterion (lower mBICV is better)", _table(self.criteria)]
        if self.tests:
            parts += _listed(TESTS, list(map(vars, self.tests)))
        parts.append(self.verdict)
        for run in self.runs:
            if own := [name for name in run.variables if name not in self.shared_variables]:
                parts.append(f"Variables of {run.name!r} that not all share: {quoted(own)}")
        if not self.shared_variables:
            return [*parts, "The runs share no variable."]
        clusters = [{"level": len(c), "cluster": c} for c in reversed(self.common_clusters)]
        parts += _listed("Clusters in every run", clusters)
        pairs = [self._pair_line(pair) for pair in self.disputed_pairs]
        return parts + _listed("Pairs of shared variables that only some runs link", pairs)

    def _pair_line(self, pair: Disputed) -> dict[str, Any]:
        linking = [f"{name} (level {at})" for name, at in pair.linked_at.items() if at]
        counted = f"{len(linking)} of {len(self.runs)} runs"
        few = len(self.runs) <= MOST_NAMED
        return {"a": pair.a, "b": pair.b, "linked in": linking if few else counted}


def compare_runs(
    backend: Backend,
    runs: Sequence[Runs],
    batch: str | None,
    test_data: DataToTest | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Compare the named runs and those of the batch. Run Vuong tests if a table is given."""
    members = [] if batch is None else filtered_runs(backend, {"batch": batch})
    records = records_of(backend, [*runs, *members])
    if len(records) < 2:
        raise TruncOptError("A comparison needs two different runs. Name more, or a `--batch`.")
    basis = best = None
    if comparable := comparable_weights(records):
        basis, figures = comparable
        best, verdict = winner(records, figures)
    else:
        figures = [as_fitted(record) for record in records]
        verdict = why_not_comparable(records)
    tested = vuong_tests(records, *test_data, progress) if test_data else None
    if tested:
        verdict = tested.verdict
    elif best:
        verdict = f"{verdict} {UNTESTED}"
    shared = set.intersection(*(set(record.fit.variables) for record in records))
    return Comparison(
        comparable=basis is not None,
        basis=basis,
        winner=best,
        verdict=worded(verdict),
        runs=Rows(record.run for record in records),
        settings=_differing_settings([record.run for record in records]),
        weights=_weights(records, figures, comparable=basis is not None),
        criteria=Rows(
            Criterion(record.name, record.fit.level, w.parameters, w.mbicv, w.held_out_loglik)
            for record, w in zip(records, figures, strict=True)
            if basis and w.mbicv is not None
        ),
        shared_variables=tuple(name for name in records[0].fit.variables if name in shared),
        common_clusters=_common_clusters(records),
        disputed_pairs=_disputed_pairs(records, shared),
        distinguishable=len(tested.best) == 1 if tested else None,
        best=tested.best if tested else (),
        tests=tested.tests if tested else Rows(),
    )


def _differing_settings(runs: Sequence[Run]) -> Rows[dict[str, Any]]:
    lines = [
        {
            "name": run.name,
            "data": run.fingerprint[:8] if run.fingerprint else None,
            "variables": len(run.variables),
            **{key: getattr(run, key) for key in ("source", "rows", "level", *SETTINGS)},
        }
        for run in runs
    ]
    differing = [key for key in lines[0] if any(line[key] != lines[0][key] for line in lines)]
    return Rows({key: line[key] for key in differing} for line in lines)


def _weights(
    records: Sequence[Record], figures: Sequence[Figures], *, comparable: bool
) -> Rows[LevelWeight]:
    rows: Rows[LevelWeight] = Rows()
    first: dict[int, float] = {}
    for record, run_figures in zip(records, figures, strict=True):
        for level, weight in enumerate(run_figures.weights, start=2):
            difference = None
            if comparable and weight is not None:
                difference = weight - first[level] if level in first else None
                first.setdefault(level, weight)
            rows.append(LevelWeight(level, record.name, weight, difference))
    rows.sort(key=lambda row: row.level)
    return rows


def _common_clusters(records: Sequence[Record]) -> tuple[Names, ...]:
    first, *others = ([c.variables for c in record.fit.levels.clusters()] for record in records)
    everywhere = set.intersection(*(set(map(frozenset, clusters)) for clusters in others))
    return tuple(cluster for cluster in first if frozenset(cluster) in everywhere)


def _disputed_pairs(records: Sequence[Record], shared: set[str]) -> Rows[Disputed]:
    linked = {
        record.name: {
            (min(a, b), max(a, b)): level for a, b, level, *_ in links_of(record.fit.levels)
        }
        for record in records
    }
    pairs = [set(links) for links in linked.values()]
    return Rows(
        Disputed(a, b, {name: links.get((a, b)) for name, links in linked.items()})
        for a, b in sorted(set.union(*pairs) - set.intersection(*pairs))
        if a in shared and b in shared
    )


def _table(rows: Sequence[Any]) -> Rows[dict[str, Any]]:
    """Make a table of dataclasses, without the columns that are None throughout."""
    lines = [vars(row) for row in rows]
    known = [key for key in lines[0] if any(line[key] is not None for line in lines)]
    return Rows({key: line[key] for key in known} for line in lines)


def _listed(title: str, lines: list[dict[str, Any]]) -> list[Part]:
    """Return a title with the number of rows, and the first rows of the table."""
    if not lines:
        return [f"{title}: none"]
    cut = f" (the first {MOST_PRINTED})" if len(lines) > MOST_PRINTED else ""
    return [f"{title}: {len(lines)}{cut}", Rows(lines[:MOST_PRINTED])]
