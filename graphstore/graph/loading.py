"""Reading runs back off the graph."""

from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any, TypeVar

from truncopt import Cluster, Fit, PairCopula, TruncOptError
from truncopt.provenance import Dataset, Origin
from truncopt.questions.separation import Link
from truncopt.settings import Settings
from truncopt.structure import Levels

from ..backends.contract import Query
from ..records import Batch, Membership, Record, Run, Score
from ..schema import KEY, NODES

Value = TypeVar("Value")
RUN = f"(r:Run {{{KEY}: $id}})"


def ours(*aliases: str) -> str:
    """Users may link nodes of their own to ours, even with the same labels."""
    return "WHERE " + " AND ".join(f"{alias}.{KEY} IS NOT NULL" for alias in aliases)


def returning(alias: str, names: Iterable[str]) -> str:
    return ", ".join(f"{alias}.`{name}` AS `{name}`" for name in names)


def properties(node: Any, label: str) -> dict[str, Any]:
    """Of a node that a query returned whole: an older format has no column for some of them."""
    values = {name: node and node.get(name) for name in NODES[label]}
    if label == "Run" and values["estimator"]:
        values["ties"] = values["ties"] or "average"
    return values


def load_record(query: Query, run_id: str) -> Record:
    run = run_row(query, run_id)
    tags = query(
        f"MATCH {RUN}-[:TAGGED]->(t:Tag) {ours('t')} RETURN {returning('t', NODES['Tag'])}",
        id=run_id,
    )
    return Record(
        id=run_id,
        name=run["name"],
        created=run["created"],
        fit=_fit(query, run_id, run),
        tags=dict(sorted((tag["name"], tag["value"]) for tag in tags)),
        scores=load_scores(query, run_id),
        membership=_membership(query, run_id),
    )


def load_fit(query: Query, run_id: str) -> Fit:
    return _fit(query, run_id, run_row(query, run_id))


def load_scores(query: Query, run_id: str) -> tuple[Score, ...]:
    rows = query(
        f"MATCH {RUN}-[:HAS_SCORE]->(s:Score)-[:SCORED_ON]->(d:Dataset) {ours('s', 'd')} "
        "RETURN s, d",
        id=run_id,
    )
    scores = (
        build(
            Score,
            properties(row["s"], "Score"),
            dataset=build(Dataset, properties(row["d"], "Dataset")),
        )
        for row in rows
    )
    return tuple(sorted(scores, key=lambda score: score.created))


def load_links(query: Query, runs: Sequence[Run]) -> dict[str, list[Link]]:
    """The edges of each run's chordal graph by run id, lowest level first, in one query."""
    links: dict[str, list[Link]] = {run.id: [] for run in runs}
    if not links:
        return links
    rows = query(
        f"UNWIND $ids AS id MATCH (r:Run {{{KEY}: id}})-[:HAS_LEVEL]->(l:Level)"
        "-[:HAS_CLUSTER]->(c:Cluster) RETURN id, l.level AS level, collect(c.first) AS firsts, "
        "collect(c.second) AS seconds, collect(c.gain) AS gains",
        ids=list(links),
    )
    for row in sorted(rows, key=lambda row: row["level"]):
        count = len(row["firsts"])
        gains = row["gains"] or [None] * count  # an imported run has none
        columns = row["firsts"], row["seconds"], [row["level"]] * count, gains
        links[row["id"]] += map(Link._make, zip(*columns, strict=True))
    return links


def run_row(query: Query, run_id: str) -> dict[str, Any]:
    rows = query(
        f"MATCH {RUN} OPTIONAL MATCH (r)-[:FITTED_ON]->(d:Dataset) {ours('d')} RETURN r, d",
        id=run_id,
    )
    if not rows:
        raise TruncOptError(f"The run {run_id} is no longer in the store.")
    return properties(rows[0]["r"], "Run") | properties(rows[0]["d"], "Dataset")


def _fit(query: Query, run_id: str, run: dict[str, Any]) -> Fit:
    unused = query(
        f"MATCH {RUN}-[:LEFT_OUT]->(c:UnusedColumn) {ours('c')} "
        f"RETURN {returning('c', NODES['UnusedColumn'])}",
        id=run_id,
    )
    left_out = tuple((row["name"], row["reason"]) for row in _by_position(unused))
    return Fit(
        levels=_levels(query, run_id),
        settings=build(Settings, run),
        dataset=build(Dataset, run) if run["fingerprint"] else None,
        origin=build(Origin, run, columns_left_out=left_out),
    )


def _levels(query: Query, run_id: str) -> Levels:
    used = query(
        f"MATCH {RUN}-[u:USES]->(v:Variable) {ours('v')} "
        "RETURN v.name AS name, u.position AS position",
        id=run_id,
    )
    clusters = f"MATCH {RUN}-[:HAS_LEVEL]->(:Level)-[:HAS_CLUSTER]->(c:Cluster)"
    members = query(
        f"{clusters}-[:CONTAINS]->(v:Variable) RETURN c.{KEY} AS id, collect(v.name) AS names",
        id=run_id,
    )
    names = {row["id"]: tuple(row["names"]) for row in members}
    rows = query(f"{clusters} RETURN c", id=run_id)
    return Levels(
        [row["name"] for row in _by_position(used)],
        [_cluster(properties(row["c"], "Cluster"), names.get(row["c"][KEY], ())) for row in rows],
    )


def _cluster(row: dict[str, Any], variables: tuple[str, ...]) -> Cluster:
    copula = build(PairCopula, row, parameters=row["parameters"] or ()) if row["family"] else None
    return build(
        Cluster, row, variables=variables, pair=(row["first"], row["second"]), copula=copula
    )


def _membership(query: Query, run_id: str) -> Membership | None:
    rows = query(
        f"MATCH {RUN}-[m:IN_BATCH]->(b:Batch) {ours('b')} "
        f"RETURN {returning('m', ['position', 'label'])}, {returning('b', NODES['Batch'])}",
        id=run_id,
    )
    return build(Membership, rows[0], batch=build(Batch, rows[0])) if rows else None


def _by_position(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return sorted(rows, key=lambda row: row["position"])


def build(kind: type[Value], row: dict[str, Any], **given: Any) -> Value:
    """A dataclass from the properties that carry its fields' names. An empty list is not stored."""
    known, values = row | given, {}
    for field in fields(kind):  # type: ignore[arg-type]
        value = () if known[field.name] is None and field.default == () else known[field.name]
        values[field.name] = tuple(value) if isinstance(value, list) else value
    return kind(**values)
