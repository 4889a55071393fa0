"""Compare runs by their settings, their weights, their structures and Vuong tests."""

from collections.abc import Sequence
from typing import Any

from truncopt import Rows, TruncOptError
from truncopt.markov.separation import Names
from truncopt.settings import Progress, silent
from truncopt.wording import worded

from ..backends.contract import Backend
from ..graph.fetching import Runs, filtered_runs, records_of
from ..records import Record, Run
from ..schema import SETTINGS
from .by_level import (
    MEASURES,
    by_level,
    check_available,
    check_measure,
    verdict_on,
)
from .comparability import (
    Basis,
    Figures,
    as_fitted,
    chosen_basis,
    common_bases,
    why_not_comparable,
    winner,
)
from .comparison import Comparison, Criterion, Disputed, LevelWeight
from .criteria import disagreement, penalised_logliks
from .data_for_tests import DataToTest
from .vuong import UNTESTED, vuong_tests


def batch_names(batch: str | Sequence[str] | None) -> list[str]:
    """Make a list of the batches that were named singly or in a list, each once."""
    names = [batch] if isinstance(batch, str) else [] if batch is None else batch
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise TruncOptError(
            f"`--batch` takes the name of a batch or a list of names, not {batch!r}."
        )
    return list(dict.fromkeys(names))


def compare_runs(
    backend: Backend,
    runs: Sequence[Runs],
    batch: str | Sequence[str] | None,
    test_data: DataToTest | None = None,
    progress: Progress = silent,
    *,
    measure: str | None = None,
    score: str | None = None,
) -> Comparison:
    """Compare the named runs and those of the batches. Run Vuong tests if a table is given."""
    batches = batch_names(batch)
    records = records_to_compare(backend, runs, batches)
    if len(records) < 2:
        raise TruncOptError("A comparison needs two different runs. Name more, or a `--batch`.")
    return compare_records(records, batches, test_data, progress, measure=measure, score=score)


def records_to_compare(
    backend: Backend, runs: Sequence[Runs], batches: Sequence[str]
) -> list[Record]:
    members = [filtered_runs(backend, {"batch": name}) for name in batches]
    return records_of(backend, [*runs, *members])


def compare_records(
    records: Sequence[Record],
    batches: Sequence[str],
    test_data: DataToTest | None = None,
    progress: Progress = silent,
    *,
    measure: str | None = None,
    score: str | None = None,
) -> Comparison:
    """Compare loaded runs, of which those in `batches` were asked for by their batch."""
    check_measure(measure)
    bases = common_bases(records)
    chosen = None if score is None else chosen_basis(records, bases, score)
    one_level = len({record.fit.level for record in records}) == 1
    usable = [b for b in ([chosen] if chosen else bases) if one_level or b.spans_levels]
    basis = usable[0] if usable else None
    shown = basis or chosen
    figures = shown.figures if shown else [as_fitted(record) for record in records]
    best, verdict, criteria = _judged(records, basis, chosen)

    table = by_level(records, batches, bases, chosen)
    measures: tuple[str, ...] = ()
    if measure:
        check_available(table, measure)
        measures = (measure,)
    elif len(batches) > 1 and table.rows:
        measures = tuple(MEASURES)
    level_by_level = [verdict_on(table, name) for name in measures]
    tested = vuong_tests(records, *test_data, progress) if test_data else None
    if tested:
        sentences = [*level_by_level, tested.verdict]
    elif measures:
        overall = [f"Of all the runs, {verdict}"] if best else []
        sentences = [*level_by_level, *overall, "These differences are not tests."]
    else:
        sentences = [verdict, UNTESTED] if best else [verdict]

    shared = set.intersection(*(set(record.fit.variables) for record in records))
    differing = _differing_pairs(records, shared)
    return Comparison(
        comparable=basis is not None,
        basis=basis.description if basis else None,
        winner=best,
        verdict=worded(" ".join(sentences)),
        runs=Rows(record.run for record in records),
        settings=_differing_settings([record.run for record in records]),
        weights=_weights(records, figures, comparable=basis is not None),
        criteria=criteria,
        shared_variables=tuple(name for name in records[0].fit.variables if name in shared),
        common_clusters=_common_clusters(records),
        disputed_pairs=Rows(pair for pair in differing if None in pair.linked_at.values()),
        distinguishable=len(tested.best) == 1 if tested else None,
        best=tested.best if tested else (),
        tests=tested.tests if tested else Rows(),
        moved_pairs=Rows(pair for pair in differing if None not in pair.linked_at.values()),
        by_level=table.rows,
        by_level_basis=table.bases,
        measures=measures,
    )


def _judged(
    records: Sequence[Record], basis: Basis | None, chosen: Basis | None
) -> tuple[str | None, str, Rows[Criterion]]:
    """Return the winner's name or None, the verdict without a test, and the criteria."""
    if basis is None and chosen:
        return None, "Weights under grid are not comparable between different top levels.", Rows()
    if basis is None:
        return None, why_not_comparable(records), Rows()
    best, verdict = winner(records, basis.figures)
    penalised = penalised_logliks(records, basis)
    if best and penalised and (other := disagreement(records, basis, penalised, best)):
        verdict = f"{verdict} {other}"
    criteria = Rows(
        Criterion(
            name=record.name,
            level=record.fit.level,
            parameters=figures.parameters,
            mbicv=figures.mbicv,
            held_out_loglik=figures.held_out_loglik,
            loglik=figures.logliks[-1],
            penalised_loglik=penalised.values[index] if penalised else None,
        )
        for index, (record, figures) in enumerate(zip(records, basis.figures, strict=True))
        if figures.mbicv is not None
    )
    return best, verdict, criteria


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
    everywhere = set(map(frozenset, first)).intersection(*(map(frozenset, c) for c in others))
    return tuple(cluster for cluster in first if frozenset(cluster) in everywhere)


def _differing_pairs(records: Sequence[Record], shared: set[str]) -> list[Disputed]:
    """List the pairs of shared variables that the runs do not all link at the same level."""
    linked = {
        record.name: {
            (min(c.pair), max(c.pair)): len(c.variables) for c in record.fit.levels.clusters()
        }
        for record in records
    }
    pairs = (
        Disputed(a, b, {name: links.get((a, b)) for name, links in linked.items()})
        for a, b in sorted({pair for links in linked.values() for pair in links})
        if a in shared and b in shared
    )
    return [pair for pair in pairs if len(set(pair.linked_at.values())) > 1]
