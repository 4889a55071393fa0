"""A run as nodes and edges, and the statements that create them."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from truncopt import Cluster
from truncopt.provenance import Dataset
from truncopt.rows import plain
from truncopt.structure import Levels

from ..backends.contract import Query
from ..records import Record, Score
from ..schema import KEY, NODES, SHARED

NodeRef = tuple[str, str]  # label, key

# Neither engine may see a NumPy scalar, or an int in a column of floats.
AS_TYPE: dict[str, Callable[[Any], Any]] = {
    "STRING": str,
    "INT64": int,
    "DOUBLE": float,
    "BOOLEAN": bool,
    "DOUBLE[]": lambda values: list(map(float, values)),
    "STRING[]": lambda values: list(map(str, values)),
}


class Graph:
    """Collects nodes and edges, to write those of one kind in one statement."""

    def __init__(self) -> None:
        self.nodes: dict[str, dict[str, dict[str, Any]]] = defaultdict(dict)
        self.edges: dict[tuple[str, str, str], list[dict[str, Any]]] = defaultdict(list)

    def node(self, label: str, key: str, /, **properties: Any) -> NodeRef:
        self.nodes[label][key] = {KEY: key} | {
            name: AS_TYPE[kind](properties[name])
            for name, kind in NODES[label].items()
            if properties.get(name) is not None  # and an empty list has no type in Ladybug
            and (properties[name] or not kind.endswith("[]"))
        }
        return label, key

    def edge(self, start: NodeRef, kind: str, end: NodeRef, /, **properties: Any) -> None:
        self.edges[start[0], kind, end[0]].append({"a": start[1], "b": end[1], **properties})

    def write(self, query: Query) -> None:
        for label, by_key in self.nodes.items():
            present = present_keys(query, label, list(by_key)) if label in SHARED else set()
            # Ladybug types a list by its first row, so rows go in groups of one shape.
            shapes = defaultdict(list)
            for key, row in by_key.items():
                if key not in present:
                    shapes[tuple(row)].append(row)
            for shape, rows in shapes.items():
                query(f"UNWIND $rows AS row CREATE (:{label} {_from_row(shape)})", rows=rows)
        for (start, kind, end), rows in self.edges.items():
            properties = _from_row(tuple(rows[0])[2:])
            query(
                f"UNWIND $rows AS row "
                f"MATCH (a:{start} {{{KEY}: row.a}}) WITH a, row "
                f"MATCH (b:{end} {{{KEY}: row.b}}) CREATE (a)-[:{kind} {properties}]->(b)",
                rows=rows,
            )


def _from_row(names: tuple[str, ...]) -> str:
    return "{" + ", ".join(f"`{name}`: row.`{name}`" for name in names) + "}" if names else ""


def present_keys(query: Query, label: str, keys: list[str]) -> set[str]:
    cypher = f"UNWIND $keys AS k MATCH (n:{label} {{{KEY}: k}}) RETURN n.{KEY} AS id"
    return {row["id"] for row in query(cypher, keys=keys)}


def record_graph(*records: Record) -> Graph:
    graph = Graph()
    for record in records:
        _add_record(graph, record)
    return graph


def _add_record(graph: Graph, record: Record) -> None:
    fit = record.fit
    run = graph.node(
        "Run",
        record.id,
        name=record.name,
        created=record.created,
        level=fit.level,
        weight=fit.weight,
        **plain(fit.settings),
        **plain(fit.origin),
    )
    if fit.dataset:
        graph.edge(run, "FITTED_ON", _dataset(graph, fit.dataset))
    for position, name in enumerate(fit.variables):
        graph.edge(run, "USES", graph.node("Variable", name, name=name), position=position)
    for position, (name, reason) in enumerate(fit.origin.columns_left_out):
        key = f"{record.id}/{position}"
        column = graph.node("UnusedColumn", key, name=name, reason=reason, position=position)
        graph.edge(run, "LEFT_OUT", column)
    _add_levels(graph, run, fit.levels)
    add_tags(graph, record.id, record.tags)
    for score in record.scores:
        add_score(graph, record.id, score)
    if member := record.membership:
        batch = graph.node("Batch", member.batch.name, **plain(member.batch))
        graph.edge(run, "IN_BATCH", batch, position=member.position, label=member.label)


def add_tags(graph: Graph, run_id: str, tags: Mapping[str, str]) -> None:
    for name, value in tags.items():
        tag = graph.node("Tag", tag_key(run_id, name), name=name, value=value)
        graph.edge(("Run", run_id), "TAGGED", tag)


def tag_key(run_id: str, name: str) -> str:
    return f"{run_id}/{name}"


def score_key(run_id: str, score: Score) -> str:
    """A run has one score for each table and estimator setting."""
    key = f"{run_id}/{score.dataset.fingerprint}/{score.estimator}/{score.families}/{score.seed}"
    discrete = hashlib.sha256(json.dumps(sorted(score.discrete)).encode()).hexdigest()
    return f"{key}/{discrete[:16]}" if score.discrete else key


def add_score(graph: Graph, run_id: str, score: Score) -> None:
    node = graph.node("Score", score_key(run_id, score), weight=score.weights[-1], **plain(score))
    graph.edge(("Run", run_id), "HAS_SCORE", node)
    graph.edge(node, "SCORED_ON", _dataset(graph, score.dataset))


def _dataset(graph: Graph, dataset: Dataset) -> NodeRef:
    return graph.node("Dataset", dataset.fingerprint, **plain(dataset))


def _add_levels(graph: Graph, run: NodeRef, levels: Levels) -> None:
    below: dict[tuple[str, ...], NodeRef] = {}
    for size, tree in levels.items():
        key = f"{run[1]}/{size}"
        level = graph.node("Level", key, level=size, weight=tree.weight)
        graph.edge(run, "HAS_LEVEL", level)
        separators, clusters = {}, {}
        for index, separator in enumerate(tree.separators):
            node = graph.node("Separator", f"{key}/{index}", **plain(separator))
            separators[separator.variables] = node
            graph.edge(level, "HAS_SEPARATOR", node)
        for index, cluster in enumerate(tree.clusters):
            node = graph.node("Cluster", f"{key}/{index}", **_cluster_properties(cluster))
            clusters[cluster.variables] = node
            graph.edge(level, "HAS_CLUSTER", node)
            for parent in cluster.parents:
                if parent in separators:
                    graph.edge(separators[parent], "JOINS", node)
                if parent in below:
                    graph.edge(node, "MERGES", below[parent])
        for names, node in (separators | clusters).items():
            for name in names:
                graph.edge(node, "CONTAINS", ("Variable", name))
        below = clusters


def _cluster_properties(cluster: Cluster) -> dict[str, Any]:
    copula = vars(cluster.copula) if cluster.copula else {}
    return vars(cluster) | copula | {"first": cluster.pair[0], "second": cluster.pair[1]}
