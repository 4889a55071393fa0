"""Comparing runs: their settings, their weights and their structures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from truncopt import TruncOptError
from truncopt._support.rows import Part, Printable, Rows
from truncopt.errors import quoted
from truncopt.inference.significance import Lead
from truncopt.markov.separation import Names, links_of
from truncopt.settings import Progress, silent
from truncopt.wording import worded

from ..backends.contract import Backend
from ..graph.fetching import Runs, filtered_runs, records_of
from ..records import Record, Run
from ..schema import SETTINGS
from .comparability import Weighing, as_fitted, common_footing, why_not, winner
from .data_for_tests import Trial
from .vuong import UNTESTED, tested_leads

MOST_NAMED = 4  # with more runs than this, a printed comparison counts them
MOST_PRINTED = 40
TESTS = "Vuong's tests of log-likelihood in nats, with 95% intervals, corrected for their number"


@dataclass(frozen=True)
class LevelWeight:
    """`difference` is from the first run that has the level, where the weights compare."""

    level: int
    name: str
    weight: float | None
    difference: float | None


@dataclass(frozen=True)
class Criterion:
    """A run at its top level, charged for its parameters. A lower mBICV is better."""

    name: str
    level: int
    parameters: float | None
    mbicv: float | None
    held_out_loglik: float | None


@dataclass(frozen=True)
class Disputed:
    """A pair that only some runs link. `linked_at` has each run's level for it, or None."""

    a: str
    b: str
    linked_at: Mapping[str, int | None]


@dataclass(frozen=True, repr=False)
class Comparison(Printable):
    """`basis` says which weights were compared, and `winner` which run they favour, untested.

    After a test, `best` is the run that fits best and those that cannot be told from it, and
    `distinguishable` is whether it stands alone.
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
    trial: Trial | None = None,
    progress: Progress = silent,
) -> Comparison:
    members = [] if batch is None else filtered_runs(backend, {"batch": batch})
    records = records_of(backend, [*runs, *members])
    if len(records) < 2:
        raise TruncOptError("A comparison needs two different runs. Name more, or a `--batch`.")
    basis, weighings = common_footing(records) or (None, list(map(as_fitted, records)))
    best, verdict = winner(records, weighings) if basis else (None, why_not(records))
    tested = trial and tested_leads(records, *trial, progress)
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
        weights=_weights(records, weighings, comparable=basis is not None),
        criteria=Rows(
            Criterion(record.name, record.fit.level, w.parameters, w.mbicv, w.held_out_loglik)
            for record, w in zip(records, weighings, strict=True)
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
            "data": run.fingerprint and run.fingerprint[:8],
            "variables": len(run.variables),
            **{key: getattr(run, key) for key in ("source", "rows", "level", *SETTINGS)},
        }
        for run in runs
    ]
    differing = [key for key in lines[0] if any(line[key] != lines[0][key] for line in lines)]
    return Rows({key: line[key] for key in differing} for line in lines)


def _weights(
    records: Sequence[Record], weighings: Sequence[Weighing], *, comparable: bool
) -> Rows[LevelWeight]:
    rows: Rows[LevelWeight] = Rows()
    first: dict[int, float] = {}
    for record, weighing in zip(records, weighings, strict=True):
        for level, weight in enumerate(weighing.weights, start=2):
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
        record.name: {(min(k[:2]), max(k[:2])): k.level for k in links_of(record.fit.levels)}
        for record in records
    }
    pairs = [set(links) for links in linked.values()]
    return Rows(
        Disputed(a, b, {name: links.get((a, b)) for name, links in linked.items()})
        for a, b in sorted(set.union(*pairs) - set.intersection(*pairs))
        if a in shared and b in shared
    )


def _table(rows: Sequence[Any]) -> Rows[dict[str, Any]]:
    """Without the columns that have nothing to show."""
    lines = [vars(row) for row in rows]
    known = [key for key in lines[0] if any(line[key] is not None for line in lines)]
    return Rows({key: line[key] for key in known} for line in lines)


def _listed(title: str, lines: list[dict[str, Any]]) -> list[Part]:
    if not lines:
        return [f"{title}: none"]
    cut = f" (the first {MOST_PRINTED})" if len(lines) > MOST_PRINTED else ""
    return [f"{title}: {len(lines)}{cut}", Rows(lines[:MOST_PRINTED])]
