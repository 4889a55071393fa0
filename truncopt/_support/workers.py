"""Run work on several threads or processes, with the same results and a clean stop on Ctrl-C."""

import functools
import os
import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from ..errors import TruncOptError
from .stopping import follow_parent, result_of

Item = TypeVar("Item")
Result = TypeVar("Result")
# The rows in one call of compiled code. Chosen by judgement: more would delay Ctrl-C, and fewer
# would add to the cost of the calls.
ROWS_AT_ONCE = 2**14

_controller = functools.cache(ThreadpoolController)
_worker = threading.local()


def one_blas_thread() -> AbstractContextManager[Any]:
    """Limit BLAS to one thread.

    Our products are too small to gain from more, and their rounding would depend on the number.
    """
    limit: AbstractContextManager[Any] = _controller().limit(limits=1, user_api="blas")
    return limit


@contextmanager
def threads(count: int) -> Iterator[Any]:
    """Give a `map` that uses this many threads. Leaving the block cancels their remaining work."""
    if count == 1:
        yield map
        return
    abandoned = threading.Event()
    pool = ThreadPoolExecutor(count, initializer=lambda: setattr(_worker, "abandoned", abandoned))

    def spread(function: Callable[..., Result], *columns: Iterable[Any]) -> Iterator[Result]:
        futures = deque(pool.submit(function, *row) for row in zip(*columns, strict=False))
        # Each future is let go once it has given its result, which may be large.
        return (result_of(futures.popleft()) for _ in range(len(futures)))

    try:
        yield spread
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def on_cores(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    way_out: str,
    prepare: Callable[[], object] = object,
    **options: Any,
) -> Generator[Result, None, None]:
    """Map a function over processes, with joblib's `options`.

    `way_out` is the advice to give if a worker dies. Each worker calls `prepare` as it starts.
    """
    from joblib import Parallel, delayed

    options |= {"initializer": _start_worker, "initargs": (os.getpid(), prepare)}
    outcomes = Parallel(batch_size=1, **options)(delayed(function)(item) for item in items)
    try:
        # Not `yield from`, which would close the outcomes before their warning is silenced.
        for outcome in outcomes:  # noqa: UP028
            yield outcome
    except BrokenProcessPool:
        raise TruncOptError(f"A worker died, perhaps for lack of memory. {way_out}") from None
    finally:
        with warnings.catch_warnings(action="ignore"):
            outcomes.close()


def in_pieces(
    function: Callable[..., Any], *arrays: NDArray[Any], size: int = ROWS_AT_ONCE
) -> NDArray[Any]:
    """Apply a compiled function of rows to `size` rows at a time, so that it can be interrupted.

    Only the main thread receives Ctrl-C, and not while it is inside compiled code.
    """
    pieces = []
    for start in range(0, max(len(arrays[0]), 1), size):  # empty arrays get one call too
        if hasattr(_worker, "abandoned") and _worker.abandoned.is_set():
            raise CancelledError
        pieces.append(function(*(array[start : start + size] for array in arrays)))
    return np.concatenate(pieces)


def _start_worker(parent: int, prepare: Callable[[], object]) -> None:
    follow_parent(parent)
    prepare()
