"""What every back end does."""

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
    """What a change adds. The rows of one list of nodes have one shape."""

    nodes: list[tuple[str, list[Row]]]
    edges: dict[EdgeKind, list[Edge]]

    @property
    def edge_count(self) -> int:
        return sum(map(len, self.edges.values()))


class Query(Protocol):
    """Runs one statement inside a transaction."""

    def __call__(self, cypher: str, /, **parameters: Any) -> list[dict[str, Any]]: ...


class Backend(Protocol):
    location: str  # safe to print
    embedded: bool  # its engine works in our process, and it can be handed to another

    @property
    def room(self) -> int:
        """The total size of the runs that one transaction should take. See `records.size_of`."""

    def read(self, work: Callable[[Query], Result]) -> Result:
        """Run `work` on one state of the store, perhaps twice. An absent store reads as empty."""

    def write(self, work: Callable[[Query], Result]) -> Result:
        """Run `work` whole or not at all, one writer at a time. It may be run again on a fault."""

    def ask(self, cypher: str, parameters: Mapping[str, Any]) -> list[dict[str, Any]]:
        """Run a user's statement read-only, and answer in plain values."""

    def check_writable(self) -> None:
        """Raise what a write would raise, as far as that can be known. Change nothing."""

    @property
    def seeks_ranges(self) -> bool:
        """Whether a range of keys is found without a scan."""

    def rehearse(self, work: Callable[[Query], object]) -> None:
        """Raise if another program's rules would refuse this write. Change nothing."""

    def add_in_bulk(self, query: Query, parts: Parts, *, alone: bool) -> Parts:
        """Add many runs' parts, and return those left. `alone`: the transaction removes none."""

    def discard(self, query: Query, label: str, keys: list[str]) -> None:
        """Take these nodes out of the store, with their edges."""

    def foreign_edges(self, query: Query, label: str, keys: list[str]) -> dict[str, str]:
        """For each of these nodes that a user has linked to, the type of such a link."""

    def close(self) -> None: ...


def nothing(cypher: str, /, **parameters: Any) -> list[dict[str, Any]]:
    """The answer to any query on a store that does not exist yet."""
    return []


def pages(items: Sequence[Item], length: int) -> Iterator[Sequence[Item]]:
    return (items[start : start + length] for start in range(0, len(items), length))


def stored_format(query: Query, location: str = "") -> int:
    """0 if the database holds no store. One of a later format is refused."""
    found = query(f"MATCH (m:{MARKER} {{{KEY}: 'store'}}) RETURN m.format AS format")
    if found and found[0]["format"] not in range(1, FORMAT + 1):
        raise TruncOptError(
            f"The store {location} has format {found[0]['format']}, and this TruncOpt reads "
            f"formats up to {FORMAT}. Upgrade TruncOpt. Nothing was changed."
        )
    return int(found[0]["format"]) if found else 0
