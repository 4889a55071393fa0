"""From an older format to the present one. Reading needs none of this; the first write does it."""

from ..schema import COLUMNS, FORMAT, KEY, MARKER
from .contract import Query


def add_columns(query: Query) -> None:
    """For an engine that declares them."""
    for label, columns in COLUMNS.items():
        held = {row["name"] for row in query(f"CALL table_info('{label}') RETURN name")}
        for name in (name for name in columns if name not in held):
            query(f"ALTER TABLE `{label}` ADD `{name}` {columns[name]}")


def upgrade_values(query: Query) -> None:
    """Inside one transaction, so that a store has one format or the other."""
    query(
        f"MATCH (r:Run) WHERE r.{KEY} IS NOT NULL AND r.estimator IS NOT NULL AND r.ties IS NULL "
        "SET r.ties = 'average'"
    )
    query(f"MATCH (m:{MARKER} {{{KEY}: 'store'}}) SET m.format = {FORMAT}")
