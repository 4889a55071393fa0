"""A thin wrapper of the Ladybug library: an open database, its statements and its errors."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from truncopt import TruncOptError

from . import openssl
from .memory import MIB, free_address_space, job_limit, reserved

# An upper estimate of the log's growth for each character in the repr of a statement's parameters.
# About 3 bytes were measured.
LOG_BYTES_PER_CHARACTER = 8
# The Python exceptions that Ladybug's C++ exceptions are turned into.
FAULTS = (RuntimeError, IndexError, ValueError, OverflowError, MemoryError)
# Phrases of Ladybug's messages that mean it ran out of memory.
NO_MEMORY = ("Buffer manager", "address space", "bad_alloc", "Resource temporarily unavailable")
# The phrase for a file that another program has open. That message has the last phrase above too.
LOCKED = "lock on file"
# Phrases of Ladybug's messages that mean the file is undamaged, each with its remedy.
TEMPORARY_FAILURES = {
    LOCKED: "Close it there, and repeat the command.",
    "Cannot write": "Free some disk space.",
}


MOST_THREADS = 4


class EngineError(Exception):
    """A failure that Ladybug reported."""

    @property
    def is_locked(self) -> bool:
        return LOCKED in str(self)

    @property
    def lacks_memory(self) -> bool:
        return not self.is_locked and any(words in str(self) for words in NO_MEMORY)

    @property
    def remedy(self) -> str | None:
        """Advice for the user if the cause is temporary, or None if the file may be damaged."""
        if self.lacks_memory and free_address_space() is not None:
            return "Raise 'ulimit -v', or use another `--store`."
        if self.lacks_memory and (limit := job_limit()):
            return (
                f"This job or container may use only {limit // MIB} MiB of memory. "
                "Give it more, or use Neo4j."
            )
        if self.lacks_memory:
            return "That takes more memory than this machine has. Use a larger one, or Neo4j."
        return next((way for words, way in TEMPORARY_FAILURES.items() if words in str(self)), None)


class Connection:
    """An open database. Call it to run a statement."""

    def __init__(
        self, path: Path, *, read_only: bool, torn_log: bool = False, small: bool = False
    ) -> None:
        self._engine = _engine()
        self.log_bytes = 0  # the estimated size of the write-ahead log
        self.copied = False  # whether a bulk load needs a checkpoint
        self._counting = not read_only
        with faults(), ExitStack() as opened:
            space = reserved(path.stat().st_size if path.exists() else 0, small=small)
            database = self._engine.Database(
                path,
                read_only=read_only,
                buffer_pool_size=space.pool,
                max_db_size=space.file,
                # Each thread reserves address space of its own.
                max_num_threads=1
                if free_address_space()
                else min(MOST_THREADS, os.cpu_count() or 1),
                auto_checkpoint=False,  # closing does it, where it cannot fail a commit
                throw_on_wal_replay_failure=not torn_log,
            )
            opened.enter_context(database)
            self._connection = opened.enter_context(self._engine.Connection(database))
            self("CALL enable_cached_prepared_statement='none'")
            self.close = opened.pop_all().close

    def __call__(self, cypher: str, /, **parameters: Any) -> list[dict[str, Any]]:
        if self._counting:
            self.log_bytes += LOG_BYTES_PER_CHARACTER * len(repr(parameters))
        return self._run(cypher, parameters)

    def copy(self, table: str, rows: Sequence[Any], options: str = "") -> None:
        """Load rows in bulk, which is ten times as fast as CREATE.

        This bypasses the write-ahead log, so the rows are durable only after a checkpoint.
        """
        import pandas as pd

        self.copied = True
        frame = pd.DataFrame(rows, dtype=object).rename(columns=str)
        self._run(f"COPY {table} FROM $rows {options}", {"rows": frame})

    def _run(self, cypher: str, parameters: dict[str, Any]) -> list[dict[str, Any]]:
        with faults():
            statement = cypher
            if parameters:  # given text, the library would reuse statements, and slowly
                statement = self._engine.PreparedStatement(self._connection, cypher, parameters)
            with self._connection.execute(statement, parameters) as result:
                if len(names := result.get_column_names()) > len(set(names)):
                    raise EngineError("Two columns have the same name. Rename one with AS.")
                read = result._query_result.getNext  # noqa: SLF001  # twice as fast as its wrapper
                return [
                    dict(zip(names, read(), strict=False)) for _ in range(result.get_num_tuples())
                ]

    def __enter__(self) -> "Connection":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


@contextmanager
def faults() -> Iterator[None]:
    """Raise Ladybug's various exceptions as `EngineError`."""
    try:
        yield
    except FAULTS as error:
        raise EngineError(" ".join(str(error).split())) from error


def _engine() -> Any:
    use_server = "give `--store` the bolt:// address of a Neo4j server"
    openssl.preload()
    try:
        import ladybug

        ladybug.Database.get_version()  # the native library loads on first use
    except ModuleNotFoundError as error:
        raise TruncOptError(
            f"The embedded database is not installed ({error}). On macOS it needs version 15 or "
            f"later. Install TruncOpt again, or {use_server}."
        ) from error
    except (ImportError, OSError, RuntimeError) as error:
        # Ladybug puts advice for its own developers before the cause, and for macOS after it.
        cause = str(error).rpartition("failed to load: ")[2].partition(" Ladybug needs")[0]
        raise TruncOptError(
            f"The embedded database did not load ({' '.join(cause.split())}). "
            f"{openssl.advice()}. Or {use_server}."
        ) from error
    return ladybug
