"""Save runs to a store, and write them to a rescue archive if the store fails."""

import os
import shlex
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from truncopt import Cluster, Fit, FittedMargin, Levels, Origin, PairCopula, TruncOptError
from truncopt.api import fit_checked
from truncopt.errors import warn
from truncopt.settings import Progress, Request

from ..backends.contract import Backend, Query
from ..graph.catalogue import id_of_name
from ..graph.conflicts import Claim, Conflict, runs_to_replace
from ..graph.editing import renew_batch
from ..graph.fetching import records_of
from ..graph.removing import prune, remove_runs
from ..graph.shape import record_graph
from ..graph.writing import present_keys, write_runs
from ..records import Record, Run, check_name, check_tags, new_record
from .archive import write_archive

if TYPE_CHECKING:
    from truncopt.tables.table import Table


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
        raise TruncOptError(f"{error} {_rescue([record], backend.location)}") from error
    return record.run


def fit_and_save(
    backend: Backend,
    data: Any,
    options: Mapping[str, Any],
    progress: Progress,
    name: str | None,
    tags: Mapping[str, str] | None,
    *,
    replace: bool,
) -> Run:
    """Fit and save a run. Whatever would prevent the save is checked before the long fit."""
    check_tags(tags or {})
    _check_name(name, replace=replace)
    backend.read(lambda query: runs_to_replace(query, [Claim(name or "")], replace=replace))
    backend.check_writable()

    def rehearsal(table: "Table", asked: Request) -> None:
        rehearse(backend, [new_record(placeholder_fit(table, asked), name, tags)], replace=replace)

    record = new_record(fit_checked(data, options, progress, rehearsal), name, tags)
    save_or_rescue(backend, [record], replace=replace)
    return record.run


def placeholder_fit(table: "Table", asked: Request) -> Fit:
    """Make a placeholder fit for a trial save: the real data and settings on a star-shaped tree."""
    centre, *others = names = table.variables
    link = {"information": 1.0, "gain": 1.0, "copula": PairCopula("gaussian", 0, (0.5,), 1.0)}
    clusters = [Cluster((centre, name), (centre, name), **link) for name in others]  # type: ignore[arg-type]
    origin = Origin(table.source, columns_left_out=table.columns_left_out)
    # Margins that are given whole are included, since one of them may not be storable.
    named = asked.margins.named if asked.margins else {}
    given = {name: margin for name, margin in named.items() if isinstance(margin, FittedMargin)}
    return Fit(Levels(names, clusters), asked.settings, table.dataset, origin, given or None)


def rehearse(
    backend: Backend, records: Sequence[Record], *, replace: bool, leaving: Sequence[str] = ()
) -> None:
    """Try the save and roll it back, to learn whether the database's constraints allow it."""
    backend.rehearse(partial(_save, backend, records, replace=replace, leaving=leaving))


def stored_structure(backend: Backend, structure: Any) -> Any:
    """Load the run that `structure` names. Return a file or any other value unchanged."""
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
    from truncopt.fitting.given_structure import NamedStructure

    return NamedStructure(record.fit.levels, record.name, record.fit.settings)


def save_or_rescue(backend: Backend, records: Sequence[Record], *, replace: bool = False) -> None:
    """Save fits that the caller does not keep. If anything stops that, write them to an archive."""
    try:
        save_records(backend, records, replace=replace)
    except TruncOptError as error:
        raise TruncOptError(f"{error} {_rescue(records, backend.location)}") from error
    except KeyboardInterrupt:
        warn(f"The save may not have finished. {_rescue(records, backend.location)}")
        raise


def save_records(backend: Backend, records: Sequence[Record], *, replace: bool = False) -> None:
    """Save runs in one transaction. It is safe to repeat if a commit's reply was lost."""
    backend.write(partial(_save, backend, records, replace=replace))


def _save(
    backend: Backend,
    records: Sequence[Record],
    query: Query,
    *,
    replace: bool,
    leaving: Sequence[str] = (),
) -> None:
    present = present_keys(query, "Run", [record.id for record in records])
    new = [record for record in records if replace or record.id not in present]
    if not new:
        return
    gone = runs_to_replace(
        query, new, replace=replace, leaving=[*leaving, *present] if replace else []
    )
    used = remove_runs(backend, query, gone)
    for batch in {record.membership.batch for record in new if record.membership}:
        renew_batch(query, batch)
    write_runs(backend, query, record_graph(*new), alone=not gone)
    if gone:
        prune(backend, query, used)


def _rescue(records: Sequence[Record], location: str) -> str:
    """Write the runs to an archive in the first writable folder, and say how to import it."""
    for folder in (Path.cwd, Path.home, tempfile.gettempdir):
        with suppress(TruncOptError, OSError, RuntimeError):
            path = Path(folder(), f"truncopt-rescued-{records[0].id}.json")
            write_archive(path, records)
            command = shlex.join(["truncopt", "import", str(path), "--store", location])
            kept = f"{len(records)} fits are" if len(records) > 1 else "The fit is"
            return f"{kept} kept in an archive. Store it with: `{command}`"
    return "No archive of the fit could be written in the current, home or temporary folder."


def _check_name(name: str | None, *, replace: bool) -> None:
    if name is not None:
        check_name(name)
    elif replace:
        raise TruncOptError("`--replace` needs the `--name` of the run to replace.")
