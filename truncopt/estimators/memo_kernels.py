"""Every cluster that a search has met, each with the vine beneath it, and made only once."""

from typing import Any, NamedTuple

import numpy as np

from .._support.compiling import Array, kernel, step

NONE = -1

# `first` is the variable that only parent `a` has, and `key` stands for the set of variables.
NODE = np.dtype(
    [("key", "u8"), ("score", "f8"), ("gain", "f8"), ("parameters", "f4"), ("effective_rows", "f4")]
    + [(name, "i4") for name in ("a", "b", "first", "second", "slot", "row", "variant", "band")],
    align=True,
)
TALLY = np.dtype([(name, "i8") for name in ("leaves", "weighed", "count")])


class Memo(NamedTuple):
    tally: Array  # one record
    nodes: Array  # the single variables come first, and those not yet weighed last
    places: Array  # a hash table of nodes, by their parents


@step
def join(memo: Memo, a: int, b: int) -> int:
    """The node above two siblings. Its score, and in a full memo the node, is of no use until
    the memo is settled."""
    tally, nodes = memo.tally[0], memo.nodes
    if nodes[a].key > nodes[b].key:
        a, b = b, a
    at = _place(memo, a, b)
    if memo.places[at] == NONE:
        if tally.count == len(nodes):
            return a
        node, memo.places[at] = nodes[tally.count], tally.count
        node.a, node.b, node.slot, node.row = a, b, NONE, NONE
        node.first = nodes[a].second if side(nodes[a], nodes[b]) else nodes[a].first
        node.second = nodes[b].second if side(nodes[b], nodes[a]) else nodes[b].first
        node.key = nodes[a].key ^ nodes[node.second].key
        node.score, node.gain, node.parameters = 0, 0, 0
        tally.count += 1
    return np.int64(memo.places[at])  # type: ignore[return-value]


@step
def settled(memo: Memo) -> bool:
    return bool(memo.tally[0].weighed == memo.tally[0].count < len(memo.nodes))


@kernel
def join_all(memo: Memo, pairs: Array, joined: Array) -> None:
    for i in range(len(pairs)):
        joined[i] = join(memo, pairs[i, 0], pairs[i, 1])


@kernel
def rehash(memo: Memo) -> None:
    for index in range(memo.tally[0].leaves, memo.tally[0].count):
        node = memo.nodes[index]
        memo.places[_place(memo, np.int64(node.a), np.int64(node.b))] = index  # type: ignore[arg-type]


@step
def side(node: Any, sibling: Any) -> int:
    """1 if the variable that the sibling lacks is the node's `second`."""
    return 1 if node.a != NONE and (node.a == sibling.a or node.a == sibling.b) else 0


@step
def _place(memo: Memo, a: int, b: int) -> int:
    places, nodes = memo.places, memo.nodes
    at = (((a << 32) + b) * 0x1E3779B97F4A7C15 >> 32) & (len(places) - 1)
    while places[at] != NONE and (nodes[places[at]].a != a or nodes[places[at]].b != b):
        at = (at + 1) & (len(places) - 1)
    return at
