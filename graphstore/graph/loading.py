"""Rebuild fits and records from their stored nodes and edges."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any, TypeVar

from truncopt import (
    Cluster,
    Dataset,
    Fit,
    FittedMargin,
    Levels,
    Origin,
    PairCopula,
    Settings,
    TruncOptError,
)

from ..backends.contract import Query, Row
from ..records import Batch, Membership, Record, Score, margins_by_variable
from .run_fields import as_fields
from .shape import Graph
from .subgraphs import subgraphs

Value = TypeVar("Value")
FITTED_ON = ("Run", "FITTED_ON", "Dataset")
USES = ("Run", "USES", "Variable")
SCORED_ON = ("Score", "SCORED_ON", "Dataset")
IN_BATCH = ("Run", "IN_BATCH", "Batch")
# The nodes and edges from which a `Fit` can be rebuilt.
FIT_LABELS = ("Run", "Cluster", "UnusedColumn", "Margin")
FIT_LINKS = (FITTED_ON, USES)
# Those from which a `Record` can be rebuilt.
RECORD_LABELS = (*FIT_LABELS, "Tag", "Score")
RECORD_LINKS = (*FIT_LINKS, SCORED_ON, IN_BATCH)


def load_records(query: Query, ids: Sequence[str]) -> list[Record]:
    graphs = subgraphs(query, ids, RECORD_LABELS, RECORD_LINKS) if ids else {}
    return [record_in(graphs[run_id], run_id) for run_id in ids]


def load_fit(query: Query, run_id: str) -> Fit:
    return _fit(subgraphs(query, [run_id], FIT_LABELS, FIT_LINKS)[run_id], run_id)


def deleted_error(run_id: str) -> TruncOptError:
    return TruncOptError(f"The run {run_id} is no longer in the store.")


def record_in(graph: Graph, run_id: str) -> Record:
    """Rebuild a run with its tags, scores and batch from its graph."""
    fit = _fit(graph, run_id)
    nodes = graph.nodes
    run = nodes["Run"][run_id]
    scores = (
        build(Score, nodes["Score"][key], dataset=build(Dataset, nodes["Dataset"][data]))
        for key, data in graph.edges[SCORED_ON]
    )
    memberships = (
        Membership(build(Batch, nodes["Batch"][name]), position, label)
        for _, name, position, label in graph.edges[IN_BATCH]
    )
    return Record(
        id=run_id,
        name=run["name"],
        created=run["created"],
        fit=fit,
        tags=dict(sorted((tag["name"], tag["value"]) for tag in nodes["Tag"].values())),
        scores=tuple(sorted(scores, key=lambda score: score.created)),
        membership=next(memberships, None),
    )


def _fit(graph: Graph, run_id: str) -> Fit:
    if not (run := graph.nodes["Run"].get(run_id)):
        raise deleted_error(run_id)
    run = as_fields(run)
    unused = sorted(graph.nodes["UnusedColumn"].values(), key=lambda row: row["position"])
    data = (build(Dataset, graph.nodes["Dataset"][key]) for _, key in graph.edges[FITTED_ON])
    levels = _levels(graph)
    margins = (FittedMargin(**row) for row in graph.nodes["Margin"].values())
    return Fit(
        levels=levels,
        margins=margins_by_variable(margins, levels.variables),
        settings=build(Settings, run),
        dataset=next(data, None),
        origin=build(Origin, run, columns_left_out=tuple((c["name"], c["reason"]) for c in unused)),
    )


def _levels(graph: Graph) -> Levels:
    """Rebuild the cherry trees from the conditioned pair of each cluster.

    A pair's conditioning set is the set of variables that both are linked to at lower levels. So
    the many `CONTAINS` edges need not be read.
    """
    positions = {name: position for _, name, position in graph.edges[USES]}
    names = sorted(positions, key=positions.__getitem__)
    by_level = defaultdict(list)
    for key, row in graph.nodes["Cluster"].items():
        by_level[int(key.split("/")[1])].append(row)
    linked: dict[str, set[str]] = {name: set() for name in names}
    clusters: list[Cluster] = []
    for level, rows in sorted(by_level.items()):
        pairs = [(row["first"], row["second"]) for row in rows]
        below = len(clusters)
        for row, (a, b) in zip(rows, pairs, strict=True):
            known = a in linked and b in linked
            if not known or len(given := linked[a] & linked[b]) != level - 2:
                if below:
                    Levels(names, clusters[:below])  # raises if the cause is at a lower level
                raise TruncOptError(f"Level {level} of this run cannot link {a!r} and {b!r}.")
            clusters.append(_cluster(row, sorted([a, b, *given], key=positions.__getitem__)))
        for a, b in pairs:
            linked[a].add(b)
            linked[b].add(a)
    return Levels(names, clusters)


def _cluster(row: Row, variables: Iterable[str]) -> Cluster:
    copula = None
    if row["family"]:
        parameters = tuple(row["parameters"] or ())
        copula = PairCopula(row["family"], row["rotation"], parameters, row["parameter_count"])
    figures = row["information"], row["gain"], copula, row["rows"], row["effective_rows"]
    return Cluster(tuple(variables), (row["first"], row["second"]), *figures)


def build(kind: type[Value], row: dict[str, Any], **given: Any) -> Value:
    """Build a dataclass from the properties that have its fields' names, and from `given`.

    An empty list is not stored, so an absent one is read as an empty tuple.
    """
    known = row | given
    values = {}
    for field in fields(kind):  # type: ignore[arg-type]
        value = () if known[field.name] is None and field.default == () else known[field.name]
        values[field.name] = tuple(value) if isinstance(value, list) else value
    return kind(**values)
