"""Write more to Neo4j than one transaction can hold, and still make it appear atomically.

The nodes are created in several transactions under a temporary label that no query reads. The main
transaction then gives them their real labels.
"""

import secrets

from ..schema import KEY
from .contract import Parts, Query, pages
from .hints import each_key

# The temporary label, and the property that says which write a staged node belongs to.
STAGED = "TruncOptStaged"
STAMP = "truncopt_stage"
# The labels that are staged. The rest of a run is small, and the main transaction may hold locks on
# it.
BULKY = ("Level", "Cluster", "Separator", "Variable")
# The size of one staging transaction. It trades the server's heap against the number of commits.
NODES_AT_ONCE = 2000
EDGES_AT_ONCE = 20_000

# Neo4j may reuse a deleted node's element id, so the stamp is checked as well.
STAGED_NODE = f"MATCH (n:{STAGED}) WHERE elementId(n) = row[0] AND n.{STAMP} = $stamp"


def add_by_staging(query: Query, commit: Query, parts: Parts) -> Parts:
    """Stage the bulky parts, label them in the main transaction, and return the other parts.

    `query` runs in the main transaction, which holds the writers' lock. `commit` runs each
    statement in a transaction of its own.
    """
    stamp = secrets.token_hex(8)
    ids: dict[str, dict[str, str]] = {}  # element ids by label and key
    for label, rows in parts.nodes:
        if label not in BULKY:
            continue
        for page in pages(rows, NODES_AT_ONCE):
            made = commit(
                f"UNWIND $rows AS row CREATE (n:{STAGED} {{{STAMP}: $stamp}}) SET n += row "
                f"RETURN row.{KEY} AS key, elementId(n) AS id",
                rows=page,
                stamp=stamp,
            )
            ids.setdefault(label, {}).update((row["key"], row["id"]) for row in made)
    ends = ids | {"Variable": ids.get("Variable", {}) | _stored_variables(query, parts)}
    for (start, kind, end), edges in parts.edges.items():
        if start not in BULKY:
            continue
        for some in pages(edges, EDGES_AT_ONCE):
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
