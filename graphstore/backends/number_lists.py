"""Work around a bug of Ladybug 0.22 that silently loses numbers.

Ladybug may compress a column of lists of floats, and store the values that do not compress as
exceptions. When it later appends in place, it fails to write the new exceptions, which read as 0.
"""

from ..schema import KEY, NODES
from .contract import Query
from .engine import EngineError

LISTS = [
    (label, name) for label in NODES for name, kind in NODES[label].items() if kind == "DOUBLE[]"
]
# More exceptions than one page has room for.
LEAST_PADDING = 1024


def make_appending_safe(query: Query) -> None:
    """Force the last segment of each such column to be stored uncompressed.

    Ladybug does not compress a segment in which over a quarter of the values are exceptions, so a
    node with that many is added and deleted again. Call this outside a transaction.
    """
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
    """Count the numbers in the column's last segment if it is compressed so, or else return 0."""
    parts = query(f"CALL storage_info('{label}') RETURN column_name, compression, num_values")
    own = [part for part in parts if part["column_name"] == f"{name}_data"]
    return own[-1]["num_values"] if own and own[-1]["compression"].startswith("FLOAT") else 0
