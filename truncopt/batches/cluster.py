"""Running tasks on a Dask cluster, and saying what is wrong with it."""

import logging
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from ..errors import TruncOptError, warn

CONNECT_WAIT, QUIET_WAIT, POLL = 5, 3, 0.5
RESUME = "Finished runs are stored; repeat the command for the rest."


@contextmanager
def on_cluster(
    address: str, work: Callable[[Any, Any], Any], shared: Any
) -> Iterator[Callable[[Iterable[Any]], Iterator[Any]]]:
    """Gives a function that does `work(shared, task)` for each task, in any order."""
    try:
        from distributed import Client
    except ImportError:
        raise TruncOptError("`--scheduler` needs Dask. Install truncopt's 'dask' extra.") from None
    with _without_tracebacks():
        try:
            client: Any = Client(address, timeout=CONNECT_WAIT, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError):
            raise TruncOptError(
                f"No Dask scheduler answers at {address}. Check the address."
            ) from None
        with client:
            # As a task's result this outlives any worker; scattered data would not.
            sent = client.submit(_same, shared, pure=False)
            yield partial(_results, client, address, partial(client.submit, work, sent, pure=False))


def _results(
    client: Any, address: str, submit: Callable[[Any], Any], tasks: Iterable[Any]
) -> Iterator[Any]:
    from distributed import KilledWorker

    try:
        yield from _as_finished(client, address, submit, iter(tasks))
    except Exception as error:
        if _threads(client) is None:
            raise _lost(address) from None
        if not isinstance(error, KilledWorker | CancelledError | OSError | ImportError):
            raise
        reason = f"{type(error).__name__}: {error}".splitlines()[0]
        raise TruncOptError(
            f"The Dask workers failed ({reason}). They need this TruncOpt too. {RESUME}"
        ) from None


def _as_finished(
    client: Any, address: str, submit: Callable[[Any], Any], waiting: Iterator[Any]
) -> Iterator[Any]:
    """A few tasks ahead of the workers, so that results do not pile up."""
    finished: SimpleQueue[Any] = SimpleQueue()
    running, staffed, warned = set[Any](), time.monotonic(), False
    while True:
        if (threads := _threads(client)) is None:
            raise _lost(address)
        if threads:
            staffed, warned = time.monotonic(), False
        elif not warned and time.monotonic() > staffed + QUIET_WAIT:
            warned = True  # a cluster may be about to grow, so this is no error
            warn(
                f"The Dask scheduler at {address} has no workers. Waiting for one: "
                f"start it with 'dask worker {address}', or stop with Ctrl-C."
            )
        for future in map(submit, islice(waiting, max(2 * max(threads, 1) - len(running), 0))):
            running.add(future)
            future.add_done_callback(finished.put)
        if not running:
            return
        try:
            running.remove(future := finished.get(timeout=POLL))
        except Empty:
            continue
        yield future.result()


def _threads(client: Any) -> int | None:
    """Of all workers, or None if the scheduler is gone."""
    try:
        return sum(client.nthreads().values()) if client.status == "running" else None
    except (OSError, RuntimeError, AttributeError, CancelledError):
        return None


def _lost(address: str) -> TruncOptError:
    return TruncOptError(f"The Dask scheduler at {address} is gone. Start it again. {RESUME}")


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Dask logs each failed attempt to reconnect, and its event loop logs them again."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado")]
    levels = [logger.level for logger in loggers]
    try:
        for logger in loggers:
            logger.setLevel(logging.CRITICAL + 1)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _same(value: Any) -> Any:
    return value
