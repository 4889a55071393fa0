"""Taking runs out of the graph, with all that is theirs and nothing that is not."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

from truncopt import TruncOptError

from ..backends.contract import Backend, Query
from ..schema import ID_LENGTH, KEY, LINKS, OWNED, SHARED

Item = TypeVar("Item")
RUNS_AT_ONCE = 50
# CONTAINS adds nothing to USES, and has far more edges.
TO_SHARED = [link for link in LINKS if link[2] in SHARED and link[1] != "CONTAINS"]
# `n` belongs to one of some runs. This goes by key, so it also finds a damaged run's parts, and
# the range lets Neo4j use its index.
THEIRS = f"n.{KEY} >= $low AND n.{KEY} < $high AND left(n.{KEY}, {ID_LENGTH}) IN $ids"


def in_groups(items: Sequence[Item]) -> Iterator[Sequence[Item]]:
    """Few enough runs for one statement, and to keep others waiting only briefly."""
    return (items[start : start + RUNS_AT_ONCE] for start in range(0, len(items), RUNS_AT_ONCE))


def among(ids: Sequence[str]) -> dict[str, Any]:
    """The parameters of `THEIRS`. A slash sorts before "0"."""
    return {"ids": list(ids), "low": min(ids), "high": max(ids) + "0"}


def remove_runs(backend: Backend, query: Query, ids: Sequence[str]) -> dict[str, set[str]]:
    """Returns the keys of the shared nodes that they used, for `prune`."""
    used: dict[str, set[str]] = {label: set() for label in SHARED}
    for runs in map(among, in_groups(ids)):
        for start, kind, end in TO_SHARED:
            cypher = f"MATCH (n:{start})-[:{kind}]->(s:{end}) WHERE {THEIRS} RETURN s.{KEY} AS id"
            used[end] |= {row["id"] for row in query(cypher, **runs) if row["id"] is not None}
        for label in OWNED:
            rows = query(f"MATCH (n:{label}) WHERE {THEIRS} RETURN n.{KEY} AS id", **runs)
            remove_parts(backend, query, label, [row["id"] for row in rows])
    return used


def remove_parts(backend: Backend, query: Query, label: str, keys: list[str]) -> None:
    if keys and (linked := backend.foreign_edges(query, label, keys)):
        key, kind = min(linked.items())
        raise TruncOptError(
            f"The {label} node with {KEY} {key!r} has a {kind} relationship that TruncOpt did not "
            "make, and that would be lost with it. Remove that relationship in Neo4j first."
        )
    _delete(query, label, keys)


def prune(backend: Backend, query: Query, candidates: dict[str, set[str]]) -> None:
    for label, keys in candidates.items():
        _delete(query, label, unused(backend, query, label, keys))


def unused(backend: Backend, query: Query, label: str, keys: set[str]) -> list[str]:
    """Those shared nodes that neither a run nor a user has a link to."""
    for start, kind, end in TO_SHARED:
        if end == label and keys:
            rows = query(
                f"MATCH (n:{label}) WHERE n.{KEY} IN $keys "
                f"AND EXISTS {{ MATCH (n)<-[:{kind}]-(:{start}) }} RETURN n.{KEY} AS id",
                keys=sorted(keys),
            )
            keys = keys - {row["id"] for row in rows}
    return sorted(keys - backend.foreign_edges(query, label, sorted(keys)).keys())


def _delete(query: Query, label: str, keys: list[str]) -> None:
    if keys:
        query(f"UNWIND $keys AS k MATCH (n:{label} {{{KEY}: k}}) DETACH DELETE n", keys=keys)
