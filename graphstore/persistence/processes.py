"""Share a long read between two processes, for work whose time is spent in Python."""

import gc
import warnings
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from functools import partial

from joblib import cpu_count

from truncopt import TruncOptError, TruncOptWarning
from truncopt._support.workers import on_cores
from truncopt.errors import unworded

from ..backends.contract import Item

# One reads while the other computes. A third would only wait for the store's lock.
WORKERS = 2


def in_processes(
    work: Callable[[Item], list[str]], items: Iterable[Item]
) -> Generator[list[str], None, None]:
    """Apply `work` to each item in worker processes, in order. Closing the generator ends them."""
    failures: list[str] = []
    outcomes = on_cores(
        partial(_attempt, work),
        (item for item in items if not failures),
        way_out="Nothing was changed, so try again.",
        n_jobs=min(WORKERS, cpu_count()),
        backend="loky",
        return_as="generator",
        prepare=_prepare,
    )
    with closing(outcomes):
        for outcome in outcomes:
            if isinstance(outcome, str):
                failures.append(outcome)  # raising while a task is dispatched crashes joblib
            elif not failures:
                yield outcome
    if failures:
        raise TruncOptError(failures[0])


def _prepare() -> None:
    gc.set_threshold(50_000)  # there are millions of rows, and they form no cycles
    warnings.simplefilter("ignore", TruncOptWarning)  # the workers wait for each other's lock


def _attempt(work: Callable[[Item], list[str]], item: Item) -> list[str] | str:
    """Return the result of `work`, or the text of its error."""
    try:
        return work(item)
    except TruncOptError as error:
        return unworded(error)
