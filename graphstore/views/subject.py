"""Find the subject of a plot or a report, which is either some runs or a batch."""

from collections.abc import Sequence
from typing import NamedTuple

from truncopt import TruncOptError

from ..analysis.compare import batch_names
from ..backends.contract import Backend, Query
from ..graph.catalogue import batch_named, id_of_name
from ..graph.fetching import Runs, batch_runs, flattened, records_of
from ..records import Run


class Subject(NamedTuple):
    """The runs to show, with the name and the kind of their batch if one was asked for."""

    runs: Sequence[Run]
    batch: str | None = None
    kind: str | None = None  # of the batch
    batches: Sequence[str] = ()  # if several were asked for, and then `batch` is None


def find_subject_of_plot(
    backend: Backend, runs: Sequence[Runs], batch: str | Sequence[str] | None
) -> Subject:
    """Look up the runs, the batch or the several batches that a plot shows."""
    names = batch_names(batch)
    if bool(flattened(runs)) == bool(names):
        raise TruncOptError("Name either runs, such as 'latest', or a `--batch`.")
    if len(names) < 2:
        return find_subject(backend, runs, names[0] if names else None)
    members = [run for name in names for run in find_subject(backend, (), name).runs]
    return Subject(members, batches=names)


def find_subject(backend: Backend, runs: Sequence[Runs], batch: str | None) -> Subject:
    """Look up the runs or the batch. A name means a batch if no run has that name."""
    named = flattened(runs)
    if bool(named) == (batch is not None):
        raise TruncOptError("Name either runs, such as 'latest', or one `--batch`.")
    names = [name for name in named if isinstance(name, str) and name != "latest"]

    def batches(query: Query) -> list[str]:
        return [name for name in names if batch_named(query, name) and not id_of_name(query, name)]

    as_batches = backend.read(batches) if names else []
    if as_batches:
        if len(named) > 1:
            raise TruncOptError(f"{as_batches[0]!r} is a batch. Name it alone, or name runs only.")
        batch = as_batches[0]
    if batch is not None:
        runs_of, plan = backend.read(lambda query: batch_runs(query, batch))
        return Subject(runs_of, batch, plan.kind)
    return Subject([record.run for record in records_of(backend, named)])
