"""The nodes and edges of some runs as they stand, sound or not."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from ..backends.contract import EdgeKind, Query, Row, stored_format
from ..backends.hints import each_key
from ..backends.scope import Scope, by_key, of_runs
from ..schema import EDGES, FORMAT, ID_LENGTH, KEY, LINKS, NEW_IN_FORMAT_2, NODES, OWNED, SKETCH
from .shape import Graph

# The way from a run `r` to each kind of its parts.
LEVEL = "(r:Run)-[:HAS_LEVEL]->"
PATHS = {
    "Run": "",
    "Level": LEVEL,
    "Cluster": f"{LEVEL}(:Level)-[:HAS_CLUSTER]->",
    "Separator": f"{LEVEL}(:Level)-[:HAS_SEPARATOR]->",
    "UnusedColumn": "(r:Run)-[:LEFT_OUT]->",
    "Tag": "(r:Run)-[:TAGGED]->",
    "Score": "(r:Run)-[:HAS_SCORE]->",
}
SHARED_BY = {"FITTED_ON": "Dataset", "SCORED_ON": "Dataset", "IN_BATCH": "Batch"}


def columns(alias: str, label: str, version: int, names: Iterable[str] | None = None) -> str:
    """A node's properties, in a store of this format."""

    def value(name: str) -> str:
        if version == FORMAT or name not in NEW_IN_FORMAT_2.get(label, ()):
            return f"{alias}.`{name}`"
        was_average = f"CASE WHEN {alias}.estimator IS NOT NULL THEN 'average' END"
        return was_average if name == "ties" else "NULL"

    return ", ".join(f"{value(name)} AS `{name}`" for name in names or NODES[label])


def keyed(query: Query, label: str, keys: Collection[str], values: str) -> dict[str, Row]:
    """Those of these nodes that exist, as `n`."""
    cypher = f"{each_key(label)} RETURN k, {values}"
    return {row.pop("k"): row for row in query(cypher, keys=list(keys))} if keys else {}


def subgraphs(
    query: Query,
    ids: Sequence[str],
    labels: Iterable[str] = OWNED,
    links: Iterable[EdgeKind] = LINKS,
    *,
    unlinked: bool = False,
) -> dict[str, Graph]:
    """By run, with its datasets and its batch. To find `unlinked` parts too is slower."""
    graphs: dict[str, Graph] = defaultdict(Graph)
    scope, version = by_key(ids) if unlinked else of_runs(query, ids), stored_format(query)
    for label in labels:
        if label == SKETCH:
            found = keyed(query, label, ids if version > 1 else (), columns("n", label, version))
        else:
            pattern, n = _start(label, unlinked=unlinked)
            rows = scope.ask(query, pattern, f"{n}.{KEY} AS k, {columns(n, label, version)}", n)
            found = {row.pop("k"): row for row in rows}
        for key, row in found.items():
            graphs[key[:ID_LENGTH]].nodes[label][key] = row
    for link in links:
        _add_edges(query, graphs, scope, link, unlinked=unlinked)
        if label := SHARED_BY.get(link[1], ""):
            used = [(graph, edge[1]) for graph in graphs.values() for edge in graph.edges[link]]
            found = keyed(query, label, {key for _, key in used}, columns("n", label, version))
            for graph, key in used:
                graph.nodes[label][key] = found[key]
    return graphs


def _start(label: str, *, unlinked: bool) -> tuple[str, str]:
    """A pattern that ends in a node of this label, and that node's alias."""
    alias = "r" if label == "Run" and not unlinked else "n"
    return f"{'' if unlinked else PATHS[label]}({alias}:{label})", alias


def _add_edges(
    query: Query, graphs: dict[str, Graph], scope: Scope, link: EdgeKind, *, unlinked: bool
) -> None:
    start, kind, end = link
    pattern, n = _start(start, unlinked=unlinked)
    pattern += f"-[e:{kind}]->(m:{end})"
    if names := EDGES[kind][1]:
        values = f"{n}.{KEY} AS a, m.{KEY} AS b" + "".join(f", e.`{x}` AS `{x}`" for x in names)
        for row in scope.ask(query, pattern, values, n, "m"):
            graphs[row["a"][:ID_LENGTH]].edges[link].append(tuple(row.values()))
        return
    # One row a run, and one text an edge: rows are dear, and two lists need not keep in step.
    values = f"left({n}.{KEY}, {ID_LENGTH}) AS id, collect({n}.{KEY} + '\t' + m.{KEY}) AS edges"
    for row in scope.ask(query, pattern, values, n, "m"):
        graphs[row["id"]].edges[link] = [ends.partition("\t")[::2] for ends in row["edges"]]
