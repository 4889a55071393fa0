"""Translate a run into the nodes and edges of the graph model."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from truncopt import Cluster, Dataset, Fit, Levels

from ..backends.contract import Edge, EdgeKind, Row
from ..records import Membership, Record, Score
from ..schema import CAPTION, NODES, SKETCH
from ..sketch import Sketch
from .run_fields import as_properties

NodeRef = tuple[str, str]  # label, key

# Conversions to plain Python types. Neither database accepts a NumPy scalar, or an int in a column
# of floats.
AS_TYPE: dict[str, Callable[[Any], Any]] = {
    "STRING": str,
    "INT64": int,
    "DOUBLE": float,
    "BOOLEAN": bool,
    "DOUBLE[]": lambda values: list(map(float, values)),
    "STRING[]": lambda values: list(map(str, values)),
}


class Graph:
    """Nodes by label and key, and edges by kind. A property that a node lacks is None."""

    def __init__(self) -> None:
        self.nodes: dict[str, dict[str, Row]] = defaultdict(dict)
        self.edges: dict[EdgeKind, list[Edge]] = defaultdict(list)

    def node(self, label: str, key: str, /, **properties: Any) -> NodeRef:
        row = self.nodes[label][key] = dict.fromkeys(NODES[label])
        for name, kind in NODES[label].items():
            value = properties.get(name)
            if value is None:
                continue
            if kind.endswith("[]") and not value:
                continue  # the database cannot tell the type of an empty list
            row[name] = AS_TYPE[kind](value)
        return label, key

    def edge(self, start: NodeRef, kind: str, end: NodeRef, *properties: Any) -> None:
        self.edges[start[0], kind, end[0]].append((start[1], end[1], *properties))


def record_graph(*records: Record) -> Graph:
    """Build the graph that saving these runs writes."""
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
        **as_properties(fit),
    )
    if fit.dataset:
        graph.edge(run, "FITTED_ON", _dataset(graph, fit.dataset))
    for position, name in enumerate(fit.variables):
        graph.edge(run, "USES", graph.node("Variable", name, name=name), position)
    for position, (name, reason) in enumerate(fit.origin.columns_left_out):
        key = f"{record.id}/{position}"
        column = graph.node("UnusedColumn", key, name=name, reason=reason, position=position)
        graph.edge(run, "LEFT_OUT", column)
    for position, margin in enumerate((fit.margins or {}).values()):
        node = graph.node("Margin", f"{record.id}/{position}", **vars(margin))
        graph.edge(run, "HAS_MARGIN", node)
    _add_levels(graph, run, fit.levels)
    graph.node(SKETCH, record.id, **sketch_of(fit)._asdict())
    add_tags(graph, record.id, record.tags)
    for score in record.scores:
        add_score(graph, record.id, score)
    if record.membership:
        _add_membership(graph, record.id, record.membership)


def sketch_of(fit: Fit) -> Sketch:
    edges = (map(_sketched, tree.clusters) for tree in fit.levels.values())
    return Sketch.of(fit.variables, edges, fit.settings.discrete)


def _sketched(cluster: Cluster) -> tuple[str, str, str | None]:
    return *cluster.pair, cluster.copula.family if cluster.copula else None


def _add_membership(graph: Graph, run_id: str, member: Membership) -> None:
    batch = graph.node("Batch", member.batch.name, **vars(member.batch))
    graph.edge(("Run", run_id), "IN_BATCH", batch, member.position, member.label)


def add_tags(graph: Graph, run_id: str, tags: Mapping[str, str]) -> None:
    for name, value in tags.items():
        tag = graph.node("Tag", tag_key(run_id, name), name=name, value=value)
        graph.edge(("Run", run_id), "TAGGED", tag)


def tag_key(run_id: str, name: str) -> str:
    return f"{run_id}/{name}"


def score_key(run_id: str, score: Score) -> str:
    """Return a score's key. A run has one score for each table and setting of the estimator."""
    key = f"{run_id}/{score.dataset.fingerprint}/{score.estimator}/{score.families}/{score.seed}"
    discrete = hashlib.sha256(json.dumps(sorted(score.discrete)).encode()).hexdigest()
    return f"{key}/{discrete[:16]}" if score.discrete else key


def add_score(graph: Graph, run_id: str, score: Score) -> None:
    node = graph.node("Score", score_key(run_id, score), weight=score.weights[-1], **vars(score))
    graph.edge(("Run", run_id), "HAS_SCORE", node)
    graph.edge(node, "SCORED_ON", _dataset(graph, score.dataset))


def _dataset(graph: Graph, dataset: Dataset) -> NodeRef:
    return graph.node("Dataset", dataset.fingerprint, **vars(dataset))


def part_key(run_id: str, level: int, place: int) -> str:
    """Return the key of a cluster or a separator. `place` is its position within its level."""
    return f"{run_id}/{level}/{place}"


def caption(variables: Iterable[str]) -> str:
    return ", ".join(variables)


def _add_levels(graph: Graph, run: NodeRef, levels: Levels) -> None:
    """Add every cherry tree with its clusters and separators.

    These are nearly all of a store, so for speed they are added as whole lists, not one by one.
    """
    below: dict[tuple[str, ...], str] = {}
    for size, tree in levels.items():
        level = graph.node("Level", f"{run[1]}/{size}", level=size, weight=tree.weight)
        graph.edge(run, "HAS_LEVEL", level)
        places = [part_key(run[1], size, place) for place in range(len(tree.clusters))]
        separators = dict(zip([s.variables for s in tree.separators], places, strict=False))
        clusters = dict(zip([c.variables for c in tree.clusters], places, strict=True))
        graph.nodes["Separator"] |= {
            key: {
                "information": _float(s.information),
                "multiplicity": s.multiplicity,
                CAPTION: caption(s.variables),
            }
            for key, s in zip(separators.values(), tree.separators, strict=True)
        }
        rows = map(_cluster_row, tree.clusters)
        graph.nodes["Cluster"].update(zip(clusters.values(), rows, strict=True))
        for label, keys in (("Separator", separators), ("Cluster", clusters)):
            held = [(level[1], key) for key in keys.values()]
            graph.edges["Level", f"HAS_{label.upper()}", label] += held
            members = [(key, name) for names, key in keys.items() for name in names]
            graph.edges[label, "CONTAINS", "Variable"] += members
        parents = [(clusters[c.variables], parent) for c in tree.clusters for parent in c.parents]
        joins = [(separators[parent], key) for key, parent in parents if parent in separators]
        graph.edges["Separator", "JOINS", "Cluster"] += joins
        if below:
            graph.edges["Cluster", "MERGES", "Cluster"] += [(k, below[p]) for k, p in parents]
        below = clusters


def _cluster_row(cluster: Cluster) -> Row:
    copula = cluster.copula
    return {
        "first": str(cluster.pair[0]),
        "second": str(cluster.pair[1]),
        "information": _float(cluster.information),
        "gain": _float(cluster.gain),
        "family": str(copula.family) if copula else None,
        "rotation": int(copula.rotation) if copula else None,
        "parameters": list(map(float, copula.parameters)) if copula and copula.parameters else None,
        "parameter_count": float(copula.parameter_count) if copula else None,
        "rows": None if cluster.rows is None else int(cluster.rows),
        "effective_rows": _float(cluster.effective_rows),
        CAPTION: caption(cluster.variables),
    }


def _float(value: float | None) -> float | None:
    return None if value is None else float(value)
