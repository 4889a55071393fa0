"""Taking runs out of the graph, with all that is theirs and nothing that is not."""

from collections.abc import Sequence

from truncopt import TruncOptError

from ..backends.contract import Backend, Query, pages
from ..backends.hints import each_key
from ..backends.scope import Scope, by_key
from ..schema import KEY, LINKS, OWNED, SHARED

KEYS_AT_ONCE, RUNS_A_SCAN = 10_000, 100
# CONTAINS adds nothing to USES, and has far more edges.
TO_SHARED = [link for link in LINKS if link[2] in SHARED and link[1] != "CONTAINS"]


def scopes_by_key(backend: Backend, ids: Sequence[str]) -> list[Scope]:
    return [by_key(page) for page in pages(sorted(ids), 1 if backend.seeks_ranges else RUNS_A_SCAN)]


def remove_runs(backend: Backend, query: Query, ids: Sequence[str]) -> dict[str, set[str]]:
    """By key, to find a damaged run's parts too. Returns the shared nodes' keys, for `prune`."""
    used: dict[str, set[str]] = {label: set() for label in SHARED}
    scopes = scopes_by_key(backend, ids)

    def keys(pattern: str, alias: str) -> list[str]:
        values = f"DISTINCT {alias}.{KEY} AS id"
        return [row["id"] for scope in scopes for row in scope.ask(query, pattern, values, alias)]

    for start, kind, end in TO_SHARED:
        used[end].update(keys(f"(n:{start})-[:{kind}]->(s:{end})", "s"))
    for label in OWNED:
        remove_parts(backend, query, label, keys(f"(n:{label})", "n"))
    return used


def remove_and_prune(backend: Backend, ids: Sequence[str], query: Query) -> None:
    prune(backend, query, remove_runs(backend, query, ids))


def remove_parts(backend: Backend, query: Query, label: str, keys: list[str]) -> None:
    for page in map(list, pages(keys, KEYS_AT_ONCE)):
        if linked := backend.foreign_edges(query, label, page):
            key, kind = min(linked.items())
            raise TruncOptError(
                f"The {label} node with {KEY} {key!r} has a {kind} relationship that TruncOpt did "
                "not make, and that would be lost with it. Remove that relationship in Neo4j first."
            )
        backend.discard(query, label, page)


def prune(backend: Backend, query: Query, candidates: dict[str, set[str]]) -> None:
    for label, keys in candidates.items():
        if lost := unused(backend, query, label, keys):
            backend.discard(query, label, lost)


def unused(backend: Backend, query: Query, label: str, keys: set[str]) -> list[str]:
    """Those shared nodes that neither a run nor a user has a link to."""
    for start, kind, end in TO_SHARED:
        if end == label and keys:
            rows = query(
                f"{each_key(label)} "
                f"WHERE EXISTS {{ MATCH (n)<-[:{kind}]-(:{start}) }} RETURN n.{KEY} AS id",
                keys=sorted(keys),
            )
            keys = keys - {row["id"] for row in rows}
    return sorted(keys - backend.foreign_edges(query, label, sorted(keys)).keys())
