"""Keeping Neo4j's plans independent of its statistics.

It samples its indexes only now and then. After a large save it takes a full index for a nearly
empty one, and may scan that once for each key. So a statement says where it starts, in a comment
that Ladybug skips.
"""

from typing import Any

from ..schema import KEY
from .contract import Query

OPEN, CLOSE = "/*+", "+*/"


def hint(cypher: str) -> str:
    """It may change how Neo4j finds the answer, never the answer."""
    return f"{OPEN} {cypher} {CLOSE}"


def seek(node: str) -> str:
    """Follows a pattern that has a `node` such as n:Run. Other indexes than keys' may be absent."""
    return hint(f"USING INDEX SEEK {node}({KEY})")


def match_key(node: str, key: str) -> str:
    return f"MATCH ({node} {{{KEY}: {key}}}) {seek(node)}"


def each_key(label: str) -> str:
    """`n` is the node of each `k` among `$keys`."""
    return f"UNWIND $keys AS k {match_key(f'n:{label}', 'k')}"


def has_key(alias: str) -> str:
    """IS NOT NULL would offer the whole index as a second place to start."""
    return f"coalesce({alias}.{KEY}, '') <> ''"


def hinted(query: Query) -> Query:
    """For our own statements, on a database that has our constraints."""

    def with_hints(cypher: str, /, **parameters: Any) -> list[dict[str, Any]]:
        return query(cypher.replace(OPEN, "").replace(CLOSE, ""), **parameters)

    return with_hints
