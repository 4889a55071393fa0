"""Ladybug, the embedded engine. The file is open and locked only during a transaction."""

import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

from truncopt import TruncOptError
from truncopt.errors import warn

from ..schema import COLUMNS, EDGES, FORMAT, KEY, MARKER
from .contract import Query, Result, nothing, stored_format
from .migration import add_columns, upgrade_values
from .store_file import StoreFile

BUFFER_POOL = 256 * 2**20
HEADROOM = 2 * 2**30
LOG_BYTES_PER_CHARACTER = 8  # of the parameters' repr; about 3 was measured
# What the engine's C++ exceptions turn into.
FAULTS = (RuntimeError, IndexError, ValueError, OverflowError, MemoryError)
# Words of the engine that mean the file is sound, and what to do then.
PASSING_TROUBLES = {
    "lock on file": "Close it in the program that has it open.",
    "Buffer manager": "Allow the process more memory.",
    "Cannot write": "Free some disk space.",
}


class EngineError(Exception):
    @property
    def way_out(self) -> str | None:
        return next((way for words, way in PASSING_TROUBLES.items() if words in str(self)), None)


class Ladybug:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.location = os.fspath(path)
        self._file = StoreFile(self.location)

    def read(self, work: Callable[[Query], Result]) -> Result:
        with self._translated():
            if not self._file.exists():
                return work(nothing)
            with self._file.locked(), self._readable() as query:
                return work(query)

    def write(self, work: Callable[[Query], Result]) -> Result:
        self.check_writable()
        with self._translated(), self._file.locked():
            if not self._file.exists():
                self._create()
            elif self._file.leftovers():
                self._readable().close()  # mends the log, if the file is ours
            with self._checked(read_only=False) as query:
                if stored_format(query, self.location) < FORMAT:
                    self._migrate(query)
                query("BEGIN TRANSACTION")
                result = work(query)  # on an error, closing the database rolls back
                self._file.check_writable(LOG_BYTES_PER_CHARACTER * query.characters_sent)
                query("COMMIT")
            if self._file.leftovers():
                warn(
                    f"The change is saved, but only in the log beside {self.location}. "
                    "Keep that file, and check the free disk space."
                )
            return result

    def ask(self, cypher: str, parameters: Mapping[str, Any]) -> list[dict[str, Any]]:
        # The engine is deaf to Ctrl-C, so it gets a thread. Closing the connection interrupts it.
        with (
            self._translated(),
            self._file.locked(),
            ThreadPoolExecutor(1) as thread,
            self._readable() as query,
        ):
            query("CALL enable_plan_optimizer=false")  # it can return wrong rows
            try:
                rows = thread.submit(lambda: query(cypher, **parameters)).result()
            except EngineError as error:
                raise TruncOptError(f"The query failed: {error}") from error
        return [{name: _plain(value) for name, value in row.items()} for row in rows]

    def check_writable(self) -> None:
        with self._translated():
            self._file.exists()
            self._file.check_writable()

    def foreign_edges(self, query: Query, label: str, keys: list[str]) -> dict[str, str]:
        return {}  # the file is ours alone

    def close(self) -> None:
        """Nothing stays open between transactions."""

    def _readable(self) -> "Connection":
        try:
            return self._checked()
        except EngineError as error:
            if not self._file.leftovers() or error.way_out:
                raise
        with suppress(EngineError):
            self._checked(torn_log=True).close()  # another program's database is not ours to mend
        self._recover()
        return self._checked()

    def _checked(self, *, read_only: bool = True, torn_log: bool = False) -> "Connection":
        with ExitStack() as on_failure:
            query = Connection(self._file.path, read_only=read_only, torn_log=torn_log)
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
            if error.way_out:  # the log may be whole, and must not be cut
                raise
            copies = self._file.keep_copies(self._file.leftovers())
            Connection(self._file.path, read_only=False, torn_log=True).close()
            warn(
                f"A change to {self.location} was cut off, and has been undone. "
                f"Its log is kept as {copies}; delete that once `truncopt check` passes."
            )

    def _migrate(self, query: Query) -> None:
        query("BEGIN TRANSACTION")
        add_columns(query)
        upgrade_values(query)
        query("COMMIT")
        query("CHECKPOINT")

    def _create(self) -> None:
        """Build the store aside, so that it appears whole or not at all."""
        draft = StoreFile(f"{self._file.path}.truncopt-draft")
        if stale := self._file.leftovers():  # of a store that was deleted or moved
            warn(f"The log of an earlier {self.location} is kept as {draft.keep_copies(stale)}.")
        for path in (draft.path, *draft.leftovers(), *stale):
            path.unlink(missing_ok=True)
        with Connection(draft.path, read_only=False) as query:
            query("BEGIN TRANSACTION")
            for statement in _declarations():
                query(statement)
            query(f"CREATE (:{MARKER} {{{KEY}: 'store', format: $format}})", format=FORMAT)
            query("COMMIT")
            query("CHECKPOINT")
        draft.path.replace(self._file.path)

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except (OSError, EngineError) as error:
            if isinstance(error, OSError):
                way_out = "Check the path and its permissions, or use another `--store`."
            elif self._file.leftovers():
                way_out = error.way_out or "Keep the log beside it, and free some disk space."
            else:
                way_out = error.way_out or "If it is damaged, import an archive into a new store."
            cause = str(error).rstrip(".")
            raise TruncOptError(f"Cannot use {self.location}: {cause}. {way_out}") from error


class Connection:
    """An open database. Call it to run a statement."""

    def __init__(self, path: Path, *, read_only: bool, torn_log: bool = False) -> None:
        self._engine = _engine()
        self.characters_sent = 0
        self._counting = not read_only
        size = path.stat().st_size if path.exists() else 0
        with _faults(), ExitStack() as opened:
            database = self._engine.Database(
                path,
                read_only=read_only,
                buffer_pool_size=BUFFER_POOL + size,
                # The engine reserves this as address space, and wants a power of two.
                max_db_size=1 << (2 * size + HEADROOM - 1).bit_length(),
                max_num_threads=min(4, os.cpu_count() or 1),
                auto_checkpoint=False,  # closing does it, where it cannot fail a commit
                throw_on_wal_replay_failure=not torn_log,
            )
            opened.enter_context(database)
            self._connection = opened.enter_context(self._engine.Connection(database))
            self("CALL enable_cached_prepared_statement='none'")
            self.close = opened.pop_all().close

    def __call__(self, cypher: str, /, **parameters: Any) -> list[dict[str, Any]]:
        if self._counting:
            self.characters_sent += len(repr(parameters))
        with _faults():
            statement = cypher
            if parameters:  # given text, the library would reuse statements, and slowly
                statement = self._engine.PreparedStatement(self._connection, cypher, parameters)
            with self._connection.execute(statement, parameters) as result:
                if len(names := result.get_column_names()) > len(set(names)):
                    raise EngineError("Two columns have the same name. Rename one with AS.")
                return list(result.rows_as_dict())

    def __enter__(self) -> "Connection":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


@contextmanager
def _faults() -> Iterator[None]:
    try:
        yield
    except FAULTS as error:
        raise EngineError(" ".join(str(error).split())) from error


def _engine() -> Any:
    try:
        import ladybug

        ladybug.Database.get_version()  # the native library loads on first use
    except (ImportError, OSError, RuntimeError) as error:
        raise TruncOptError(
            f"The embedded database did not load ({error}). It needs OpenSSL 3 on Windows and "
            "macOS, and macOS 15 or later. Install those and then TruncOpt again, "
            "or give `--store` the bolt:// address of a Neo4j server."
        ) from error
    return ladybug


def _plain(value: Any) -> Any:
    """Nodes and edges become their properties, and a path its nodes, as on Neo4j."""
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


def _declarations() -> Iterator[str]:
    def columns(properties: dict[str, str]) -> str:
        return "".join(f", `{name}` {kind}" for name, kind in properties.items())

    for label, properties in COLUMNS.items():
        yield f"CREATE NODE TABLE `{label}`({KEY} STRING PRIMARY KEY{columns(properties)})"
    for kind, (ends, properties) in EDGES.items():
        pairs = ", ".join(f"FROM `{start}` TO `{end}`" for start, end in ends)
        yield f"CREATE REL TABLE `{kind}`({pairs}{columns(properties)})"
