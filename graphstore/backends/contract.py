"""The interface that both back ends implement, and the types that it uses."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

from truncopt import TruncOptError

from ..schema import FORMAT, KEY, MARKER

Result = TypeVar("Result")
Item = TypeVar("Item")
Row = dict[str, Any]
EdgeKind = tuple[str, str, str]  # start, type, end
Edge = tuple[Any, ...]  # the keys of its ends, then its properties


class Parts(NamedTuple):
    """The nodes and edges that a change adds. The nodes in one list have the same properties."""

    nodes: list[tuple[str, list[Row]]]
    edges: dict[EdgeKind, list[Edge]]

    @property
    def edge_count(self) -> int:
        return sum(map(len, self.edges.values()))


class Query(Protocol):
    """Runs one statement inside a transaction."""

    def __call__(self, cypher: str, /, **parameters: Any) -> list[dict[str, Any]]: ...


class Reader(Protocol):
    """Runs `work` on one state of the store."""

    def __call__(self, work: Callable[[Query], Result], /) -> Result: ...


class Migration(Protocol):
    """Brings a store of an older format up to date. A back end calls it before its first write."""

    def __call__(self, read: Reader, commit: Query, /) -> Callable[[Query], None]:
        """Do the work that is harmless to the older format, and return the last step.

        `commit` may run each statement in a transaction of its own. The last step must run in one
        transaction, and is valid only if nobody else has written since this call began.
        """


class Backend(Protocol):
    """A database that holds a store."""

    location: str  # safe to print
    embedded: bool  # the database runs in this process; the object can be sent to a worker

    @property
    def capacity(self) -> int:
        """The total size of the runs that one transaction should take. See `records.size_of`."""

    def read(self, work: Callable[[Query], Result]) -> Result:
        """Run `work` on one state of the store, perhaps twice. An absent store reads as empty."""

    def write(self, work: Callable[[Query], Result]) -> Result:
        """Run `work` atomically, one writer at a time. It may be retried after a failure."""

    def ask(self, cypher: str, parameters: Mapping[str, Any]) -> list[dict[str, Any]]:
        """Run a user's statement read-only, and return its rows as plain Python values."""

    def check_writable(self) -> None:
        """Raise what a write would raise, as far as that can be known. Change nothing."""

    @property
    def seeks_ranges(self) -> bool:
        """Whether a range of keys is found without a scan."""

    def rehearse(self, work: Callable[[Query], object]) -> None:
        """Try a write and roll it back. Raise if another program's constraints would refuse it."""

    def add_in_bulk(self, query: Query, parts: Parts, *, alone: bool) -> Parts:
        """Add nodes and edges by the database's bulk method, and return those still to be added.

        `alone` says that the transaction removes nothing.
        """

    def discard(self, query: Query, label: str, keys: list[str]) -> None:
        """Take these nodes out of the store, with their edges."""

    def foreign_edges(self, query: Query, label: str, keys: list[str]) -> dict[str, str]:
        """Return, for each of these nodes that a user has linked to, the type of one such link."""

    def close(self) -> None: ...


def empty_query(cypher: str, /, **parameters: Any) -> list[dict[str, Any]]:
    """Answer any query with no rows. This stands for a store that does not exist yet."""
    return []


def pages(items: Sequence[Item], length: int) -> Iterator[Sequence[Item]]:
    """Cut a sequence into consecutive slices of at most `length` items."""
    return (items[start : start + length] for start in range(0, len(items), length))


def stored_format(query: Query, location: str = "") -> int:
    """Return the store's format, or 0 if the database holds no store. Refuse a newer format."""
    found = query(f"MATCH (m:{MARKER} {{{KEY}: 'store'}}) RETURN m.format AS format")
    if found and found[0]["format"] not in range(1, FORMAT + 1):
        raise TruncOptError(
            f"The store {location} has format {found[0]['format']}, and this TruncOpt reads "
            f"formats up to {FORMAT}. Upgrade TruncOpt. Nothing was changed."
        )
    return int(found[0]["format"]) if found else 0
