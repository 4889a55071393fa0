"""What a picture or a report is about: some runs, or a batch."""

from collections.abc import Sequence
from typing import NamedTuple

from truncopt import TruncOptError

from ..backends.contract import Backend
from ..graph.fetching import Runs, filtered_runs, flattened, records_of
from ..records import Run


class Subject(NamedTuple):
    runs: Sequence[Run]
    batch: str | None = None


def find_subject(backend: Backend, runs: Sequence[Runs], batch: str | None) -> Subject:
    """A batch's name can stand in place of the runs, unless a run has that name too."""
    named = flattened(runs)
    if bool(named) == (batch is not None):
        raise TruncOptError("Name either runs, such as 'latest', or one `--batch`.")
    catalogue = filtered_runs(backend, {})
    batches = {run.batch for run in catalogue} - {None, "latest", *(r.name for r in catalogue)}
    if as_batches := [name for name in named if isinstance(name, str) and name in batches]:
        if len(named) > 1:
            raise TruncOptError(f"{as_batches[0]!r} is a batch. Name it alone, or name runs only.")
        batch = as_batches[0]
    if batch is not None:
        return Subject(filtered_runs(backend, {"batch": batch}), batch)
    return Subject([record.run for record in records_of(backend, named)])
