"""Tag, rename and delete runs.

Runs are looked up before the write begins, because a write may be repeated, and because it would
create a store that does not exist.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial

from truncopt import Rows, TruncOptError
from truncopt.errors import unknown
from truncopt.settings import Progress

from ..backends.contract import Backend, Query
from ..graph.catalogue import id_of_name
from ..graph.editing import describe_one, set_name, set_tags
from ..graph.fetching import Runs, chosen_runs, in_groups, run_size
from ..graph.removing import remove_and_prune
from ..records import Run, check_name, check_tags


def tag_run(
    backend: Backend, run: str | Run, tags: Mapping[str, str], remove: Iterable[str]
) -> Run:
    check_tags(tags)
    dropped = [remove] if isinstance(remove, str) else list(remove)
    (found,) = chosen_runs(backend, [run])
    for name in dropped:
        if name in tags:
            raise TruncOptError(f"The tag {name!r} cannot be both set and removed. Choose one.")
        if not found.tags:
            raise TruncOptError(f"{found.name!r} has no tags, so {name!r} cannot be removed.")
        if name not in found.tags:
            raise unknown("tag", name, found.tags)

    def work(query: Query) -> Run:
        set_tags(backend, query, found.id, tags, dropped)
        return describe_one(query, found.id)

    return backend.write(work) if tags or dropped else found


def rename_run(backend: Backend, run: str | Run, name: str) -> Run:
    check_name(name)
    (found,) = chosen_runs(backend, [run])

    def work(query: Query) -> Run:
        if id_of_name(query, name) not in (None, found.id):
            raise TruncOptError(f"There is a run named {name!r} already. Choose another name.")
        set_name(query, found.id, name)
        return describe_one(query, found.id)

    return backend.write(work)


def delete_runs(
    backend: Backend, runs: Sequence[Runs], batch: str | None, progress: Progress, *, dry_run: bool
) -> Rows[Run]:
    """Delete runs in as many transactions as their size needs, and return them."""
    if not runs and batch is None:
        raise TruncOptError("Name the runs to delete, or a `--batch`.")
    chosen = chosen_runs(backend, runs, batch)

    if dry_run:
        return Rows(chosen)

    done = 0
    for group in in_groups(chosen, run_size, backend.capacity):
        progress("Deleting", done, len(chosen))
        try:
            backend.write(partial(remove_and_prune, backend, [run.id for run in group]))
        except TruncOptError as error:
            if not done:
                raise
            raise TruncOptError(f"{error} The first {done} runs were deleted.") from error
        done += len(group)
    return Rows(chosen)
