"""A compiled hash table of the nodes that a search has met, so that none is scored twice.

A node is a cluster together with the vine beneath it, and so is identified by its two parents.
"""

from typing import Any, NamedTuple

import numpy as np

from .._support.compiling import Array, kernel, step

NONE = -1
HASH_MULTIPLIER = 0x1E3779B97F4A7C15  # The low 61 bits of 2⁶⁴ over the golden ratio.

NODE = np.dtype(
    [
        ("key", "u8"),  # Identifies the set of variables: the XOR of their random keys.
        ("score", "f8"),  # This and the next three are as in `base.Node`.
        ("gain", "f8"),
        ("parameters", "f4"),
        ("effective_rows", "f4"),
        ("a", "i4"),  # The indices of the two parents.
        ("b", "i4"),
        ("first", "i4"),  # The variable that only parent `a` has.
        ("second", "i4"),  # The variable that only parent `b` has.
        ("slot", "i4"),  # Where its conditional columns are cached, or NONE.
        ("row", "i4"),  # Its copula's row in the lookup table, or NONE for independence.
        ("variant", "i4"),  # How that copula is reflected.
        ("band", "i4"),
    ],
    align=True,
)
# The numbers of single variables, of the nodes that have been scored, and of all nodes.
COUNTS = np.dtype([("leaves", "i8"), ("scored", "i8"), ("count", "i8")])


class NodeTable(NamedTuple):
    counts: Array  # One record of type COUNTS.
    nodes: Array  # The single variables come first, and the nodes not yet scored come last.
    buckets: Array  # A hash table from two parents to the index of their node.


@step
def join(node_table: NodeTable, a: int, b: int) -> int:
    """The index of the node above two siblings, which is added to the table if it is new.

    A new node has no score yet, and a full table returns a wrong node. So the result may be relied
    on only if `is_up_to_date` holds afterwards.
    """
    counts, nodes = node_table.counts[0], node_table.nodes
    if nodes[a].key > nodes[b].key:
        a, b = b, a
    at = _bucket(node_table, a, b)
    if node_table.buckets[at] == NONE:
        if counts.count == len(nodes):
            return a
        node = nodes[counts.count]
        node_table.buckets[at] = counts.count
        node.a, node.b = a, b
        node.slot = node.row = NONE
        node.first = nodes[a].second if side(nodes[a], nodes[b]) else nodes[a].first
        node.second = nodes[b].second if side(nodes[b], nodes[a]) else nodes[b].first
        node.key = nodes[a].key ^ nodes[node.second].key
        node.score, node.gain, node.parameters = 0, 0, 0
        counts.count += 1
    return np.int64(node_table.buckets[at])  # type: ignore[return-value]


@step
def is_up_to_date(node_table: NodeTable) -> bool:
    """Whether every node has been scored and the table has room for another."""
    return bool(node_table.counts[0].scored == node_table.counts[0].count < len(node_table.nodes))


@kernel
def join_all(node_table: NodeTable, pairs: Array, joined: Array) -> None:
    """Join each of the `pairs` of nodes, and write the resulting indices to `joined`."""
    for i in range(len(pairs)):
        joined[i] = join(node_table, pairs[i, 0], pairs[i, 1])


@kernel
def rehash(node_table: NodeTable) -> None:
    """Enter every node into the empty buckets of an enlarged table."""
    for index in range(node_table.counts[0].leaves, node_table.counts[0].count):
        node = node_table.nodes[index]
        node_table.buckets[_bucket(node_table, np.int64(node.a), np.int64(node.b))] = index  # type: ignore[arg-type]


@step
def side(node: Any, sibling: Any) -> int:
    """0 if the variable that the sibling lacks is the node's `first`, and 1 if its `second`."""
    return 1 if node.a != NONE and (node.a == sibling.a or node.a == sibling.b) else 0


@step
def _bucket(node_table: NodeTable, a: int, b: int) -> int:
    """The bucket that holds, or would hold, the node with these parents, by linear probing."""
    buckets, nodes = node_table.buckets, node_table.nodes
    at = (((a << 32) + b) * HASH_MULTIPLIER >> 32) & (len(buckets) - 1)
    while buckets[at] != NONE and (nodes[buckets[at]].a != a or nodes[buckets[at]].b != b):
        at = (at + 1) & (len(buckets) - 1)
    return at
