"""Export runs to an archive, import them from one, and copy them between stores."""

import dataclasses
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from truncopt import Rows, TruncOptError, read_vine
from truncopt.errors import quoted, warn
from truncopt.settings import Progress, silent

from ..backends.contract import Backend, Query
from ..filekinds import holds_vine
from ..graph.catalogue import batch_named, describe, no_runs
from ..graph.conflicts import Claim, runs_to_replace
from ..graph.connecting import connect
from ..graph.fetching import READ_AT_ONCE, Runs, chosen_runs, in_groups, run_size
from ..graph.integrity import examine_runs
from ..graph.shape import score_key
from ..graph.writing import present_keys
from ..records import Membership, Record, Run, new_record
from .archive import claims_in, records_in, write_archive
from .prefetch import prefetched
from .saving import save_records
from .verifying import reporting_damage, verified_records, verify_index

# The endings of file names that suggest another format than an archive.
KIND_OF_SUFFIX = {".r": "r", ".graphml": "graphml"}

# Loads the runs with these ids lazily, so that a transfer need not hold them all in memory.
Fetch = Callable[[Collection[str]], Iterable[Record]]
# The next transaction's runs are prefetched in this many pieces while the current one is written.
PIECES = 8


@dataclass(frozen=True)
class Transferred:
    """What an import or a copy did with one run.

    Attributes
    ----------
    id
        The run's id, which is the same in both places.
    name
        The run's name in the source.
    outcome
        "added" if the run is new, "replaced" if it overwrote one, "unchanged" if the store had it
        already, or "kept" if the store has a different version and kept that.
    """

    id: str
    name: str
    outcome: str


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
        write_archive(to, verified_records(backend, chosen, "Exporting", progress))
        if meant := KIND_OF_SUFFIX.get(Path(to).suffix.lower()):
            warn(
                f"{os.fspath(to)} is a TruncOpt archive, despite its name. For the other format, "
                f"delete the file and export again with `--as {meant}`."
            )
        return Rows(chosen)
    if len(chosen) > 1:
        raise TruncOptError(f"`--as {kind}` holds one run, not {len(chosen)}. Name one.")
    (record,) = verified_records(backend, chosen, "", silent)
    record.fit.export(to, kind, level=level, graph=graph)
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
    """Import an archive or another tool's vine. `vine` holds the keywords of `read_vine`."""
    if holds_vine(path):
        fit = read_vine(path, **vine)
        return add_records(backend, [new_record(fit, name)], replace=replace)
    claims = claims_in(path, progress)
    if any(value is not None for value in vine.values()):
        raise TruncOptError(
            f"{path} is an archive. Leave out `--from`, `--trees`, `--variable` and `--model`."
        )
    if name is None:
        fetch = partial(records_in, path)
        return _receive(backend, claims, fetch, "Importing", progress, replace=replace)
    if len(claims) != 1:
        raise TruncOptError(f"{path} holds {len(claims)} runs, so leave out `--name`.")
    renamed = [dataclasses.replace(record, name=name) for record in records_in(path, claims)]
    return add_records(backend, renamed, replace=replace)


def copy_runs(
    backend: Backend,
    chosen: Sequence[Run],
    to: Backend | str | os.PathLike[str],
    progress: Progress,
    *,
    replace: bool,
) -> Rows[Transferred]:
    def fetch(ids: Collection[str]) -> Iterator[Record]:
        return verified_records(backend, [run for run in chosen if run.id in ids], "", silent)

    with reporting_damage(backend):
        claims = backend.read(partial(_claims, chosen))
    with ExitStack() as opened:
        if isinstance(to, str | os.PathLike):
            to = connect(to)
            opened.callback(to.close)
        return _receive(to, claims, fetch, "Copying", progress, replace=replace)


def add_records(
    backend: Backend, records: Sequence[Record], *, replace: bool = False
) -> Rows[Transferred]:
    """Add runs that are in memory, by the rules of an import."""

    def fetch(ids: Collection[str]) -> list[Record]:
        return [record for record in records if record.id in ids]

    claims = {record.id: Claim(record.name, record.membership) for record in records}
    return _receive(backend, claims, fetch, "", silent, replace=replace)


def _receive(
    backend: Backend,
    claims: Mapping[str, Claim],
    fetch: Fetch,
    stage: str,
    progress: Progress,
    *,
    replace: bool,
) -> Rows[Transferred]:
    """Add the claimed runs to a store, and report on each. Conflicts raise before any write."""
    held = backend.read(lambda query: present_keys(query, "Run", list(claims)))
    same = _unchanged(backend, fetch(held), len(held), progress) if held else set()
    skipped = same if replace else held
    wanted = {key: claims[key] for key in claims if key not in skipped}

    def to_be_replaced(query: Query) -> list[Run]:
        leaving = [key for key in wanted if key in held]
        return describe(
            query, runs_to_replace(query, [*wanted.values()], replace=replace, leaving=leaving)
        )

    # What a run replaces counts towards its transaction.
    replaced_sizes = {
        key: run_size(run) for run in backend.read(to_be_replaced) for key in (run.id, run.name)
    }

    def size(record: Record) -> int:
        return record.size + replaced_sizes.get(record.id, 0) + replaced_sizes.get(record.name, 0)

    done = 0
    pieces = in_groups(fetch(wanted) if wanted else (), size, backend.capacity // PIECES)
    try:
        with prefetched(pieces, PIECES) as coming:
            for records in in_groups(chain.from_iterable(coming), size, backend.capacity):
                progress(stage, done, len(wanted))
                save_records(backend, records, replace=replace)
                done += len(records)
                records.clear()
    except TruncOptError as error:
        if not done:
            raise
        raise TruncOptError(f"{error} {done} runs are in; repeat for the rest.") from error
    if done < len(wanted):
        raise TruncOptError(f"The source changed after {done} runs. Repeat for the rest.")
    report = Rows[Transferred]()
    for key, (name, _) in claims.items():
        outcome = "replaced" if key in replaced_sizes or name in replaced_sizes else "added"
        if key not in wanted:
            outcome = "unchanged" if key in same else "kept"
        report.append(Transferred(key, name, outcome))
    if kept := [line.name for line in report if line.outcome == "kept"]:
        warn(
            f"{backend.location} has {quoted(kept)} already, with another name, tags or scores, "
            "or damaged, and keeps its own. `--replace` overwrites them."
        )
    return report


def runs_to_take(backend: Backend, runs: Sequence[Runs], batch: str | None) -> list[Run]:
    """Return the runs to export or copy, or raise if there are none."""
    with reporting_damage(backend):
        if not runs or batch is not None:
            verify_index(backend, batch)
        chosen = chosen_runs(backend, runs, batch)
    if chosen:
        return chosen
    if runs:
        raise TruncOptError("The list of runs is empty. Name some, or none to take all.")
    raise no_runs("There is nothing to take", backend.location)


def _claims(runs: Sequence[Run], query: Query) -> dict[str, Claim]:
    batches = {name: batch_named(query, name) for name in {run.batch for run in runs} if name}
    claims = {}
    for run in runs:
        batch = batches.get(run.batch or "")
        member = Membership(batch, run.position or 0, run.label or "") if batch else None
        claims[run.id] = Claim(run.name, member)
    return claims


def _unchanged(
    backend: Backend, offered: Iterable[Record], count: int, progress: Progress
) -> set[str]:
    """Return the ids of the runs that are stored whole, with the same description and scores."""

    def described(record: Record) -> object:
        scores = {score_key(record.id, score): score.created for score in record.scores}
        return record.run, record.membership, scores

    def alike(records: list[Record], query: Query) -> Iterator[str]:
        examined = examine_runs(query, [record.id for record in records])
        for record in records:
            stored, faults = examined[record.id]
            if stored and not faults and described(stored) == described(record):
                yield record.id

    same, done = set[str](), 0
    for records in in_groups(offered, lambda record: record.size, READ_AT_ONCE):
        progress("Comparing", done, count)
        same |= backend.read(lambda query: set(alike(records, query)))  # noqa: B023
        done += len(records)
    return same
