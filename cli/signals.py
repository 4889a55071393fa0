"""Treat a request to terminate as Ctrl-C, so that a command cleans up before it ends."""

import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

# `timeout` and some schedulers signal both the process and its group. A repeat within this many
# seconds is ignored, since it would cut the cleaning up short.
SAME_REQUEST = 5
# Shells report the end by a signal as this plus the signal's number.
SIGNALLED = 128


@contextmanager
def terminations_as_interrupts() -> Iterator[None]:
    """Raise KeyboardInterrupt on SIGTERM and SIGHUP, and then exit with that signal's code."""
    received: list[int] = []
    ignored_until = 0.0

    def interrupt(number: int, _frame: object) -> None:
        nonlocal ignored_until
        if time.monotonic() >= ignored_until:
            ignored_until = time.monotonic() + SAME_REQUEST
            received.append(number)
            raise KeyboardInterrupt

    for name in ("SIGTERM", "SIGHUP"):
        # Windows has no SIGHUP, and under `nohup` it must stay ignored.
        if (number := getattr(signal, name, None)) and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, interrupt)
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        if not received:
            raise
        sys.exit(SIGNALLED + received[0])
    finally:
        ignored_until = float("inf")  # Python is about to stop the workers and exit in any case.
