"""Sharing long reads between two processes, where Python's own work is what takes the time."""

import gc
import warnings
from collections.abc import Callable, Generator, Iterable
from concurrent.futures.process import BrokenProcessPool

from joblib import Parallel, cpu_count, delayed

from truncopt import TruncOptError
from truncopt.errors import TruncOptWarning, unworded
from truncopt.workers import leave_interrupts_to_caller

from ..backends.contract import Item

# One reads while the other computes. A third would only wait for the store's lock.
WORKERS = 2


def in_processes(
    work: Callable[[Item], list[str]], items: Iterable[Item]
) -> Generator[list[str], None, None]:
    """Like `map`. Closing it ends the workers."""
    jobs = min(WORKERS, cpu_count())
    parallel = Parallel(jobs, "loky", return_as="generator", batch_size=1, initializer=_prepare)
    failures: list[str] = []
    outcomes = parallel(delayed(_attempt)(work, item) for item in items if not failures)
    try:
        for outcome in outcomes:
            if isinstance(outcome, str):
                failures.append(outcome)  # to stop just as a task is handed out crashes joblib
            elif not failures:
                yield outcome
    except BrokenProcessPool:
        raise TruncOptError(
            "A worker died, perhaps for lack of memory. Nothing was changed, so try again."
        ) from None
    finally:
        with warnings.catch_warnings(action="ignore"):  # of the tasks that were left undone
            outcomes.close()
    if failures:
        raise TruncOptError(failures[0])


def _prepare() -> None:
    leave_interrupts_to_caller()
    gc.set_threshold(50_000)  # rows by the million, and no cycle among them
    warnings.simplefilter("ignore", TruncOptWarning)  # of waiting for each other


def _attempt(work: Callable[[Item], list[str]], item: Item) -> list[str] | str:
    try:
        return work(item)
    except TruncOptError as error:
        return unworded(error)
