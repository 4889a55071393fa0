"""Say what changed from one stored run to another."""

from truncopt.markov.difference import Difference, NamedVine, difference

from ..backends.contract import Backend
from ..graph.fetching import records_of
from ..records import Run


def named_vine(backend: Backend, run: str | Run) -> NamedVine:
    (record,) = records_of(backend, [[run]])  # The inner list keeps a list from passing for a run.
    return NamedVine(record.name, record.fit.levels)


def diff_runs(
    backend: Backend, before: str | Run, after: str | Run, level: int | None
) -> Difference:
    return difference(named_vine(backend, before), named_vine(backend, after), level)
