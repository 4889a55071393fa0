"""A run's digest, which shows whether the store still holds what was saved.

Ladybug does not always notice damage to its file, and on Neo4j anyone can edit a node. The digest
has a hash for each part of a run that can change by itself, such as `fit=… name=… tags=…`. It
covers the nodes and edges from which a run is loaded; `check` compares the others with those.

Stored digests must stay valid in every later release, so the hashing must never change. It leaves
out absent properties and empty parts, so that new ones do not affect the runs that lack them.
"""

import hashlib
import json
import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..backends.contract import Query, Row
from ..backends.hints import match_key
from ..schema import CAPTION, DIGEST, ID_LENGTH
from .shape import Graph
from .subgraphs import SHARED_BY, subgraphs

Digest = dict[str, str]  # the hash of each part

# The part to which each kind of node and edge belongs. The Run node is in the fit, except its name.
PART_OF_NODE = {
    "Cluster": "fit",
    "UnusedColumn": "fit",
    "Margin": "margins",
    "Tag": "tags",
    "Score": "scores",
}
PART_OF_EDGE = {
    ("Run", "FITTED_ON", "Dataset"): "fit",
    ("Run", "USES", "Variable"): "fit",
    ("Score", "SCORED_ON", "Dataset"): "scores",
    ("Run", "IN_BATCH", "Batch"): "batch",
}
# The hexadecimal digits that are kept of each SHA-256 hash. They guard against accidents only.
DIGITS = 16


def digests(graph: Graph) -> dict[str, Digest]:
    """Compute the digest of each run that has nodes in the graph, by the run's id."""
    lines: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))

    def add(part: str, kind: str, key: str, *values: Any) -> None:
        line = json.dumps([kind, key, *values], sort_keys=True, default=repr)
        lines[key[:ID_LENGTH]][part].append(line)

    for key, row in graph.nodes["Run"].items():
        add("fit", "Run", key, _present(row, "name", DIGEST))
        add("name", "Run", key, row["name"])
    for label, part in PART_OF_NODE.items():
        for key, row in graph.nodes[label].items():
            add(part, label, key, _present(row, CAPTION))
    for link, part in PART_OF_EDGE.items():
        for start, end, *properties in graph.edges.get(link, ()):
            shared = graph.nodes[link[2]].get(end, {}) if link[1] in SHARED_BY else {}
            add(part, link[1], start, end, properties, _present(shared))
    return defaultdict(
        dict,
        {key: {part: _hash(parts[part]) for part in parts} for key, parts in lines.items()},
    )


def add_digests(graph: Graph) -> Graph:
    """Give each Run node of a graph that is about to be written its digest."""
    computed = digests(graph)
    for key, row in graph.nodes["Run"].items():
        row[DIGEST] = as_text(computed[key])
    return graph


def changed_parts(graph: Graph, run_id: str) -> list[str]:
    """Return the parts of a stored run that do not match its digest."""
    saved, found = _parsed(graph.nodes["Run"][run_id][DIGEST]), digests(graph)[run_id]
    return sorted(part for part in saved | found if saved.get(part) != found.get(part))


@contextmanager
def updating_digests(query: Query, ids: list[str], part: str) -> Iterator[None]:
    """Update the runs' digests after the block has changed their "tags" or their "scores".

    A part that was damaged beforehand keeps its hash, so that a change does not hide the damage.
    """
    labels = ["Run", *(label for label in PART_OF_NODE if PART_OF_NODE[label] == part)]
    links = [link for link in PART_OF_EDGE if PART_OF_EDGE[link] == part]
    before = subgraphs(query, ids, labels, links) if ids else {}
    yield
    intact = [key for key in ids if key in before and part not in changed_parts(before[key], key)]
    after = subgraphs(query, intact, labels, links) if intact else {}
    for key in intact:
        _store_part(query, after[key], key, part)


def update_name_digest(query: Query, run_id: str) -> None:
    """Update a run's digest after its name was replaced."""
    graph = subgraphs(query, [run_id], ["Run"], [])[run_id]
    if graph.nodes["Run"]:
        _store_part(query, graph, run_id, "name")


def as_text(digest: Digest) -> str:
    return " ".join(f"{part}={digest[part]}" for part in sorted(digest) if digest[part])


def _store_part(query: Query, graph: Graph, run_id: str, part: str) -> None:
    if saved := _parsed(graph.nodes["Run"][run_id][DIGEST]):
        text = as_text(saved | {part: digests(graph)[run_id].get(part, "")})
        query(f"{match_key('r:Run', '$id')} SET r.{DIGEST} = $text", id=run_id, text=text)


def _parsed(text: object) -> Digest:
    return dict(item.partition("=")[::2] for item in str(text or "").split())


def _hash(lines: list[str]) -> str:
    return hashlib.sha256("\n".join(sorted(lines)).encode()).hexdigest()[:DIGITS]


def _present(row: Row, *ignored: str) -> Row:
    """Return the properties that have a value, in a form that both databases preserve.

    Ladybug may store NaN as null, and -0.0 as 0.0.
    """
    present = {}
    for name, value in row.items():
        if isinstance(value, float):
            value = None if math.isnan(value) else value + 0.0
        elif isinstance(value, list):
            value = [0.0 if item == 0 else item for item in value]
        if value is not None and name not in ignored:
            present[name] = value
    return present
