"""Read the nodes and edges of runs exactly as they are stored, even if they are damaged."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from ..backends.contract import EdgeKind, Query, Row, stored_format
from ..backends.hints import each_key
from ..backends.scope import Scope, by_key, of_runs
from ..schema import CAPTION, EDGES, ID_LENGTH, KEY, LINKS, NODES, OWNED, SKETCH, properties_in
from .shape import Graph

# The way from a run `r` to each kind of its parts.
LEVEL = "(r:Run)-[:HAS_LEVEL]->"
PATHS = {
    "Run": "",
    "Level": LEVEL,
    "Cluster": f"{LEVEL}(:Level)-[:HAS_CLUSTER]->",
    "Separator": f"{LEVEL}(:Level)-[:HAS_SEPARATOR]->",
    "UnusedColumn": "(r:Run)-[:LEFT_OUT]->",
    "Margin": "(r:Run)-[:HAS_MARGIN]->",
    "Tag": "(r:Run)-[:TAGGED]->",
    "Score": "(r:Run)-[:HAS_SCORE]->",
}
# The relationship types whose shared end node is read along with the run.
SHARED_BY = {"FITTED_ON": "Dataset", "SCORED_ON": "Dataset", "IN_BATCH": "Batch"}


def columns(alias: str, label: str, version: int, names: Iterable[str] | None = None) -> str:
    """Write the RETURN items for a node's properties, in a store of format `version`."""
    stored = properties_in(version, label)

    def value(name: str) -> str:
        if name in stored:
            return f"{alias}.`{name}`"
        # Format 1 did not record `ties`, since every fit gave tied values their average rank.
        was_average = f"CASE WHEN {alias}.estimator IS NOT NULL THEN 'average' END"
        return was_average if name == "ties" else "NULL"

    return ", ".join(f"{value(name)} AS `{name}`" for name in names or NODES[label])


def nodes_by_key(query: Query, label: str, keys: Collection[str], values: str) -> dict[str, Row]:
    """Return `values`, which refer to the node as `n`, for each of these keys that exists."""
    cypher = f"{each_key(label)} RETURN k, {values}"
    return {row.pop("k"): row for row in query(cypher, keys=list(keys))} if keys else {}


def subgraphs(
    query: Query,
    ids: Sequence[str],
    labels: Iterable[str] = OWNED,
    links: Iterable[EdgeKind] = LINKS,
    *,
    unlinked: bool = False,
    captions: bool = False,
) -> dict[str, Graph]:
    """Return each run's graph by its id, including its datasets and its batch.

    With `unlinked`, parts are found by their keys and not through the run's relationships. That is
    slower, but also finds those that have become detached. The captions of clusters and
    separators are long and only repeat other data, so they are read only on request.
    """
    graphs: dict[str, Graph] = defaultdict(Graph)
    scope, version = by_key(ids) if unlinked else of_runs(query, ids), stored_format(query)
    # An older format has no table for a label that came later.
    for label in (label for label in labels if properties_in(version, label)):
        if label == SKETCH:
            found = nodes_by_key(query, label, ids, columns("n", label, version))
        else:
            pattern, n = _start(label, unlinked=unlinked)
            names = [name for name in NODES[label] if captions or name != CAPTION]
            values = f"{n}.{KEY} AS k, {columns(n, label, version, names)}"
            rows = scope.ask(query, pattern, values, n)
            found = {row.pop("k"): row for row in rows}
        for key, row in found.items():
            graphs[key[:ID_LENGTH]].nodes[label][key] = row
    for link in (link for link in links if properties_in(version, link[2])):
        _add_edges(query, graphs, scope, link, unlinked=unlinked)
        if label := SHARED_BY.get(link[1], ""):
            used = [(graph, edge[1]) for graph in graphs.values() for edge in graph.edges[link]]
            found = nodes_by_key(
                query, label, {key for _, key in used}, columns("n", label, version)
            )
            for graph, key in used:
                if key in found:  # a damaged index may have lost it
                    graph.nodes[label][key] = found[key]
    return graphs


def _start(label: str, *, unlinked: bool) -> tuple[str, str]:
    """Return a pattern that ends in a node of this label, and that node's alias."""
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
    # Rows are slow to fetch, so each run has one. Both ends of an edge go into one text, because
    # two collected lists are not guaranteed to have the same order.
    values = f"left({n}.{KEY}, {ID_LENGTH}) AS id, collect({n}.{KEY} + '\t' + m.{KEY}) AS edges"
    for row in scope.ask(query, pattern, values, n, "m"):
        graphs[row["id"]].edges[link] = [ends.partition("\t")[::2] for ends in row["edges"]]
