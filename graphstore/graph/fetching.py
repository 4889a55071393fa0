"""Runs as a user names them, each call in one read."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from truncopt import Fit
from truncopt.settings import Progress

from ..backends.contract import Backend, Query
from ..records import Record, Run
from .catalogue import list_runs, resolve
from .filters import Filters, select
from .loading import load_fit, load_record
from .removing import in_groups

Runs = str | Run | Iterable[str | Run]


def flattened(runs: Iterable[Runs]) -> list[str | Run]:
    """Runs may be given singly or in lists."""
    flat: list[str | Run] = []
    for item in runs:
        flat += [item] if isinstance(item, str) or not isinstance(item, Iterable) else item
    return flat


def filtered_runs(backend: Backend, filters: Filters) -> list[Run]:
    return select(backend.read(list_runs), filters)


def fit_of(backend: Backend, run: str | Run) -> Fit:
    return backend.read(lambda query: load_fit(query, resolve(query, run, backend.location)))


def records_of(backend: Backend, runs: Iterable[Runs]) -> list[Record]:
    """Each once, in the order given."""
    flat = flattened(runs)

    def load(query: Query) -> list[Record]:
        ids = dict.fromkeys(resolve(query, run, backend.location) for run in flat)
        return [load_record(query, run_id) for run_id in ids]

    return backend.read(load)


def chosen_runs(backend: Backend, runs: Sequence[Runs], batch: str | None = None) -> list[Run]:
    """The runs named and those of the batch, oldest first. With neither, all."""
    named = flattened(runs)

    def work(query: Query) -> list[Run]:
        listed = list_runs(query)
        if not runs and batch is None:
            return listed
        known = {run.id for run in listed}
        ids = {
            run.id
            if isinstance(run, Run) and run.id in known
            else resolve(query, run, backend.location)
            for run in named
        }
        if batch is not None:
            ids |= {run.id for run in select(listed, {"batch": batch})}
        return [run for run in listed if run.id in ids]

    return backend.read(work)


def streamed(
    backend: Backend, runs: Sequence[Run], stage: str, progress: Progress
) -> Iterator[Record]:
    """Load runs a few at a time. The store is free while the caller works on them."""

    def load(group: Sequence[Run], query: Query) -> list[Record]:
        return [load_record(query, run.id) for run in group]

    done = 0
    for group in in_groups(runs):
        progress(stage, done, len(runs))
        yield from backend.read(partial(load, group))
        done += len(group)
