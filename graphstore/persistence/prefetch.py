"""Fetching what comes next in a second thread, since an engine works without Python's lock."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from ..backends.contract import Item


@contextmanager
def ahead(groups: Iterable[list[Item]], count: int) -> Iterator[Iterator[list[Item]]]:
    """The same groups, none of them empty, made up to `count` before they are due."""
    source, thread = iter(groups), ThreadPoolExecutor(1)

    def in_turn() -> Iterator[list[Item]]:
        coming = deque(thread.submit(lambda: next(source, [])) for _ in range(count))
        while group := coming.popleft().result():
            coming.append(thread.submit(lambda: next(source, [])))
            yield group

    try:
        yield in_turn()
    finally:
        thread.shutdown(cancel_futures=True)
