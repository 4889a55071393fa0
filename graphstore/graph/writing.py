"""Create nodes and edges in the database."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from ..backends.contract import Backend, Parts, Query, Row, pages, stored_format
from ..backends.hints import each_key, match_key
from ..schema import EDGES, KEY, SHARED
from .digests import add_digests
from .shape import Graph
from .subgraphs import columns, nodes_by_key

# The most rows in one statement. It trades memory against the number of statements.
ROWS_AT_ONCE = 20_000
# From this many edges on, a back end's bulk load saves more time than it takes to set up.
FEWEST_IN_BULK = 20_000


def write_graph(query: Query, graph: Graph) -> None:
    """Create the graph's nodes and edges, apart from shared nodes that exist already."""
    _create(query, _new_parts(query, graph))


def write_runs(backend: Backend, query: Query, graph: Graph, *, alone: bool) -> None:
    """Write whole runs, in bulk if they are large.

    `alone` says that the transaction has removed nothing, which Ladybug's bulk load requires.
    """
    parts = _new_parts(query, graph)
    if parts.edge_count >= FEWEST_IN_BULK:
        parts = backend.add_in_bulk(query, parts, alone=alone)
    _create(query, parts)


def _create(query: Query, parts: Parts) -> None:
    for label, rows in parts.nodes:
        for page in pages(rows, ROWS_AT_ONCE):
            query(f"UNWIND $rows AS row CREATE (:{label} {_from_row(rows[0])})", rows=page)
    for (start, kind, end), ends in parts.edges.items():
        names = "a", "b", *EDGES[kind][1]
        for some in pages(ends, ROWS_AT_ONCE):
            query(
                f"UNWIND $rows AS row {match_key(f'a:{start}', 'row.a')} WITH a, row "
                f"{match_key(f'b:{end}', 'row.b')} "
                f"CREATE (a)-[:{kind} {_from_row(names[2:])}]->(b)",
                rows=[dict(zip(names, edge, strict=True)) for edge in some],
            )


def present_keys(query: Query, label: str, keys: Sequence[str]) -> set[str]:
    """Return those of the keys for which a node with this label exists."""
    cypher = f"{each_key(label)} RETURN n.{KEY} AS id"
    return {row["id"] for page in pages(keys, ROWS_AT_ONCE) for row in query(cypher, keys=page)}


def _new_parts(query: Query, graph: Graph) -> Parts:
    _share_datasets(query, graph.nodes["Dataset"])
    add_digests(graph)
    return Parts(list(_new_nodes(query, graph)), {k: v for k, v in graph.edges.items() if v})


def _share_datasets(query: Query, datasets: dict[str, Row]) -> None:
    """Make the Dataset nodes to be written agree with those stored, since digests cover them.

    The fingerprint determines a table's figures up to rounding, in which the stored node prevails.
    If it differs by more then it is damaged, and is repaired.
    """
    if not datasets:
        return
    values = columns("n", "Dataset", stored_format(query))
    for key, stored in nodes_by_key(query, "Dataset", datasets, values).items():
        if all(_agree(stored[name], value) for name, value in datasets[key].items()):
            datasets[key] = stored
            continue
        given = {name: value for name, value in datasets[key].items() if value is not None}
        changes = (f"n.{name} = {f'${name}' if name in given else 'NULL'}" for name in stored)
        query(f"{match_key('n:Dataset', '$key')} SET {', '.join(changes)}", key=key, **given)


def _agree(stored: object, new: object) -> bool:
    if isinstance(stored, float) and isinstance(new, float):
        return math.isclose(stored, new)
    return stored == new


def _new_nodes(query: Query, graph: Graph) -> Iterator[tuple[str, list[Row]]]:
    """Yield the nodes to create, in groups that have the same label and the same properties.

    The groups are needed because Ladybug takes the type of a list from its first row.
    """
    for label, by_key in graph.nodes.items():
        present = present_keys(query, label, list(by_key)) if label in SHARED else set()
        shapes = defaultdict(list)
        for key, values in by_key.items():
            if key not in present:
                row = {name: value for name, value in values.items() if value is not None}
                row[KEY] = key
                shapes[tuple(row)].append(row)
        yield from ((label, rows) for rows in shapes.values())


def _from_row(names: Iterable[str]) -> str:
    """Write a Cypher map that copies these properties from `row`, or nothing if there are none."""
    listed = ", ".join(f"`{name}`: row.`{name}`" for name in names)
    return f"{{{listed}}}" if listed else ""
