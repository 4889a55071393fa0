"""Prefetch in a second thread. That saves time because the databases release Python's GIL."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from truncopt._support.stopping import result_of

from ..backends.contract import Item


@contextmanager
def prefetched(groups: Iterable[list[Item]], count: int) -> Iterator[Iterator[list[Item]]]:
    """Iterate over `groups` while a thread produces up to `count` of them in advance.

    No group may be empty, since an empty list marks the end.
    """
    source = iter(groups)
    thread = ThreadPoolExecutor(1)

    def in_turn() -> Iterator[list[Item]]:
        coming = deque(thread.submit(lambda: next(source, [])) for _ in range(count))
        while group := result_of(coming.popleft()):
            coming.append(thread.submit(lambda: next(source, [])))
            yield group

    try:
        yield in_turn()
    finally:
        thread.shutdown(cancel_futures=True)
