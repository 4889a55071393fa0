"""Ladybug, the embedded engine. The file is open and locked only during a transaction."""

import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from decimal import Decimal
from typing import Any

from truncopt import TruncOptError
from truncopt._support.stopping import result_of
from truncopt.errors import warn

from ..schema import EDGES, FORMAT, KEY, MARKER, NODES
from .contract import Migration, Parts, Query, Result, empty_query, stored_format
from .engine import Connection, EngineError, faults
from .hints import each_key
from .memory import can_copy, is_scarce, reserved
from .number_lists import make_appending_safe
from .store_file import StoreFile

# The total size of the runs in one transaction, which is about 500 typical runs. It is large
# because each checkpoint takes a second or more.
CAPACITY = 200_000
# The disk space that is set aside for each edge of a bulk load.
BYTES_PER_EDGE = 100


class Ladybug:
    """A store in one file. `Backend` describes the methods."""

    embedded = True
    seeks_ranges = False

    def __init__(self, path: str | os.PathLike[str], migration: Migration) -> None:
        self.location = os.fspath(path)
        self._file = StoreFile(self.location)
        self._migration = migration

    @property
    def capacity(self) -> int:
        return CAPACITY // 5 if is_scarce() else CAPACITY

    def read(self, work: Callable[[Query], Result]) -> Result:
        """Read with a small buffer pool, and again with a large one if that runs out of memory."""
        with self._translated():
            if not self._file.exists():
                return work(empty_query)
            with self._file.locked():
                try:
                    with self._open_for_reading(small=True) as query:
                        return work(query)
                except EngineError as error:
                    if not error.lacks_memory:
                        raise
                with self._open_for_reading() as query:
                    return work(query)

    def write(self, work: Callable[[Query], Result]) -> Result:
        self.check_writable()
        with self._translated(), self._file.locked():
            if not self._file.exists():
                self._create()
            elif self._file.leftovers():
                self._open_for_reading().close()  # recovers from the log, if the file is a store
            with self._open_checked(read_only=False) as query:
                if stored_format(query, self.location) < FORMAT:
                    self._migrate(query)
                make_appending_safe(query)
                query("BEGIN TRANSACTION")
                result = work(query)  # on an error, closing the database rolls back
                self._file.check_writable(query.log_bytes)
                query("COMMIT")
                if query.copied:
                    query("CHECKPOINT")
            if self._file.leftovers():
                warn(
                    f"The change is saved, but only in the log beside {self.location}. "
                    "Keep that file, and check the free disk space."
                )
            return result

    def ask(self, cypher: str, parameters: Mapping[str, Any]) -> list[dict[str, Any]]:
        # Ladybug ignores Ctrl-C, so it runs in a thread. Closing the connection interrupts it.
        with (
            self._translated(),
            self._file.locked(),
            ThreadPoolExecutor(1) as thread,
            self._open_for_reading() as query,
        ):
            query("CALL enable_plan_optimizer=false")  # it can return wrong rows
            try:
                rows = result_of(thread.submit(lambda: query(cypher, **parameters)))
            except EngineError as error:
                raise TruncOptError(f"The query failed: {error}") from error
        return [{name: _plain(value) for name, value in row.items()} for row in rows]

    def check_writable(self) -> None:
        with self._translated():
            size = self._file.size if self._file.exists() else 0
            self._file.check_writable()
            with faults():
                reserved(size, small=True)

    def rehearse(self, work: Callable[[Query], object]) -> None:
        """Do nothing, since no other program puts constraints on this file."""

    def add_in_bulk(self, query: Query, parts: Parts, *, alone: bool) -> Parts:
        """Load the parts with COPY, unless memory is short or the transaction also removes runs.

        COPY bypasses the log and a removal does not, so a crash could keep one without the other.
        """
        if not alone or not isinstance(query, Connection) or not can_copy(self._file.size):
            return parts
        self._file.check_writable(BYTES_PER_EDGE * parts.edge_count)
        for label, rows in parts.nodes:
            columns = ", ".join(f"`{name}`" for name in rows[0])
            query.copy(f"`{label}`({columns})", [tuple(row.values()) for row in rows])
        for (start, kind, end), ends in parts.edges.items():
            query.copy(f"`{kind}`", ends, f"(from='{start}', to='{end}')")
        return Parts([], {})

    def discard(self, query: Query, label: str, keys: list[str]) -> None:
        query(f"{each_key(label)} DETACH DELETE n", keys=keys)

    def foreign_edges(self, query: Query, label: str, keys: list[str]) -> dict[str, str]:
        return {}  # users cannot add relationships to this file

    def close(self) -> None:
        """Nothing stays open between transactions."""

    def _open_for_reading(self, *, small: bool = False) -> Connection:
        """Open the store read-only, after recovering from any interrupted write."""
        try:
            return self._open_checked(small=small)
        except EngineError as error:
            if not self._file.leftovers() or error.remedy:
                raise
        with suppress(EngineError):
            self._open_checked(torn_log=True).close()  # raises for another program's database
        self._recover()
        return self._open_checked()

    def _open_checked(self, *, read_only: bool = True, **options: bool) -> Connection:
        """Open the database, and raise unless it is a store of a format that we can read."""
        with ExitStack() as on_failure:
            query = Connection(self._file.path, read_only=read_only, **options)
            on_failure.push(query)
            query("CALL force_checkpoint_on_close=false")  # it would alter a file that we refuse
            tables = {row["name"] for row in query("CALL show_tables() RETURN name")}
            if MARKER not in tables or not stored_format(query, self.location):
                raise self._file.not_a_store("another program's Ladybug database")
            query("CALL force_checkpoint_on_close=true")
            on_failure.pop_all()
        return query

    def _recover(self) -> None:
        """Finish what a killed writer committed, and drop what it did not."""
        self._file.check_writable()
        try:
            Connection(self._file.path, read_only=False).close()
        except EngineError as error:
            if error.remedy:  # the log may be whole, and must not be cut
                raise
            copies = self._file.keep_copies(self._file.leftovers())
            Connection(self._file.path, read_only=False, torn_log=True).close()
            warn(
                f"A change to {self.location} was cut off, and has been undone. "
                f"Its log is kept as {copies}; delete that once `truncopt check` passes."
            )

    def _migrate(self, query: Query) -> None:
        query("BEGIN TRANSACTION")
        _add_columns(query)
        finish = self._migration(lambda work: work(query), query)
        finish(query)
        query("COMMIT")
        query("CHECKPOINT")

    def _create(self) -> None:
        """Build the store under another name and rename it, so that it appears atomically."""
        draft = StoreFile(f"{self._file.path}.truncopt-draft")
        if stale := self._file.leftovers():  # of a store that was deleted or moved
            warn(f"The log of an earlier {self.location} is kept as {draft.keep_copies(stale)}.")
        for path in (draft.path, *draft.leftovers(), *stale):
            path.unlink(missing_ok=True)
        try:
            with Connection(draft.path, read_only=False) as query:
                query("BEGIN TRANSACTION")
                for statement in _declarations():
                    query(statement)
                query(f"CREATE (:{MARKER} {{{KEY}: 'store', format: $format}})", format=FORMAT)
                query("COMMIT")
                query("CHECKPOINT")
            draft.path.replace(self._file.path)
        finally:
            for path in (draft.path, *draft.leftovers()):
                path.unlink(missing_ok=True)

    @contextmanager
    def _translated(self) -> Iterator[None]:
        """Raise a failure of Ladybug or of the file system as a `TruncOptError`."""
        try:
            yield
        except (OSError, EngineError) as error:
            if isinstance(error, OSError):
                remedy = "Check the path and its permissions, or use another `--store`."
            elif self._file.leftovers():
                remedy = error.remedy or "Keep the log beside it, and free some disk space."
            else:
                remedy = error.remedy or "If it is damaged, import an archive into a new store."
            is_locked = isinstance(error, EngineError) and error.is_locked
            cause = "another program has it open" if is_locked else str(error).rstrip(".")
            raise TruncOptError(f"Cannot use {self.location}: {cause}. {remedy}") from error


def _plain(value: Any) -> Any:
    """Convert nodes and edges to their properties, and a path to its nodes, as on Neo4j."""
    if isinstance(value, dict):
        if "_NODES" in value:
            return _plain(value["_NODES"])
        if "_LABEL" in value:
            value = {k: v for k, v in sorted(value.items()) if k[0] != "_" and v is not None}
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, Decimal):  # a sum of integers
        return int(value) if value == int(value) else float(value)
    return value if isinstance(value, str | int | float | None) else str(value)


def _add_columns(query: Query) -> None:
    """Add the missing tables and columns to a store of an older format."""
    for label, columns in NODES.items():
        query(f"CREATE NODE TABLE IF NOT EXISTS `{label}`({KEY} STRING PRIMARY KEY)")
        held = {row["name"] for row in query(f"CALL table_info('{label}') RETURN name")}
        for name in (name for name in columns if name not in held):
            query(f"ALTER TABLE `{label}` ADD `{name}` {columns[name]}")
    for statement in _relationship_declarations():
        query(statement)


def _declarations() -> Iterator[str]:
    for label, properties in NODES.items():
        yield f"CREATE NODE TABLE `{label}`({KEY} STRING PRIMARY KEY{_columns(properties)})"
    yield from _relationship_declarations()


def _relationship_declarations() -> Iterator[str]:
    for kind, (ends, properties) in EDGES.items():
        pairs = ", ".join(f"FROM `{start}` TO `{end}`" for start, end in ends)
        yield f"CREATE REL TABLE IF NOT EXISTS `{kind}`({pairs}{_columns(properties)})"


def _columns(properties: dict[str, str]) -> str:
    return "".join(f", `{name}` {kind}" for name, kind in properties.items())
