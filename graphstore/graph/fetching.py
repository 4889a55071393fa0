"""Fetch the runs that a user names, singly, by batch or by filters."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from truncopt import Fit

from ..backends.contract import Backend, Item, Query
from ..records import Batch, Record, Run, size_of
from .catalogue import batch_named, describe, resolve
from .filters import Filters, by_age, choose, no_batch
from .loading import load_fit, load_records
from .writing import present_keys

Runs = str | Run | Iterable[str | Run]
# The size (see `records.size_of`) that is counted for the fixed cost of even the smallest run.
LEAST_SIZE = 200
# The total size of the runs in one read. It trades memory against the number of reads.
READ_AT_ONCE = 100_000


def flattened(runs: Iterable[Runs]) -> list[str | Run]:
    """Make one list of runs that were given singly or in lists."""
    flat: list[str | Run] = []
    for item in runs:
        if isinstance(item, str) or not isinstance(item, Iterable):
            flat.append(item)
        else:
            flat.extend(item)
    return flat


def list_runs(query: Query, filters: Filters) -> list[Run]:
    chosen = choose(query, filters)
    runs = {run.id: run for run in describe(query, [r.id for r in sorted(chosen, key=by_age)])}
    return [runs[run.id] for run in chosen if run.id in runs]


def filtered_runs(backend: Backend, filters: Filters) -> list[Run]:
    return backend.read(partial(list_runs, filters=filters))


def batch_runs(query: Query, name: str) -> tuple[list[Run], Batch]:
    """Return a batch's runs in its order, and the batch. Raise if there is no such batch."""
    runs, batch = list_runs(query, {"batch": name}), batch_named(query, name)
    if not runs or not batch:
        raise no_batch(query, name)
    return runs, batch


def fit_of(backend: Backend, run: str | Run) -> Fit:
    return backend.read(lambda query: load_fit(query, resolve(query, run, backend.location)))


def records_of(backend: Backend, runs: Iterable[Runs]) -> list[Record]:
    """Load these runs whole, each once, in the order given."""
    flat = flattened(runs)
    return backend.read(lambda query: load_records(query, _ids(query, flat, backend.location)))


def chosen_runs(backend: Backend, runs: Sequence[Runs], batch: str | None = None) -> list[Run]:
    """Return the named runs and those of the batch, oldest first, or all if neither is given."""
    named = flattened(runs)

    def work(query: Query) -> list[Run]:
        if not runs and batch is None:
            return list_runs(query, {})
        found = describe(query, _ids(query, named, backend.location))
        if batch is not None:
            found += batch_runs(query, batch)[0]
        return sorted({run.id: run for run in found}.values(), key=by_age)

    return backend.read(work)


def run_size(run: Run) -> int:
    return size_of(len(run.variables), run.level)


def in_groups(
    items: Iterable[Item], size: Callable[[Item], int], capacity: int
) -> Iterator[list[Item]]:
    """Group consecutive items so that each group's total size is at most `capacity`.

    An item that is larger than that forms a group of its own.
    """
    group, used = list[Item](), 0
    for item in items:
        needed = max(size(item), LEAST_SIZE)
        if group and used + needed > capacity:
            yield group
            group, used = [], 0
        group.append(item)
        used += needed
    if group:
        yield group


def _ids(query: Query, runs: Sequence[str | Run], location: str) -> list[str]:
    known = present_keys(query, "Run", [run.id for run in runs if isinstance(run, Run)])
    ids = (
        run.id if isinstance(run, Run) and run.id in known else resolve(query, run, location)
        for run in runs
    )
    return list(dict.fromkeys(ids))
