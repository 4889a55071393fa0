"""Delete runs with every node that they own, and leave other runs' and users' nodes alone."""

from collections.abc import Sequence

from truncopt import TruncOptError

from ..backends.contract import Backend, Query, pages
from ..backends.hints import each_key
from ..backends.scope import Scope, by_key
from ..schema import KEY, LINKS, OWNED, SHARED

# The most nodes that one statement deletes.
KEYS_AT_ONCE = 10_000
# A database that must scan to find a range of keys looks for this many runs in each scan.
RUNS_PER_SCAN = 100
# The edges that keep a shared node in use. CONTAINS is left out, since it reaches the same
# variables as USES and has far more edges.
TO_SHARED = [link for link in LINKS if link[2] in SHARED and link[1] != "CONTAINS"]


def scopes_by_key(backend: Backend, ids: Sequence[str]) -> list[Scope]:
    runs_per_scope = 1 if backend.seeks_ranges else RUNS_PER_SCAN
    return [by_key(page) for page in pages(sorted(ids), runs_per_scope)]


def remove_runs(backend: Backend, query: Query, ids: Sequence[str]) -> dict[str, set[str]]:
    """Delete the runs' own nodes, and return the keys of the shared nodes that they used.

    Nodes are found by key, so that the detached parts of a damaged run go too. Pass the result to
    `prune`.
    """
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
    """Delete these nodes, unless a user has made a relationship to one of them."""
    for page in map(list, pages(keys, KEYS_AT_ONCE)):
        if linked := backend.foreign_edges(query, label, page):
            key, kind = min(linked.items())
            raise TruncOptError(
                f"The {label} node with {KEY} {key!r} has a {kind} relationship that TruncOpt did "
                "not make, and that would be lost with it. Remove that relationship in Neo4j first."
            )
        backend.discard(query, label, page)


def prune(backend: Backend, query: Query, candidates: dict[str, set[str]]) -> None:
    """Delete those of the candidate shared nodes that are no longer used."""
    for label, keys in candidates.items():
        if lost := unused(backend, query, label, keys):
            backend.discard(query, label, lost)


def unused(backend: Backend, query: Query, label: str, keys: set[str]) -> list[str]:
    """Return the keys of those shared nodes that neither a run nor a user has linked to."""
    for start, kind, end in TO_SHARED:
        if end == label and keys:
            rows = query(
                f"{each_key(label)} "
                f"WHERE EXISTS {{ MATCH (n)<-[:{kind}]-(:{start}) }} RETURN n.{KEY} AS id",
                keys=sorted(keys),
            )
            keys = keys - {row["id"] for row in rows}
    return sorted(keys - backend.foreign_edges(query, label, sorted(keys)).keys())
