"""The graph model. Each back end declares it in its own dialect."""

from dataclasses import fields
from typing import get_args

from truncopt.settings import Settings

FORMAT = 2

# Every node of ours has this key, and a foreign node with the same label does not. So a query
# must start at a key, or ask that there is one.
KEY = "truncopt_id"
MARKER = "TruncOptStore"
SKETCH = "TruncOptSketch"  # derived from a run's clusters, for questions across many runs

TYPES: dict[object, str] = {str: "STRING", int: "INT64", float: "DOUBLE"}
SETTINGS = {
    field.name: TYPES[(*get_args(field.type), field.type)[0]] + "[]" * (field.default == ())
    for field in fields(Settings)
}

NODES: dict[str, dict[str, str]] = {
    MARKER: {"format": "INT64", "writes": "INT64", "settled": "INT64"},
    "Run": {
        "name": "STRING",
        "created": "STRING",
        "level": "INT64",
        "weight": "DOUBLE",
        **SETTINGS,
        "level_chosen": "BOOLEAN",
        "jobs": "INT64",
        "seconds": "DOUBLE",
        "version": "STRING",
        "source": "STRING",
        "rows_left_out": "INT64",
        "charge": "DOUBLE",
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

# A store of format 1 is read as it is, without these.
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

# Edge type: the labels that it joins, and its properties.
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

# Neo4j indexes these. With the key beside it, an index holds our nodes alone.
INDEXED = {
    "Run": ("name", "created", "level", "weight", "method", "estimator", "source"),
    "Tag": ("value",),
}

# Each kind of edge as (start, type, end).
LINKS = tuple((start, kind, end) for kind, (ends, _) in EDGES.items() for start, end in ends)
