"""Make workers and waits stop when the user or a scheduler stops the program."""

import os
import signal
import sys
import threading
import time
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import TypeVar

Result = TypeVar("Result")

# Schedulers send SIGTERM, and a closed terminal sends SIGHUP, which Windows does not have.
TERMINATIONS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
# Seconds between two looks at a parent process or at a future.
POLL_INTERVAL = 0.2


def follow_parent(parent: int) -> None:
    """Leave it to the process `parent` to stop this one, but end at once if it is killed.

    Ctrl-C and a scheduler's SIGTERM reach the workers too. If those ended first, their parent would
    report a failure instead of saving what is done.
    """
    for number in (signal.SIGINT, *TERMINATIONS):
        signal.signal(number, signal.SIG_IGN)

    def end_after_parent() -> None:
        _wait_for_end(parent)
        os._exit(1)

    threading.Thread(target=end_after_parent, daemon=True).start()


def _wait_for_end(parent: int) -> None:
    if sys.platform == "win32":
        import _winapi

        with suppress(OSError):  # It has ended already.
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
        return
    # An orphan gets a new parent. That may have happened before this first look, so the process
    # itself is looked for as well.
    first_seen = os.getppid()
    with suppress(ProcessLookupError, PermissionError):
        while os.getppid() == first_seen:
            os.kill(parent, 0)
            time.sleep(POLL_INTERVAL)


def result_of(future: Future[Result]) -> Result:
    """Wait for a result in short turns. On Windows, Ctrl-C cannot interrupt an endless wait."""
    while not future.done():
        wait([future], POLL_INTERVAL)
    return future.result()
