"""The queries of `check` that cover the whole graph. The database counts, and returns totals."""

from collections.abc import Iterator

from truncopt.errors import quoted

from ..backends.contract import Backend, Query, stored_format
from ..records import size_of
from ..schema import ID_LENGTH, KEY, SHARED, SKETCH, properties_in
from .catalogue import MATCH_RUNS, values_of
from .removing import unused
from .subgraphs import PATHS
from .writing import present_keys

ID = f"r.{KEY} AS id"


def sizes(query: Query) -> dict[str, int]:
    """Return the size of every run by its id, oldest first, including damaged runs."""
    used = f"MATCH (r:Run)-[:USES]->(:Variable) WHERE r.{KEY} IS NOT NULL"
    counts = {row["id"]: row["n"] for row in query(f"{used} RETURN {ID}, count(*) AS n")}
    found = {}
    for row in query(f"{MATCH_RUNS} RETURN {ID}, r.level AS level ORDER BY r.created"):
        variables, level = counts.get(row["id"], 0), row["level"]
        found[row["id"]] = size_of(variables, min(level, variables) if type(level) is int else 0)
    return found


def runs_missing_from_index(query: Query, batch: str | None = None) -> list[str]:
    """Return the names of the runs, or of a batch's, that a damaged index no longer finds by id."""
    returned = f"RETURN {ID}, r.name AS name"
    if batch is None:
        rows = query(f"{MATCH_RUNS} {returned}")
    else:
        rows = query(
            f"MATCH (b:Batch {{{KEY}: $batch}})<-[:IN_BATCH]-(r:Run) {returned}", batch=batch
        )
    names = {row["id"]: row["name"] for row in rows}
    found = present_keys(query, "Run", list(names))
    return [name or key for key, name in names.items() if key not in found]


def duplicate_names(query: Query) -> dict[str, int]:
    """Return the names that several runs have, with the number of those runs."""
    counted = f"{MATCH_RUNS} WITH r.name AS name, count(*) AS runs WHERE runs > 1 RETURN name, runs"
    return {row["name"]: row["runs"] for row in query(counted)}


def runs_with_detached_nodes(query: Query, label: str) -> tuple[list[str], list[str]]:
    """Find nodes of this label that are not linked to the run that their key names.

    Return two lists of run ids: the runs that exist, and those that do not.
    """
    if not properties_in(stored_format(query), label):
        return [], []
    ours, counted = f"(n:{label}) WHERE n.{KEY} IS NOT NULL", "AS id, count(*) AS n"
    held = query(f"MATCH {ours} RETURN left(n.{KEY}, {ID_LENGTH}) {counted}")
    reached = {row["id"]: int(label == SKETCH) for row in query(f"{MATCH_RUNS} RETURN {ID}")}
    if label != SKETCH:
        rows = query(f"MATCH {PATHS[label]}{ours} RETURN r.{KEY} {counted}")
        reached |= {row["id"]: row["n"] for row in rows}
    mismatched = sorted(row["id"] for row in held if reached.get(row["id"]) != row["n"])
    present = [key for key in mismatched if key in reached]
    absent = [key for key in mismatched if key not in reached]
    return present, absent


def shared_node_problems(backend: Backend, query: Query) -> Iterator[str]:
    """Describe what is wrong with the datasets, variables and batches, which runs share."""
    for label in SHARED:
        if lost := unused(backend, query, label, set(values_of(query, label, KEY))):
            yield f"{label} nodes that no run uses: {quoted(lost)}."
        name = "fingerprint" if label == "Dataset" else "name"
        renamed = f"n.{KEY} IS NOT NULL AND (n.{name} IS NULL OR n.{name} <> n.{KEY})"
        if rows := query(f"MATCH (n:{label}) WHERE {renamed} RETURN n.{KEY} AS id"):
            yield f"{label} nodes whose {name} is not their key: {quoted(r['id'] for r in rows)}."
    places = query(
        f"MATCH (r:Run)-[m:IN_BATCH]->(b:Batch) WHERE r.{KEY} IS NOT NULL "
        "WITH b.name AS batch, m.position AS position, count(r) AS runs WHERE runs > 1 "
        "RETURN batch, position, runs"
    )
    for row in places:
        yield "Batch {batch!r} has {runs} runs at position {position}.".format(**row)
