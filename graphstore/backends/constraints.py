"""Declare TruncOpt's constraints and indexes in Neo4j, and detect other programs' constraints."""

from collections.abc import Iterator
from typing import Any

from truncopt import TruncOptError
from truncopt.errors import quoted

from ..schema import EDGES, FORMAT, INDEXED, KEY, MARKER, NODES

SHOW = "SHOW CONSTRAINTS YIELD name, labelsOrTypes, properties"
Constraint = dict[str, Any]


def declarations() -> Iterator[str]:
    """Yield the statements that set up a store. Each one is safe to repeat."""
    for label in NODES:
        yield (
            f"CREATE CONSTRAINT truncopt_{label.lower()} IF NOT EXISTS "
            f"FOR (n:{label}) REQUIRE n.{KEY} IS UNIQUE"
        )
    for label, names in INDEXED.items():
        for name in names:
            yield (
                f"CREATE INDEX truncopt_{label.lower()}_{name} IF NOT EXISTS "
                f"FOR (n:{label}) ON (n.{name}, n.{KEY})"
            )
    # The marker comes last: if it exists, the rest of the schema does too.
    yield (
        f"MERGE (m:{MARKER} {{{KEY}: 'store'}}) "
        f"ON CREATE SET m.format = {FORMAT}, m.writes = 0, m.settled = 0"
    )


def foreign(constraints: list[Constraint]) -> list[Constraint]:
    """Return other programs' constraints on our labels, which apply to our nodes as well."""
    return [
        constraint
        for constraint in constraints
        if constraint["labelsOrTypes"][0] in NODES | EDGES and constraint["properties"] != [KEY]
    ]


def refusal(address: str, constraints: list[Constraint], reason: str) -> TruncOptError:
    """Build the error for a write that another program's constraint refused.

    The server's `reason` names the label and the properties, so the constraint is found from those.
    """
    names = [
        constraint["name"]
        for constraint in foreign(constraints)
        if all(f"`{word}`" in reason for word in constraint["labelsOrTypes"])
        and any(f"`{word}`" in reason for word in constraint["properties"])
    ]
    return TruncOptError(
        f"Neo4j at {address} has another program's constraint {quoted(names)}, which refuses "
        f"this change: {reason.rstrip('.')}. Use a database of TruncOpt's own with NEO4J_DATABASE "
        "or `--store`, or have its owner run DROP CONSTRAINT."
    )
