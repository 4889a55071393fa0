"""Run tasks on a Dask cluster, and turn the cluster's failures into clear errors."""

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

# These three are in seconds, and were chosen by judgement.
CONNECT_WAIT = 5  # The scheduler must answer within this time.
WORKER_WAIT = 3  # A cluster may be without workers this long before a warning.
POLL_INTERVAL = 0.5  # The cluster is checked this often while no result comes.
# With a second task waiting, a thread is not idle while its result travels.
TASKS_PER_THREAD = 2
RESUME = "Finished runs are stored; repeat the command for the rest."


@contextmanager
def on_cluster(
    address: str, work: Callable[[Any, Any], Any], shared: Any
) -> Iterator[Callable[[Iterable[Any]], Iterator[Any]]]:
    """Connect, and give a function that yields `work(shared, task)` for tasks, in any order."""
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
            sent = client.submit(_identity, shared, pure=False)
            yield partial(_results, client, address, partial(client.submit, work, sent, pure=False))


def _results(
    client: Any, address: str, submit: Callable[[Any], Any], tasks: Iterable[Any]
) -> Iterator[Any]:
    """Yield the results, and explain a failure that is the cluster's and not the task's."""
    from distributed import KilledWorker

    try:
        yield from _as_finished(client, address, submit, iter(tasks))
    except Exception as error:
        if _threads(client) is None:
            raise _scheduler_lost(address) from None
        if not isinstance(error, KilledWorker | CancelledError | OSError | ImportError):
            raise
        reason = f"{type(error).__name__}: {error}".splitlines()[0]
        raise TruncOptError(
            f"The Dask workers failed ({reason}). They need this TruncOpt too. {RESUME}"
        ) from None


def _as_finished(
    client: Any, address: str, submit: Callable[[Any], Any], waiting: Iterator[Any]
) -> Iterator[Any]:
    """Yield results as they finish. Few tasks are submitted ahead, so results do not pile up."""
    finished: SimpleQueue[Any] = SimpleQueue()
    running: set[Any] = set()
    workers_last_seen = time.monotonic()
    warned = False
    while True:
        if (threads := _threads(client)) is None:
            raise _scheduler_lost(address)
        if threads:
            workers_last_seen = time.monotonic()
            warned = False
        elif not warned and time.monotonic() > workers_last_seen + WORKER_WAIT:
            warned = True  # A cluster may be about to grow, so this is not an error.
            warn(
                f"The Dask scheduler at {address} has no workers. Waiting for one: "
                f"start it with 'dask worker {address}', or stop with Ctrl-C."
            )
        room = max(TASKS_PER_THREAD * max(threads, 1) - len(running), 0)
        for future in map(submit, islice(waiting, room)):
            running.add(future)
            future.add_done_callback(finished.put)
        if not running:
            return
        try:
            future = finished.get(timeout=POLL_INTERVAL)
        except Empty:
            continue
        running.remove(future)
        yield future.result()


def _threads(client: Any) -> int | None:
    """Count the threads of all the workers, or return None if the scheduler is gone."""
    try:
        return sum(client.nthreads().values()) if client.status == "running" else None
    except (OSError, RuntimeError, AttributeError, CancelledError):
        return None


def _scheduler_lost(address: str) -> TruncOptError:
    return TruncOptError(f"The Dask scheduler at {address} is gone. Start it again. {RESUME}")


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Silence Dask and its event loop, which both log every failed attempt to reconnect."""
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


def _identity(value: Any) -> Any:
    return value
