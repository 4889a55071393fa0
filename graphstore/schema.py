"""The graph model: the labels, relationship types and properties of a store.

Each back end declares it in its own dialect. Users write Cypher against these names, so they must
not change.
"""

from dataclasses import Field, fields
from typing import Any, get_args

from truncopt import Settings

# The version of the graph model that this release writes.
FORMAT = 2

# Every node that TruncOpt makes has this key. Another program's node with the same label does not,
# so a query must either start at a key or require that the node has one.
KEY = "truncopt_id"
# The label of the single node that marks a database as a store and records its format.
MARKER = "TruncOptStore"
# The label of a run's compact list of conditioned pairs. See `graphstore.sketch`.
SKETCH = "TruncOptSketch"

TYPES: dict[object, str] = {str: "STRING", int: "INT64", float: "DOUBLE"}


def _column_type(setting: Field[Any]) -> str:
    """Return the database type of a setting, which is annotated X, X | None or tuple[X, ...]."""
    arguments = get_args(setting.type)
    scalar = TYPES[arguments[0] if arguments else setting.type]
    return f"{scalar}[]" if setting.default == () else scalar


SETTINGS = {setting.name: _column_type(setting) for setting in fields(Settings)}

# The properties of each node label, with their types.
NODES: dict[str, dict[str, str]] = {
    MARKER: {"format": "INT64", "writes": "INT64", "settled": "INT64"},
    "Run": {
        "name": "STRING",
        "created": "STRING",
        "level": "INT64",
        "weight": "DOUBLE",  # the weight of the top cherry tree, in bits
        **SETTINGS,
        "level_chosen": "BOOLEAN",
        "jobs": "INT64",
        "seconds": "DOUBLE",
        "version": "STRING",
        "source": "STRING",
        "rows_left_out": "INT64",
        "charge": "DOUBLE",  # the penalty per parameter
        "structure": "STRING",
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
    },
    "Separator": {"information": "DOUBLE", "multiplicity": "INT64"},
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
    SKETCH: {"variables": "STRING", "pairs": "STRING"},
}

# The properties that format 1 lacks. Such a store is read as it is, without them.
NEW_IN_FORMAT_2 = {
    "Run": (
        "ties",
        "discrete",
        "weights",
        "missing",
        "criterion",
        "pivot",
        "transform",
        "charge",
        "structure",
    ),
    "Dataset": ("effective_rows",),
    "Cluster": ("rows", "effective_rows"),
    "Score": ("discrete", "weighted_by", "missing", "criterion"),
}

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
    "LEFT_OUT": ([("Run", "UnusedColumn")], {}),
    "TAGGED": ([("Run", "Tag")], {}),
    "HAS_SCORE": ([("Run", "Score")], {}),
    "SCORED_ON": ([("Score", "Dataset")], {}),
    "IN_BATCH": ([("Run", "Batch")], {"position": "INT64", "label": "STRING"}),
}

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
