"""The graph as it stands, sound or not, for `check`."""

from collections import defaultdict
from collections.abc import Sequence

from truncopt.errors import quoted

from ..backends.contract import Backend, Query
from ..schema import EDGES, ID_LENGTH, KEY, LINKS, OWNED, SHARED
from .catalogue import every
from .loading import ours, properties
from .removing import THEIRS, among, unused
from .writing import Graph


def stray_nodes(backend: Backend, query: Query) -> list[str]:
    """The faults that are no single run's."""

    def keys(label: str, key: str = f"n.{KEY}") -> set[str]:
        return {row["id"] for row in every(query, label, f"DISTINCT {key} AS id")}

    faults, runs = [], keys("Run")
    for label in OWNED:
        if lost := sorted(keys(label, f"left(n.{KEY}, {ID_LENGTH})") - runs):
            faults.append(f"{label} nodes of absent runs: {quoted(lost)}.")
    for label in SHARED:
        if lost := unused(backend, query, label, keys(label)):
            faults.append(f"{label} nodes that no run uses: {quoted(lost)}.")
    places = query(
        f"MATCH (r:Run)-[m:IN_BATCH]->(b:Batch) {ours('r')} "
        "RETURN b.name AS batch, m.position AS position, count(r) AS runs"
    )
    clash = "Batch {batch!r} has {runs} runs at position {position}."
    return faults + [clash.format(**row) for row in places if row["runs"] > 1]


def stored_graphs(query: Query, ids: Sequence[str]) -> dict[str, Graph]:
    graphs: dict[str, Graph] = defaultdict(Graph)
    for label in OWNED:
        for row in query(f"MATCH (n:{label}) WHERE {THEIRS} RETURN n", **among(ids)):
            key = row["n"][KEY]
            graphs[key.partition("/")[0]].nodes[label][key] = properties(row["n"], label)
    for start, kind, end in LINKS:
        values = "".join(f", e.`{name}` AS `{name}`" for name in EDGES[kind][1])
        rows = query(
            f"MATCH (n:{start}) WHERE {THEIRS} WITH n MATCH (n)-[e:{kind}]->(m:{end}) "
            f"RETURN n.{KEY} AS a, m.{KEY} AS b{values}",
            **among(ids),
        )
        for row in rows:
            if row["b"] is not None:
                graphs[row["a"].partition("/")[0]].edges[start, kind, end].append(row)
    return graphs
