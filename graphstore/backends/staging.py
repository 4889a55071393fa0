"""More than one of Neo4j's transactions can hold: built unseen in several, then shown in one."""

import secrets

from ..schema import KEY
from .contract import Parts, Query, pages
from .hints import each_key

STAGED, STAMP = "TruncOptStaged", "truncopt_stage"
# The rest of a run is small. It is also all that the waiting transaction may have locked.
BULKY = ("Level", "Cluster", "Separator", "Variable")
NODES_AT_ONCE, EDGES_AT_ONCE = 2000, 20_000

# An element's id can pass to another node, but the stamp cannot.
STAGED_NODE = f"MATCH (n:{STAGED}) WHERE elementId(n) = row[0] AND n.{STAMP} = $stamp"


def staged(query: Query, commit: Query, parts: Parts) -> Parts:
    """Returns the rest. `query` holds the writers' lock, and `commit` commits each statement."""
    stamp, ids = secrets.token_hex(8), dict[str, dict[str, str]]()
    for label, rows in parts.nodes:
        for page in pages(rows, NODES_AT_ONCE) if label in BULKY else ():
            made = commit(
                f"UNWIND $rows AS row CREATE (n:{STAGED} {{{STAMP}: $stamp}}) SET n += row "
                f"RETURN row.{KEY} AS key, elementId(n) AS id",
                rows=page,
                stamp=stamp,
            )
            ids.setdefault(label, {}).update((row["key"], row["id"]) for row in made)
    ends = ids | {"Variable": ids.get("Variable", {}) | _stored_variables(query, parts)}
    for (start, kind, end), edges in parts.edges.items():
        for some in pages(edges, EDGES_AT_ONCE) if start in BULKY else ():
            commit(
                f"UNWIND $rows AS row {STAGED_NODE} WITH n, row "
                f"MATCH (m) WHERE elementId(m) = row[1] CREATE (n)-[:{kind}]->(m)",
                rows=[[ends[start][a], ends[end][b]] for a, b in some],
                stamp=stamp,
            )
    for label, by_key in ids.items():
        shown = f"UNWIND $rows AS row {STAGED_NODE} REMOVE n:{STAGED}, n.{STAMP} SET n:{label}"
        for found in pages(list(by_key.values()), NODES_AT_ONCE):
            query(shown, rows=[[one] for one in found], stamp=stamp)
    return Parts(
        [(label, rows) for label, rows in parts.nodes if label not in BULKY],
        {link: edges for link, edges in parts.edges.items() if link[0] not in BULKY},
    )


def _stored_variables(query: Query, parts: Parts) -> dict[str, str]:
    rows = query(
        f"{each_key('Variable')} RETURN k, elementId(n) AS id",
        keys=list({edge[1] for edge in parts.edges["Run", "USES", "Variable"]}),
    )
    return {row["k"]: row["id"] for row in rows}
