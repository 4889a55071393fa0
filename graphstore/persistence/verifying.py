"""Load the runs of an export or a copy, and stop at the first that is damaged."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from truncopt import TruncOptError
from truncopt.errors import quoted
from truncopt.settings import Progress

from ..backends.contract import Backend, Query
from ..graph.fetching import READ_AT_ONCE, in_groups, run_size
from ..graph.integrity import BAD_VALUES, examine_runs
from ..graph.loading import deleted_error
from ..graph.survey import runs_missing_from_index
from ..graph.writing import present_keys
from ..records import Record, Run

WAY_OUT = (
    "`truncopt check` lists the damage. Take the sound runs by name, and restore the others from "
    "an earlier archive or fit them again."
)


def verified_records(
    backend: Backend, runs: Sequence[Run], stage: str, progress: Progress
) -> Iterator[Record]:
    """Load runs a few at a time. The store is free while the caller works on them."""
    done = 0
    for group in in_groups(runs, run_size, min(backend.capacity, READ_AT_ONCE)):
        progress(stage, done, len(runs))
        with reporting_damage(backend):
            records = backend.read(partial(_verified, backend.location, group))
        yield from records
        done += len(group)


def verify_index(backend: Backend, batch: str | None) -> None:
    """Raise if a list of the runs, or of a batch's, would silently leave some out."""
    if not backend.embedded:  # Neo4j guards its own indexes.
        return
    if lost := backend.read(lambda query: runs_missing_from_index(query, batch)):
        raise TruncOptError(
            f"{backend.location} is damaged: its index of runs lacks {quoted(lost)}. {WAY_OUT}"
        )


def _verified(location: str, runs: Sequence[Run], query: Query) -> list[Record]:
    examined, records = examine_runs(query, [run.id for run in runs]), []
    for run in runs:
        record, faults = examined[run.id]
        if not record and not present_keys(query, "Run", [run.id]):
            raise deleted_error(run.id)
        if faults or not record:
            raise TruncOptError(
                f"The run {run.name!r} in {location} is damaged. {faults[0]} {WAY_OUT}"
            )
        records.append(record)
    return records


@contextmanager
def reporting_damage(backend: Backend) -> Iterator[None]:
    """Raise a clear error if the block meets a stored value that no save would have written."""
    try:
        yield
    except BAD_VALUES as error:
        raise TruncOptError(
            f"{backend.location} is damaged: a property is missing or of the wrong type ({error}). "
            f"{WAY_OUT}"
        ) from error
