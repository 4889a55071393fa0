"""The file of an embedded store: checks of its kind and of free space, and its lock."""

import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from filelock import FileLock, Timeout

from truncopt import TruncOptError
from truncopt._support.files import check_not_beside_store
from truncopt.errors import warn

from ..filekinds import LADYBUG, kind_of

# The version of the file format that the pinned Ladybug writes.
STORAGE_VERSION = 49
# The bytes that must be free on the disk for any write, as a safety margin.
SPARE_ROOM = 32 * 2**20
# Seconds to wait for the lock before a warning.
QUIET_WAIT = 3
# Seconds to wait for the lock when an answer is of use only at once.
BRIEF_WAIT = 0.2
# Further seconds to wait before giving up.
LOCK_WAIT = 120
# Seconds between attempts to take the lock.
POLL = 0.005


class StoreFile:
    def __init__(self, location: str) -> None:
        self.location = location
        self.path = Path(os.path.realpath(os.path.expanduser(location)))  # noqa: PTH111
        self._released = 0.0

    @property
    def size(self) -> int:
        return self.path.stat().st_size if self.path.exists() else 0

    def beside(self, suffix: str) -> Path:
        """Return the path of the file that has the store's name with this suffix added."""
        return Path(f"{self.path}{suffix}")

    def leftovers(self) -> list[Path]:
        """Return Ladybug's log files, which remain only if a transaction was interrupted."""
        logs = map(self.beside, (".wal", ".wal.checkpoint", ".shadow"))
        return [log for log in logs if log.exists()]

    def keep_copies(self, logs: list[Path]) -> str:
        """Copy the logs under names with a time stamp, and list those names for a message."""
        stamp = f"{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}"
        return ", ".join(shutil.copyfile(log, Path(f"{log}.{stamp}")).name for log in logs)

    def exists(self) -> bool:
        """Return whether the store exists. Refuse any other file before Ladybug can alter it."""
        if not self.path.exists():
            return False
        if (kind := kind_of(self.path)) != LADYBUG:
            raise self.not_a_store(kind)
        with self.path.open("rb") as file:
            version = int.from_bytes(file.read(12)[4:], "little")
        if version > STORAGE_VERSION:
            raise TruncOptError(
                f"{self.location} was written by a newer Ladybug (storage version {version}). "
                "Upgrade TruncOpt. Nothing was changed."
            )
        if version < STORAGE_VERSION:
            raise self.not_a_store("a database of an older Ladybug")
        return True

    def not_a_store(self, kind: str) -> TruncOptError:
        remedy = (
            "Read it with `truncopt import`" if "archive" in kind else "Choose another `--store`"
        )
        return TruncOptError(f"{self.location} is {kind}, not a TruncOpt store. {remedy}.")

    def check_writable(self, growth: int = 0) -> None:
        """Raise unless the store can be written and can grow by `growth` bytes.

        This must be known beforehand, since Ladybug aborts the process if it cannot write its log.
        """
        check_not_beside_store(self.path)
        folder = self.path.parent
        if not folder.is_dir():
            raise self._unwritable(f"the folder {folder} does not exist. Create it")
        for path in (folder, self.path, self.beside(".lock")):
            if path.exists() and not os.access(path, os.W_OK):
                raise self._unwritable(f"{path} is read-only. Change its permissions")
        needed = SPARE_ROOM + self.size // 10 + growth  # a checkpoint rewrites the variables' edges
        megabytes = f"{needed / 1e6:.0f} MB"
        if shutil.disk_usage(folder).free < needed:
            raise self._unwritable(f"the disk is full or nearly so. Free {megabytes}")
        if sys.platform != "win32":
            import resource

            limit = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
            if limit != resource.RLIM_INFINITY and limit < self.size + needed:
                raise self._unwritable(f"the file may not grow by {megabytes}. Raise 'ulimit -f'")

    def _unwritable(self, reason: str) -> TruncOptError:
        return TruncOptError(
            f"Cannot write to {self.location}: {reason}, or use another `--store`."
        )

    def is_idle(self) -> bool:
        """Return whether the store exists, needs no recovery, and is not in use just now."""
        if not self.exists() or self.leftovers():
            return False
        with ExitStack() as held:
            return _succeeds(_locker(self.beside(".lock"), held), BRIEF_WAIT)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the store's lock. The operating system releases it if this process dies."""
        # Leave a gap, or a loop of queries would starve other processes.
        time.sleep(max(0, self._released + 2 * POLL - time.monotonic()))
        with ExitStack() as held:
            take = _locker(self.beside(".lock"), held)
            if not _succeeds(take, QUIET_WAIT):
                warn(f"Another process is using {self.location}. Waiting for it.")
                if not _succeeds(take, LOCK_WAIT):
                    raise TruncOptError(
                        f"{self.location} is still busy after {LOCK_WAIT} s. "
                        "Let the other process finish, or stop it."
                    )
            try:
                yield
            finally:
                self._released = time.monotonic()


def _locker(path: Path, held: ExitStack) -> Callable[[], object]:
    """Return a function that tries once to take the lock. Closing `held` releases the lock."""
    if os.access(path if path.exists() else path.parent, os.W_OK):
        lock = FileLock(path)
        held.callback(lock.release)
        return partial(lock.acquire, blocking=False)
    # Ladybug's readers take no lock of their own, and FileLock needs the right to write.
    if sys.platform != "win32" and os.access(path, os.R_OK):
        import fcntl

        file = held.enter_context(path.open("rb"))
        return partial(fcntl.flock, file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    return lambda: None


def _succeeds(take: Callable[[], object], seconds: float) -> bool:
    """Try `take` repeatedly for this long, and return whether it succeeded."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(Timeout, BlockingIOError):
            take()
            return True
        time.sleep(POLL)
    return False
