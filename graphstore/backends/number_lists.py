"""A guard against a fault of Ladybug 0.22 that loses numbers in silence.

The engine may compress a column's lists of numbers, and keep aside those that do not fit. When it
then appends in place, it forgets to write the new ones that it kept aside, and they read as 0.
"""

from ..schema import KEY, NODES
from .contract import Query
from .engine import EngineError

LISTS = [
    (label, name) for label in NODES for name, kind in NODES[label].items() if kind == "DOUBLE[]"
]
LEAST_PADDING = 1024  # more than a page's room for numbers that are kept aside


def make_appending_safe(query: Query) -> None:
    """Outside a transaction. A part with over a quarter of misfits is written out uncompressed."""
    for label, name in LISTS:
        if count := _compressed_at_end(query, label, name):
            misfits = [1e300 / place for place in range(1, count // 2 + LEAST_PADDING)]
            query("BEGIN TRANSACTION")
            query(f"CREATE (:{label} {{{KEY}: 'padding', `{name}`: $misfits}})", misfits=misfits)
            query(f"MATCH (n:{label} {{{KEY}: 'padding'}}) DELETE n")
            query("COMMIT")
            query("CHECKPOINT")
            if _compressed_at_end(query, label, name):
                raise EngineError(f"the engine would lose some new {name}")


def _compressed_at_end(query: Query, label: str, name: str) -> int:
    """How many numbers the column's last part holds, if it is compressed in that way."""
    parts = query(f"CALL storage_info('{label}') RETURN column_name, compression, num_values")
    own = [part for part in parts if part["column_name"] == f"{name}_data"]
    return own[-1]["num_values"] if own and own[-1]["compression"].startswith("FLOAT") else 0
