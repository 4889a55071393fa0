"""Sharing long reads between two processes, where Python's own work is what takes the time."""

import gc
import warnings
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from functools import partial

from joblib import cpu_count

from truncopt import TruncOptError
from truncopt._support.workers import leave_interrupts_to_caller, on_cores
from truncopt.errors import TruncOptWarning, unworded

from ..backends.contract import Item

# One reads while the other computes. A third would only wait for the store's lock.
WORKERS = 2


def in_processes(
    work: Callable[[Item], list[str]], items: Iterable[Item]
) -> Generator[list[str], None, None]:
    """Like `map`. Closing it ends the workers."""
    failures: list[str] = []
    outcomes = on_cores(
        partial(_attempt, work),
        (item for item in items if not failures),
        way_out="Nothing was changed, so try again.",
        n_jobs=min(WORKERS, cpu_count()),
        backend="loky",
        return_as="generator",
        initializer=_prepare,
    )
    with closing(outcomes):
        for outcome in outcomes:
            if isinstance(outcome, str):
                failures.append(outcome)  # to stop just as a task is handed out crashes joblib
            elif not failures:
                yield outcome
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
