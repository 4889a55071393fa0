"""The annealer's moves.

Layer 0 holds the variables, and layer k the edges of tree k, each of which joins two places of the
layer below. The edges that meet at one place are a group, and the next tree is a spanning tree of
each group. So a change spreads upwards group by group.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._support.compiling import Array, inlined, kernel, step
from ..estimators.memo_kernels import NONE, Memo, join, settled
from ..estimators.pool_kernels import Pool, weigh_new

LOOSENED = 0.1  # the share of a mended group's edges that are chosen anew though they could stay
RANK_DECAY = 0.35  # how fast an offer's chance falls with its rank
PATIENCE = 2  # trees above a change that may make up for it
MOST_LOOSENED, MOST_OFFERS = 4, 24  # or one move at a hub would weigh thousands of pairs
INSIDE_BONUS = 1e3

EDGE = np.dtype([("left", "i8"), ("right", "i8"), ("node", "i8")])
# Each tree that a change reaches counts among the `moves`.
WALK = np.dtype(
    [("random", "u8"), ("moves", "i8")]
    + [(name, "f8") for name in ("score", "best", "temperature", "hopeless", "inside")],
    align=True,
)


class Workpiece(NamedTuple):
    walk: Array  # one record
    edges: Array  # by layer and place
    trial: Array
    best: Array
    linked: Array  # whether two variables share a cluster
    partners: Array  # each variable's others, best first
    odds: Array  # cumulative, of changing each layer
    worth: Array  # of each layer's scores
    fresh: Array
    marks: Array  # four lists of numbers, each as long as a layer
    merits: Array


@kernel
def advance(pool: Pool, piece: Workpiece, moves: int, nodes: int) -> None:
    """Go on until so many moves or nodes are made, or until Python must weigh or make room."""
    memo, walk, edges = pool.memo, piece.walk[0], piece.edges
    while walk.moves < moves and memo.tally[0].count < nodes and settled(memo):
        before = walk.random
        acceptable = walk.temperature * math.log(1 - _random(walk))
        layer, chance = 1, _random(walk)
        while chance > piece.odds[layer]:
            layer += 1
        if layer == len(edges) - 1:
            acceptable = 0.0  # no tree above could make up for a loss
        top, delta = _propose(memo, piece, layer, acceptable - walk.hopeless)
        if not settled(memo):
            walk.random = before  # the move met new nodes, and is made again once they are weighed
            weigh_new(pool)
            continue
        walk.moves += 1
        if top >= layer and delta >= acceptable:
            _link(memo, piece, layer, top, False)
            _copy(piece.trial, edges, layer, top)
            _link(memo, piece, layer, top, True)
            walk.score += delta
            if walk.score > walk.best + 1e-12:
                walk.best = walk.score
                _copy(edges, piece.best, 1, len(edges) - 1)


@inlined
def _propose(memo: Memo, piece: Workpiece, layer: int, hopeless: float) -> tuple[int, float]:
    """Add a good edge to a tree, drop one on the cycle, and mend the trees above.

    Gives the highest layer that changed, or 0, and what the change adds to the score.
    """
    walk, edges, trial, nodes = piece.walk[0], piece.edges, piece.trial, memo.nodes
    inside = _random(walk) < walk.inside and layer + 1 < len(edges)
    left, right = _offer(memo, piece, layer, inside)
    if right == NONE or not settled(memo):
        return 0, 0.0
    path = piece.marks[2]
    length = _path(piece, layer, left, right)
    dropped, other = path[_below(walk, length)], path[_below(walk, length)]
    if nodes[edges[layer, other].node].score < nodes[edges[layer, dropped].node].score:
        dropped = other
    _copy(edges, trial, layer, layer)
    _set(memo, trial[layer, dropped], edges[layer - 1], left, right)
    delta = 0.0
    for above in range(layer, len(edges)):
        if above > layer:
            walk.moves += 1
            _mend(memo, piece, above, trial[above - 1], inside)
        if not settled(memo):
            return 0, 0.0
        changed = False
        for place in range(edges.shape[1] - above):
            old, new = edges[above, place].node, trial[above, place].node
            if old != new:
                delta += piece.worth[above] * (nodes[new].score - nodes[old].score)
                changed = True
        if above - layer >= PATIENCE and delta < hopeless:
            return 0, 0.0
        if not changed:
            return above, delta
    return len(edges) - 1, delta


@step
def _offer(memo: Memo, piece: Workpiece, layer: int, inside: bool) -> tuple[int, int]:
    """Two places that could be joined and are not. `inside` keeps the pairs that are linked."""
    walk, lower, tree = piece.walk[0], piece.edges[layer - 1], piece.edges[layer]
    places, others, beside = len(lower) - layer + 1, piece.marks[0], piece.marks[1]
    left = _below(walk, places)
    if layer == 1:
        count = piece.partners.shape[1]
        for at in range(count):
            others[at] = piece.partners[left, at]
    else:
        group = lower[left].left if _random(walk) < 0.5 else lower[left].right
        count = _members(lower, places, group, others)
    for place in range(places):
        beside[place] = place == left
    for place in range(places - 1):
        if tree[place].left == left or tree[place].right == left:
            beside[tree[place].left] = beside[tree[place].right] = True
    offers, stride = 0, 1 if layer == 1 else _stride(count)
    for at in range(_below(walk, stride), count, stride):
        right = others[at]
        if right != NONE and not beside[right]:
            if layer == 1:
                merit, linked = -float(at), piece.linked[left, right]
            else:
                node = memo.nodes[join(memo, lower[left].node, lower[right].node)]
                merit, linked = node.score, piece.linked[node.first, node.second]
            if linked or not inside:
                others[offers], piece.merits[offers], offers = right, merit, offers + 1
    if not offers:
        return left, NONE
    best = 0
    for _ in range(int(-math.log(1 - _random(walk)) / RANK_DECAY) % offers + 1):
        for at in range(offers):
            if piece.merits[at] > piece.merits[best]:
                best = at
        piece.merits[best] = -np.inf
    return left, others[best]


@step
def _path(piece: Workpiece, layer: int, start: int, end: int) -> int:
    """Peel off every leaf but the two ends. The edges that are left go to `marks[2]`."""
    tree, degrees, incident = piece.edges[layer], piece.marks[0], piece.marks[1]
    count = len(tree) - layer
    for place in range(count + 1):
        degrees[place] = incident[place] = 0
    for at in range(count):
        for place in (tree[at].left, tree[at].right):
            degrees[place] += 1
            incident[place] ^= at
    for leaf in range(count + 1):
        while degrees[leaf] == 1 and leaf != start and leaf != end:
            at, degrees[leaf] = incident[leaf], 0
            leaf = tree[at].left + tree[at].right - leaf
            degrees[leaf] -= 1
            incident[leaf] ^= at
    length = at = 0
    while start != end:
        at ^= incident[start]
        piece.marks[2, length], length = at, length + 1
        start = tree[at].left + tree[at].right - start
    return length


@step
def _mend(memo: Memo, piece: Workpiece, layer: int, lower: Array, inside: bool) -> None:
    """Keep the edges whose ends are still there, and complete each group that changed."""
    was, tree, trial = piece.edges[layer - 1], piece.edges[layer], piece.trial[layer]
    touched, roots, freed = piece.marks[0], piece.marks[1], piece.marks[2]
    places = len(lower) - layer + 1
    for place in range(places + 1):
        touched[place], roots[place] = False, place
    for place in range(places):
        new, old = lower[place], was[place]
        if new.node != old.node:
            touched[new.left] = touched[new.right] = touched[old.left] = touched[old.right] = True
    free = loosened = 0
    for at in range(places - 1):
        left, right = tree[at].left, tree[at].right
        a, b = was[left], was[right]
        group = a.left if a.left == b.left or a.left == b.right else a.right
        trial[at] = tree[at]
        if touched[group]:
            same = _stays(memo, a, lower[left], group) and _stays(memo, b, lower[right], group)
            loose = loosened < MOST_LOOSENED and _random(piece.walk[0]) < LOOSENED
            loosened += loose
            if loose or not same:
                freed[free], free = at, free + 1
                continue
            _set(memo, trial[at], lower, left, right)
        roots[_root(roots, left)] = _root(roots, right)
    made = 0
    for group in range(places + 1):
        if touched[group]:
            made = _complete(
                memo, piece, lower, _members(lower, places, group, piece.marks[3]), made, inside
            )
    _settle(memo, piece, layer, free)


@step
def _stays(memo: Memo, old: Any, new: Any, group: int) -> bool:
    same = memo.nodes[old.node].key == memo.nodes[new.node].key
    return bool(same and (new.left == group or new.right == group))


@step
def _complete(
    memo: Memo, piece: Workpiece, lower: Array, count: int, made: int, inside: bool
) -> int:
    """Join the `count` members in `marks[3]`, each time by the best edge out of the smallest part.

    New edges go to `fresh`.
    """
    walk, roots, members = piece.walk[0], piece.marks[1], piece.marks[3]
    while True:
        few = _smallest_part_first(piece, count)
        if few == count:
            return made
        best, left, right = -np.inf, NONE, NONE
        near, far = _stride(4 * few), _stride(count - few)
        for i in range(_below(walk, near), few, near):
            for j in range(few + _below(walk, far), count, far):
                node = memo.nodes[join(memo, lower[members[i]].node, lower[members[j]].node)]
                kept = inside and piece.linked[node.first, node.second]
                if node.score + INSIDE_BONUS * kept > best or left == NONE:
                    best, left, right = node.score + INSIDE_BONUS * kept, members[i], members[j]
        roots[_root(roots, left)] = _root(roots, right)
        _set(memo, piece.fresh[made], lower, left, right)
        made += 1


@step
def _smallest_part_first(piece: Workpiece, count: int) -> int:
    roots, members, sizes = piece.marks[1], piece.marks[3], piece.merits
    for i in range(count):
        sizes[_root(roots, members[i])] = 0
    for i in range(count):
        sizes[_root(roots, members[i])] += 1
    smallest, few = NONE, 0
    for i in range(count):
        if smallest == NONE or sizes[_root(roots, members[i])] < sizes[smallest]:
            smallest = _root(roots, members[i])
    for i in range(count):
        if _root(roots, members[i]) == smallest:
            members[i], members[few] = members[few], members[i]
            few += 1
    return few


@step
def _stride(count: int) -> int:
    return 1 + count // (MOST_OFFERS + 1)


@step
def _settle(memo: Memo, piece: Workpiece, layer: int, free: int) -> None:
    """A new edge on the variables of an old one takes its place, so that the edges above stay."""
    freed, fresh = piece.marks[2], piece.fresh
    for matching in (True, False):
        for i in range(free):
            for j in range(free):
                if freed[i] != NONE and fresh[j].node != NONE:
                    old = memo.nodes[piece.edges[layer, freed[i]].node]
                    if not matching or old.key == memo.nodes[fresh[j].node].key:
                        piece.trial[layer, freed[i]] = fresh[j]
                        freed[i], fresh[j].node = NONE, NONE


@step
def _members(lower: Array, places: int, group: int, found: Array) -> int:
    count = 0
    for place in range(places):
        if lower[place].left == group or lower[place].right == group:
            found[count], count = place, count + 1
    return count


@step
def _set(memo: Memo, edge: Any, lower: Array, left: int, right: int) -> None:
    edge.left, edge.right = left, right
    edge.node = join(memo, lower[left].node, lower[right].node)


@step
def _link(memo: Memo, piece: Workpiece, first: int, last: int, linked: bool) -> None:
    for layer in range(first, last + 1):
        for place in range(piece.edges.shape[1] - layer):
            node = memo.nodes[piece.edges[layer, place].node]
            piece.linked[node.first, node.second] = piece.linked[node.second, node.first] = linked


@step
def _copy(source: Array, target: Array, first: int, last: int) -> None:
    for layer in range(first, last + 1):
        for place in range(source.shape[1] - layer):
            target[layer, place] = source[layer, place]


@step
def _root(roots: Array, place: int) -> int:
    while roots[place] != place:
        roots[place] = roots[roots[place]]
        place = roots[place]
    return place


@step
def _below(walk: Any, count: int) -> int:
    return int(_random(walk) * count)


@step
def _random(walk: Any) -> float:
    """SplitMix64, as a number from 0 up to 1."""
    walk.random += np.uint64(0x9E3779B97F4A7C15)
    bits = (walk.random ^ (walk.random >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53
