"""Moving runs: to an archive, from an archive, and between stores."""

import dataclasses
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from truncopt import TruncOptError, read_vine
from truncopt.errors import quoted, warn
from truncopt.rows import Rows
from truncopt.settings import Progress, silent

from ..backends.connecting import connect
from ..backends.contract import Backend, Query
from ..filekinds import holds_vine
from ..graph.catalogue import batches, list_runs, no_runs, score_times
from ..graph.conflicts import Claim, displaced
from ..graph.fetching import Runs, chosen_runs, fit_of, streamed
from ..graph.writing import score_key
from ..records import Membership, Record, Run, new_record
from .archive import read_archive, write_archive
from .saving import save_records

MEMBERS_AT_ONCE = 40_000  # about 100 runs of 30 variables at level 5
NUMBERS_PER_MEMBER = 20


@dataclass(frozen=True)
class Transferred:
    """What became of a run: "added", "replaced", "unchanged", or "kept" if the two differ."""

    id: str
    name: str
    outcome: str


@dataclass(frozen=True)
class Outline:
    """Enough of a run to plan its transfer without loading its levels."""

    run: Run
    membership: Membership | None
    scores: frozenset[tuple[str, str]]  # key, created


def export_runs(
    backend: Backend,
    chosen: Sequence[Run],
    to: str | os.PathLike[str],
    kind: str,
    level: int | None,
    graph: str,
    progress: Progress,
) -> Rows[Run]:
    if kind == "archive":
        if level is not None:
            raise TruncOptError("An archive holds whole runs. Leave out `--level`.")
        write_archive(to, streamed(backend, chosen, "Exporting", progress))
        return Rows(chosen)
    if len(chosen) > 1:
        raise TruncOptError(f"`--as {kind}` holds one run, not {len(chosen)}. Name one.")
    fit_of(backend, chosen[0]).export(to, kind, level=level, graph=graph)
    return Rows(chosen)


def import_file(
    backend: Backend,
    path: str | os.PathLike[str],
    name: str | None,
    vine: Mapping[str, Any],
    progress: Progress,
    *,
    replace: bool,
) -> Rows[Transferred]:
    """`vine` holds the keywords of `read_vine`."""
    if holds_vine(path):
        fit = read_vine(path, **vine)
        return add_records(backend, [new_record(fit, name)], replace=replace)
    records = read_archive(path)
    if any(value is not None for value in vine.values()):
        raise TruncOptError(
            f"{path} is an archive. Leave out `--from`, `--trees` and `--variable`."
        )
    if name is not None:
        if len(records) != 1:
            raise TruncOptError(f"{path} holds {len(records)} runs, so leave out `--name`.")
        records = [dataclasses.replace(records[0], name=name)]
    return add_records(backend, records, replace=replace, progress=progress)


def copy_runs(
    backend: Backend,
    chosen: Sequence[Run],
    to: Backend | str | os.PathLike[str],
    progress: Progress,
    *,
    replace: bool,
) -> Rows[Transferred]:
    outlines = backend.read(_outlines)
    with ExitStack() as opened:
        if isinstance(to, str | os.PathLike):
            to = connect(to)
            opened.callback(to.close)
        return _receive(
            to,
            [outlines[run.id] for run in chosen if run.id in outlines],
            lambda wanted: streamed(backend, wanted, "Copying", progress),
            replace=replace,
        )


def add_records(
    backend: Backend,
    records: Sequence[Record],
    *,
    replace: bool = False,
    progress: Progress = silent,
) -> Rows[Transferred]:
    by_id = {record.id: record for record in records}

    def fetch(wanted: list[Run]) -> Iterator[Record]:
        for done, run in enumerate(wanted):
            progress("Importing", done, len(wanted))
            yield by_id[run.id]

    return _receive(backend, list(map(_outline, records)), fetch, replace=replace)


def _receive(
    backend: Backend,
    offered: list[Outline],
    fetch: Callable[[list[Run]], Iterable[Record]],
    *,
    replace: bool,
) -> Rows[Transferred]:
    """Every conflict is found before the first write."""

    def plan(query: Query) -> tuple[list[Run], Rows[Transferred]]:
        held = _outlines(query)
        names = {outline.run.name for outline in held.values()}
        wanted, report = [], Rows[Transferred]()
        for outline in offered:
            run = outline.run
            if held.get(run.id) == outline:
                outcome = "unchanged"
            elif run.id in held and not replace:
                outcome = "kept"
            else:
                outcome = "replaced" if run.id in held or run.name in names else "added"
                wanted.append(outline)
            report.append(Transferred(run.id, run.name, outcome))
        if wanted:
            claims = [Claim(outline.run.name, outline.membership) for outline in wanted]
            displaced(query, claims, replace=replace, leaving=[o.run.id for o in wanted])
        return [outline.run for outline in wanted], report

    wanted, report = backend.read(plan)
    done = 0
    try:
        for records in _transactions(fetch(wanted)):
            save_records(backend, records, replace=replace)
            done += len(records)
    except TruncOptError as error:
        if not done:
            raise
        raise TruncOptError(f"{error} {done} runs are in; repeat for the rest.") from error
    if kept := [line.name for line in report if line.outcome == "kept"]:
        warn(
            f"{backend.location} has {quoted(kept)} already, with another name, tags or scores, "
            "and keeps its own. `--replace` overwrites them."
        )
    return report


def runs_to_take(backend: Backend, runs: Sequence[Runs], batch: str | None) -> list[Run]:
    if chosen := chosen_runs(backend, runs, batch):
        return chosen
    if runs:
        raise TruncOptError("The list of runs is empty. Name some, or none to take all.")
    raise no_runs("There is nothing to take", backend.location)


def _outline(record: Record) -> Outline:
    scores = frozenset((score_key(record.id, score), score.created) for score in record.scores)
    return Outline(record.run, record.membership, scores)


def _outlines(query: Query) -> dict[str, Outline]:
    known, scores = batches(query), defaultdict(set)
    for key, created in score_times(query).items():
        scores[key.partition("/")[0]].add((key, created))

    def membership(run: Run) -> Membership | None:
        if run.batch not in known:
            return None
        return Membership(known[run.batch], run.position or 0, run.label or "")

    return {r.id: Outline(r, membership(r), frozenset(scores[r.id])) for r in list_runs(query)}


def _transactions(records: Iterable[Record]) -> Iterator[list[Record]]:
    """Many runs a commit, but not so many that the engine runs out of memory."""
    group, size = [], 0
    for record in records:
        group.append(record)
        for cluster in record.fit.levels.clusters():
            numbers = len(cluster.copula.parameters) if cluster.copula else 0
            size += len(cluster.variables) + numbers // NUMBERS_PER_MEMBER
        if size >= MEMBERS_AT_ONCE:
            yield group
            group, size = [], 0
    if group:
        yield group
