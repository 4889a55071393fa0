"""Putting runs into a store, and keeping them when the store fails."""

import os
import shlex
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from truncopt import Fit, TruncOptError
from truncopt.errors import warn

from ..backends.contract import Backend, Query
from ..graph.catalogue import id_of_name
from ..graph.conflicts import Claim, Conflict, displaced
from ..graph.editing import renew_batch
from ..graph.fetching import records_of
from ..graph.removing import prune, remove_runs
from ..graph.writing import present_keys, record_graph
from ..records import Record, Run, check_name, check_tags, new_record
from .archive import write_archive


def save_fit(
    backend: Backend, fit: Fit, name: str | None, tags: Mapping[str, str] | None, *, replace: bool
) -> Run:
    _check_name(name, replace=replace)
    record = new_record(fit, name, tags)
    try:
        save_records(backend, [record], replace=replace)
    except Conflict:
        raise  # the caller has the fit, and needs only another name
    except TruncOptError as error:
        raise TruncOptError(f"{error} {_rescue(record, backend.location)}") from error
    return record.run


def fit_and_save(
    backend: Backend,
    fitting: Callable[[], Fit],
    name: str | None,
    tags: Mapping[str, str] | None,
    *,
    replace: bool,
) -> Run:
    """What would be refused after a long fit is refused before it."""
    check_tags(tags or {})
    _check_name(name, replace=replace)
    backend.read(lambda query: displaced(query, [Claim(name or "")], replace=replace))
    backend.check_writable()
    return save_or_rescue(backend, new_record(fitting(), name, tags), replace=replace)


def stored_structure(backend: Backend, structure: Any) -> Any:
    """A run's structure, where `structure` means a run. All else is for the engine to read."""
    if not isinstance(structure, str | Run):
        return structure
    if isinstance(structure, str) and (structure == "-" or os.path.exists(structure)):  # noqa: PTH110
        if backend.read(lambda query: id_of_name(query, structure)):
            raise TruncOptError(
                f"`--structure` {structure!r} is both a run and a file. "
                "Give the run's id, or the file's full path."
            )
        return structure
    try:
        (record,) = records_of(backend, [structure])
    except TruncOptError as error:
        raise TruncOptError(f"`--structure` names no file. {error}") from error
    from truncopt.given import Named

    return Named(record.fit.levels, record.name)


def save_or_rescue(backend: Backend, record: Record, *, replace: bool = False) -> Run:
    """For a fit that nobody else holds: whatever stops the save, it is kept as an archive."""
    try:
        save_records(backend, [record], replace=replace)
    except TruncOptError as error:
        raise TruncOptError(f"{error} {_rescue(record, backend.location)}") from error
    except KeyboardInterrupt:
        warn(f"The save may not have finished. {_rescue(record, backend.location)}")
        raise
    return record.run


def save_records(backend: Backend, records: Sequence[Record], *, replace: bool = False) -> None:
    """One transaction. It is safe to repeat after a commit that went through unseen."""

    def work(query: Query) -> None:
        present = present_keys(query, "Run", [record.id for record in records])
        new = [record for record in records if replace or record.id not in present]
        if not new:
            return
        gone = displaced(query, new, replace=replace, leaving=list(present) if replace else [])
        used = remove_runs(backend, query, gone)
        for batch in {record.membership.batch for record in new if record.membership}:
            renew_batch(query, batch)
        record_graph(*new).write(query)
        if gone:
            prune(backend, query, used)

    backend.write(work)


def _rescue(record: Record, location: str) -> str:
    """Write the run wherever that is possible, and say how to get it back."""
    for folder in (Path.cwd, Path.home, tempfile.gettempdir):
        with suppress(TruncOptError, OSError, RuntimeError):
            path = Path(folder(), f"truncopt-rescued-{record.id}.json")
            write_archive(path, [record])
            command = shlex.join(["truncopt", "import", str(path), "--store", location])
            return f"The fit is kept in an archive. Store it with: `{command}`"
    return "No archive of the fit could be written in the current, home or temporary folder."


def _check_name(name: str | None, *, replace: bool) -> None:
    if name is not None:
        check_name(name)
    elif replace:
        raise TruncOptError("`--replace` needs the `--name` of the run to replace.")
