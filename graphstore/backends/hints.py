"""Planner hints that keep Neo4j's query plans independent of its statistics.

Neo4j samples its indexes only occasionally. After a large save it takes a full index for a nearly
empty one, and may scan it once for each key. So a statement says where to start, in a comment that
Ladybug ignores and that `hinted` uncovers for Neo4j.
"""

from typing import Any

from ..schema import KEY
from .contract import Query

OPEN = "/*+"
CLOSE = "+*/"


def hint(cypher: str) -> str:
    """Mark Cypher as being for Neo4j only. It may change the plan, but never the result."""
    return f"{OPEN} {cypher} {CLOSE}"


def seek(node: str) -> str:
    """Hint that `node`, such as n:Run, be found by its key. Put this after the node's pattern.

    Only the indexes of keys are hinted, since the others may be absent.
    """
    return hint(f"USING INDEX SEEK {node}({KEY})")


def match_key(node: str, key: str) -> str:
    return f"MATCH ({node} {{{KEY}: {key}}}) {seek(node)}"


def each_key(label: str) -> str:
    """Match the node `n` for each key `k` in the parameter `$keys`."""
    return f"UNWIND $keys AS k {match_key(f'n:{label}', 'k')}"


def has_key(alias: str) -> str:
    """Require that a node has a key. IS NOT NULL would let the planner start at the whole index."""
    return f"coalesce({alias}.{KEY}, '') <> ''"


def hinted(query: Query) -> Query:
    """Turn the hints on. Use this only for our own statements, on a database with our schema."""

    def with_hints(cypher: str, /, **parameters: Any) -> list[dict[str, Any]]:
        return query(cypher.replace(OPEN, "").replace(CLOSE, ""), **parameters)

    return with_hints
