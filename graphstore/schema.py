"""The graph model: the labels, relationship types and properties of a store.

Each back end declares it in its own dialect. Users write Cypher against these names, so they must
not change.
"""

from dataclasses import Field, fields
from types import UnionType
from typing import Any, get_args, get_origin

from truncopt import Origin, Settings

# The version of the graph model that this release writes.
FORMAT = 3

# Every node that TruncOpt makes has this key. Another program's node with the same label does not,
# so a query must either start at a key or require that the node has one.
KEY = "truncopt_id"
# The label of the single node that marks a database as a store and records its format.
MARKER = "TruncOptStore"
# The label of a run's compact list of conditioned pairs. See `graphstore.sketch`.
SKETCH = "TruncOptSketch"
# The property of a run that shows whether it is as it was saved. See `graph.digests`.
DIGEST = "truncopt_digest"
# The property in which a cluster or a separator lists its variables, for people to read. It is
# text, which Neo4j Browser can show as a caption. TruncOpt itself never relies on it.
CAPTION = "variables"

TYPES: dict[object, str] = {str: "STRING", int: "INT64", float: "DOUBLE", bool: "BOOLEAN"}


def _column_type(field: Field[Any]) -> str | None:
    """Return the database type of a field, or None if it has none and is stored as JSON text."""
    kind = get_args(field.type)[0] if isinstance(field.type, UnionType) else field.type
    if get_origin(kind) is tuple and get_args(kind) == (str, ...) and field.default == ():
        return "STRING[]"
    return TYPES.get(kind)


# The fields of `Settings` and `Origin` are properties of the Run node, so a field that is added to
# either needs no change here. The columns that were left out have nodes of their own.
RUN_FIELDS = {
    field.name: field
    for field in (*fields(Settings), *fields(Origin))
    if field.name != "columns_left_out"
}
SETTINGS = tuple(setting.name for setting in fields(Settings))
AS_JSON = frozenset(name for name, field in RUN_FIELDS.items() if not _column_type(field))

# The properties of each node label, with their types.
NODES: dict[str, dict[str, str]] = {
    MARKER: {"format": "INT64", "writes": "INT64", "settled": "INT64"},
    "Run": {
        "name": "STRING",
        "created": "STRING",
        "level": "INT64",
        "weight": "DOUBLE",  # the weight of the top cherry tree, in bits
        **{name: _column_type(field) or "STRING" for name, field in RUN_FIELDS.items()},
        DIGEST: "STRING",
    },
    "Dataset": {"fingerprint": "STRING", "rows": "INT64", "effective_rows": "DOUBLE"},
    "Variable": {"name": "STRING"},
    "Level": {"level": "INT64", "weight": "DOUBLE"},
    "Cluster": {
        "first": "STRING",
        "second": "STRING",
        "information": "DOUBLE",
        "gain": "DOUBLE",
        "family": "STRING",
        "rotation": "INT64",
        "parameters": "DOUBLE[]",
        "parameter_count": "DOUBLE",
        "rows": "INT64",
        "effective_rows": "DOUBLE",
        CAPTION: "STRING",
    },
    "Separator": {"information": "DOUBLE", "multiplicity": "INT64", CAPTION: "STRING"},
    # The parameters are JSON text, since Ladybug does not store every list of numbers safely.
    "Margin": {"variable": "STRING", "kind": "STRING", "parameters": "STRING"},
    "UnusedColumn": {"name": "STRING", "reason": "STRING", "position": "INT64"},
    "Tag": {"name": "STRING", "value": "STRING"},
    "Score": {
        "created": "STRING",
        "source": "STRING",
        "estimator": "STRING",
        "families": "STRING",
        "seed": "INT64",
        "weight": "DOUBLE",
        "weights": "DOUBLE[]",
        "parameters": "DOUBLE",
        "mbicv": "DOUBLE",
        "held_out_loglik": "DOUBLE",
        "discrete": "STRING[]",
        "weighted_by": "STRING",
        "missing": "STRING",
        "criterion": "STRING",
    },
    "Batch": {"name": "STRING", "kind": "STRING", "recipe": "STRING", "size": "INT64"},
    SKETCH: dict.fromkeys(("variables", "pairs", "independent", "discrete"), "STRING"),
}

# The properties that each released format introduced. These lists never change: whatever `NODES`
# has beyond them is new, and a store of an older format is read as it is, without it.
INTRODUCED = {
    1: {
        MARKER: "format writes settled",
        "Run": "name created level weight method estimator families seed effort level_chosen jobs "
        "seconds version source rows_left_out",
        "Dataset": "fingerprint rows",
        "Variable": "name",
        "Level": "level weight",
        "Cluster": "first second information gain family rotation parameters parameter_count",
        "Separator": "information multiplicity",
        "UnusedColumn": "name reason position",
        "Tag": "name value",
        "Score": "created source estimator families seed weight weights parameters mbicv "
        "held_out_loglik",
        "Batch": "name kind recipe size",
    },
    2: {
        "Run": "ties discrete weights missing criterion pivot transform charge structure",
        "Dataset": "effective_rows",
        "Cluster": "rows effective_rows",
        "Score": "discrete weighted_by missing criterion",
        SKETCH: "variables pairs",
    },
}


def properties_in(version: int, label: str) -> list[str]:
    """Return the properties that nodes with this label have in a store of format `version`."""
    if version == FORMAT:
        return list(NODES[label])
    released = (names for number, names in INTRODUCED.items() if number <= version)
    return [name for names in released for name in names.get(label, "").split()]


# For each relationship type, the pairs of labels that it joins, and its properties.
EDGES: dict[str, tuple[list[tuple[str, str]], dict[str, str]]] = {
    "FITTED_ON": ([("Run", "Dataset")], {}),
    "USES": ([("Run", "Variable")], {"position": "INT64"}),
    "HAS_LEVEL": ([("Run", "Level")], {}),
    "HAS_CLUSTER": ([("Level", "Cluster")], {}),
    "HAS_SEPARATOR": ([("Level", "Separator")], {}),
    "JOINS": ([("Separator", "Cluster")], {}),
    "MERGES": ([("Cluster", "Cluster")], {}),
    "CONTAINS": ([("Cluster", "Variable"), ("Separator", "Variable")], {}),
    "HAS_MARGIN": ([("Run", "Margin")], {}),
    "LEFT_OUT": ([("Run", "UnusedColumn")], {}),
    "TAGGED": ([("Run", "Tag")], {}),
    "HAS_SCORE": ([("Run", "Score")], {}),
    "SCORED_ON": ([("Score", "Dataset")], {}),
    "IN_BATCH": ([("Run", "Batch")], {"position": "INT64", "label": "STRING"}),
}

# The nodes that have a caption.
CAPTIONED = ("Cluster", "Separator")
# Nodes that several runs point to. All others belong to one run.
SHARED = ("Dataset", "Variable", "Batch")
# The key of a run and of its sketch is its id. Those of its parts start with that id and a slash.
OWNED = tuple(label for label in NODES if label not in (MARKER, *SHARED))
ID_LENGTH = 16

# The properties that Neo4j indexes. Each index includes the key, so it holds only our nodes.
INDEXED = {
    "Run": ("name", "created", "level", "weight", "method", "estimator", "source"),
    "Tag": ("value",),
}

# Each kind of edge as (start, type, end).
LINKS = tuple((start, kind, end) for kind, (ends, _) in EDGES.items() for start, end in ends)
