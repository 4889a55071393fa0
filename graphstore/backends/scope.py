"""Restrict a query to some runs, so that neither database reads the nodes of the others."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..schema import ID_LENGTH, KEY
from .contract import Query
from .hints import has_key, match_key, seek

CREATED = "coalesce(r.created, '')"


class Scope(NamedTuple):
    """A WHERE condition that selects some runs, with its parameters.

    A condition is used because, after an UNWIND of the ids, Ladybug would scan all edges.
    """

    condition: str
    parameters: dict[str, Any]

    def ask(self, query: Query, pattern: str, values: str, *ours: str) -> list[dict[str, Any]]:
        """Match `pattern`, which must start at the condition's node, and return `values`.

        `ours` lists the aliases that must be TruncOpt's nodes. Users may link nodes of their own to
        a run, even with the same labels.
        """
        start = pattern[1 : pattern.index(")")]
        where = " AND ".join([self.condition, *map(has_key, ours)])
        cypher = f"MATCH {pattern} {seek(start)} WHERE {where} RETURN {values}"
        return query(cypher, **self.parameters)


def of_runs(query: Query, ids: Sequence[str]) -> Scope:
    """Select the Run nodes `r` that have these ids.

    Ladybug compares every run with the whole list, so a cheap test of the creation time comes
    first.
    """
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
    """Select the nodes `n` whose keys belong to these runs, whether or not they are linked.

    Neo4j finds the range of keys in its index, and Ladybug scans for it.
    """
    return Scope(
        f"n.{KEY} >= $low AND n.{KEY} < $high AND left(n.{KEY}, {ID_LENGTH}) IN $ids",
        {"ids": list(ids), "low": min(ids), "high": max(ids) + "0"},  # a slash sorts before "0"
    )
