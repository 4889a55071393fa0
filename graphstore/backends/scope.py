"""Naming some runs in a query, so that neither engine reads the parts of the others."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..schema import ID_LENGTH, KEY
from .contract import Query
from .hints import has_key, match_key, seek

CREATED = "coalesce(r.created, '')"


class Scope(NamedTuple):
    """A condition for the WHERE of one pattern. After an UNWIND, Ladybug would scan all edges."""

    condition: str
    parameters: dict[str, Any]

    def ask(self, query: Query, pattern: str, values: str, *ours: str) -> list[dict[str, Any]]:
        """The pattern starts at the condition's node.

        Users may link nodes of their own to `ours`, even with the same labels.
        """
        start = pattern[1 : pattern.index(")")]
        where = " AND ".join([self.condition, *map(has_key, ours)])
        cypher = f"MATCH {pattern} {seek(start)} WHERE {where} RETURN {values}"
        return query(cypher, **self.parameters)


def of_runs(query: Query, ids: Sequence[str]) -> Scope:
    """`r` is one of them. Ladybug holds each run against the whole list, so times come first."""
    if len(ids) == 1:
        return Scope(f"r.{KEY} = $id", {"id": ids[0]})
    found = f"UNWIND $ids AS id {match_key('r:Run', 'id')}"
    rows = query(f"{found} RETURN min({CREATED}) AS first, max({CREATED}) AS last", ids=[*ids])
    times = [time or "" for row in rows for time in row.values()] or [""]
    return Scope(
        f"{CREATED} >= $first AND {CREATED} <= $last AND r.{KEY} IN $ids",
        {"first": min(times), "last": max(times), "ids": list(ids)},
    )


def by_key(ids: Sequence[str]) -> Scope:
    """`n` belongs to one of them, linked or not. Neo4j seeks the range, and Ladybug scans."""
    return Scope(
        f"n.{KEY} >= $low AND n.{KEY} < $high AND left(n.{KEY}, {ID_LENGTH}) IN $ids",
        {"ids": list(ids), "low": min(ids), "high": max(ids) + "0"},  # a slash sorts before "0"
    )
