"""Using more cores, in ways that change no result and stop on Ctrl-C."""

import functools
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

ROWS_AT_ONCE = 2**14

_controller = functools.cache(ThreadpoolController)
_worker = threading.local()


def one_blas_thread() -> AbstractContextManager[Any]:
    """Our products are too small to share, and a shared sum rounds by the number of threads."""
    limit: AbstractContextManager[Any] = _controller().limit(limits=1, user_api="blas")
    return limit


@contextmanager
def threads(count: int) -> Iterator[Any]:
    """A `map` over that many threads."""
    if count == 1:
        yield map
        return
    abandoned = threading.Event()
    pool = ThreadPoolExecutor(count, initializer=lambda: setattr(_worker, "abandoned", abandoned))
    try:
        yield pool.map
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def in_pieces(
    function: Callable[..., Any], *arrays: NDArray[Any], size: int = ROWS_AT_ONCE
) -> NDArray[Any]:
    """A compiled function of each row, with a chance to stop between pieces.

    Only the main thread hears Ctrl-C, and none does inside such a call.
    """
    pieces = []
    for start in range(0, len(arrays[0]) or 1, size):
        if hasattr(_worker, "abandoned") and _worker.abandoned.is_set():
            raise CancelledError
        pieces.append(function(*(array[start : start + size] for array in arrays)))
    return np.concatenate(pieces)


def leave_interrupts_to_caller() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
