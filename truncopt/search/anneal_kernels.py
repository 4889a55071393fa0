"""The compiled moves of simulated annealing over truncated vines.

Layer 0 holds the variables, and layer k the edges of tree k. A place is a position in a layer, and
an edge joins two places of the layer below. The edges that meet at one place form a group. By the
proximity condition, the next tree consists of a spanning tree of each group. A move therefore
exchanges one edge of a tree, and then repairs the groups that changed, tree by tree upwards.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._support.compiling import Array, inlined, kernel, step
from ..estimators.node_table_kernels import NONE, NodeTable, is_up_to_date, join
from ..estimators.scorer_kernels import Scorer, score_new_nodes
from .constraints import FORBIDDEN, REQUIRED

# These trade the breadth of a move against its cost. They were tuned, with the search's other
# constants, on some of the tables in docs/benchmarks.md.
REDRAW_PROBABILITY = 0.1  # That a repair chooses an edge again although it could stay.
MOST_REDRAWN = 4  # In one tree. Without this limit and the next, a move at a hub would be slow.
MOST_CANDIDATES = 24  # From a longer list of candidates, an evenly spaced subset is scored.
RANK_DECAY = 0.35  # A candidate's probability falls by the factor exp(−RANK_DECAY) with each rank.
PATIENCE = 2  # The number of trees above a change that may make up for its loss.

INSIDE_BONUS = 1e3  # Larger than any score, so that a pair that is linked already is preferred.

# The rows of `ChainArrays.work`, by their main use.
FLAGS = 0
ROOTS = 1  # A union-find forest.
EDGE_LIST = 2
MEMBERS = 3

# Two places of the layer below, and the index in the node table of the node that joins them.
EDGE = np.dtype([("left", "i8"), ("right", "i8"), ("node", "i8")])
CHAIN_STATE = np.dtype(
    [
        ("random", "u8"),  # The state of the random number generator.
        ("moves", "i8"),  # A move counts once for each tree that it reaches.
        ("score", "f8"),  # The objective of the current vine.
        ("best", "f8"),  # The highest objective so far.
        ("temperature", "f8"),
        ("abandon_margin", "f8"),  # A move is abandoned when it is this far from being accepted.
        ("inside", "f8"),  # The probability of a move that rearranges trees inside the clusters.
    ],
    align=True,
)


class ChainArrays(NamedTuple):
    """The state of one annealing chain, and its working space."""

    state: Array  # One record of type CHAIN_STATE.
    edges: Array  # The current vine, by layer and place.
    trial: Array  # The proposed vine.
    best: Array  # The best vine so far.
    linked: Array  # Whether two variables share a cluster.
    pair_rules: Array  # Whether two variables are a FORBIDDEN pair, a REQUIRED one, or neither.
    partners: Array  # For each variable, the others in order of their score with it.
    cumulative_probabilities: Array  # The distribution of the layer at which a move starts.
    multipliers: Array  # The factor on each layer's scores in the objective.
    new_edges: Array  # The edges that a repair has chosen and not yet placed.
    work: Array  # Four lists of integers, each as long as a layer.
    candidate_scores: Array


@kernel
def advance(scorer: Scorer, chain: ChainArrays, moves: int, nodes: int) -> None:
    """Make moves until there have been `moves` of them, or the table holds `nodes` nodes.

    It returns earlier if Python must score new nodes or enlarge the table.
    """
    node_table, state, edges = scorer.node_table, chain.state[0], chain.edges
    while state.moves < moves and node_table.counts[0].count < nodes and is_up_to_date(node_table):
        before = state.random
        # The Metropolis rule: the lowest change of the objective that will be accepted.
        threshold = state.temperature * math.log(1 - _random(state))
        uniform = _random(state)
        layer = 1
        while uniform > chain.cumulative_probabilities[layer]:
            layer += 1
        if layer == len(edges) - 1:
            threshold = 0.0  # No tree above could make up for a loss.
        top, change = _propose(node_table, chain, layer, threshold - state.abandon_margin)
        if not is_up_to_date(node_table):
            # The move met new nodes. Score them, and repeat it with the same random numbers.
            state.random = before
            score_new_nodes(scorer)
            continue
        state.moves += 1
        if top >= layer and change >= threshold:
            _mark_linked(node_table, chain, layer, top, False)
            _copy(chain.trial, edges, layer, top)
            _mark_linked(node_table, chain, layer, top, True)
            state.score += change
            if state.score > state.best + 1e-12:
                state.best = state.score
                _copy(edges, chain.best, 1, len(edges) - 1)


@inlined
def _propose(
    node_table: NodeTable, chain: ChainArrays, layer: int, abandon_below: float
) -> tuple[int, float]:
    """Add a good edge to a tree, drop one from the cycle that it closes, and repair those above.

    The proposed vine is written to `chain.trial`. Return the highest layer that changed, or 0 if
    the move was abandoned, and the change of the objective.
    """
    state, edges, trial, nodes = chain.state[0], chain.edges, chain.trial, node_table.nodes
    inside = _random(state) < state.inside and layer + 1 < len(edges)
    left, right = _draw_new_edge(node_table, chain, layer, inside)
    if right == NONE or not is_up_to_date(node_table):
        return 0, 0.0
    path = chain.work[EDGE_LIST]
    length = _path(chain, layer, left, right)
    # Of two random edges on the cycle, drop the one with the lower score.
    dropped, other = path[_random_below(state, length)], path[_random_below(state, length)]
    if nodes[edges[layer, other].node].score < nodes[edges[layer, dropped].node].score:
        dropped, other = other, dropped
    if layer == 1 and _is_required(chain, edges[1, dropped]):
        dropped = other
        if _is_required(chain, edges[1, dropped]):
            return 0, 0.0
    _copy(edges, trial, layer, layer)
    _set_edge(node_table, trial[layer, dropped], edges[layer - 1], left, right)
    change = 0.0
    for above in range(layer, len(edges)):
        if above > layer:
            state.moves += 1
            _repair(node_table, chain, above, trial[above - 1], inside)
        if not is_up_to_date(node_table):
            return 0, 0.0
        changed = False
        for place in range(edges.shape[1] - above):
            old, new = edges[above, place].node, trial[above, place].node
            if old != new:
                if _is_forbidden(chain, nodes[new]):
                    return 0, 0.0
                change += chain.multipliers[above] * (nodes[new].score - nodes[old].score)
                changed = True
        if above - layer >= PATIENCE and change < abandon_below:
            return 0, 0.0
        if not changed:
            return above, change
    return len(edges) - 1, change


@step
def _draw_new_edge(
    node_table: NodeTable, chain: ChainArrays, layer: int, inside: bool
) -> tuple[int, int]:
    """Draw two places that the proximity condition lets the tree join, and that it does not.

    The first is uniform, and the second favours high scores, or is NONE if there is no candidate.
    With `inside`, only variables that already share a cluster are candidates.
    """
    state, lower, tree = chain.state[0], chain.edges[layer - 1], chain.edges[layer]
    places = len(lower) - layer + 1
    others, adjacent = chain.work[MEMBERS], chain.work[FLAGS]
    left = _random_below(state, places)
    if layer == 1:
        count = chain.partners.shape[1]
        for at in range(count):
            others[at] = chain.partners[left, at]
    else:
        group = lower[left].left if _random(state) < 0.5 else lower[left].right
        count = _members(lower, places, group, others)
    for place in range(places):
        adjacent[place] = place == left
    for place in range(places - 1):
        if tree[place].left == left or tree[place].right == left:
            adjacent[tree[place].left] = adjacent[tree[place].right] = True
    candidates = 0
    stride = 1 if layer == 1 else _stride(count)
    for at in range(_random_below(state, stride), count, stride):
        right = others[at]
        if right != NONE and not adjacent[right]:
            if layer == 1:
                score, linked = -float(at), chain.linked[left, right]
                forbidden = chain.pair_rules[left, right] == FORBIDDEN
            else:
                node = node_table.nodes[join(node_table, lower[left].node, lower[right].node)]
                score, linked = node.score, chain.linked[node.first, node.second]
                forbidden = _is_forbidden(chain, node)
            if (linked or not inside) and not forbidden:
                others[candidates] = right
                chain.candidate_scores[candidates] = score
                candidates += 1
    if not candidates:
        return left, NONE
    # Draw a rank from a geometric distribution, and select the candidate of that rank.
    best = 0
    for _ in range(int(-math.log(1 - _random(state)) / RANK_DECAY) % candidates + 1):
        for at in range(candidates):
            if chain.candidate_scores[at] > chain.candidate_scores[best]:
                best = at
        chain.candidate_scores[best] = -np.inf
    return left, others[best]


@step
def _is_required(chain: ChainArrays, edge: Any) -> bool:
    """Whether an edge of the first tree must stay."""
    return bool(chain.pair_rules[edge.left, edge.right] == REQUIRED)


@step
def _is_forbidden(chain: ChainArrays, node: Any) -> bool:
    return bool(chain.pair_rules[node.first, node.second] == FORBIDDEN)


@step
def _path(chain: ChainArrays, layer: int, start: int, end: int) -> int:
    """Write the edges on the path between two places to `work[EDGE_LIST]`, and count them.

    The path is what remains when all leaves but its two ends are removed repeatedly.
    """
    tree = chain.edges[layer]
    # `incident` is the XOR of a place's edges, which for a leaf is its only edge.
    degrees, incident = chain.work[FLAGS], chain.work[ROOTS]  # These arrays are free here.
    count = len(tree) - layer
    for place in range(count + 1):
        degrees[place] = incident[place] = 0
    for at in range(count):
        for place in (tree[at].left, tree[at].right):
            degrees[place] += 1
            incident[place] ^= at
    for leaf in range(count + 1):
        while degrees[leaf] == 1 and leaf != start and leaf != end:
            at = incident[leaf]
            degrees[leaf] = 0
            leaf = tree[at].left + tree[at].right - leaf
            degrees[leaf] -= 1
            incident[leaf] ^= at
    length = at = 0
    while start != end:
        at ^= incident[start]
        chain.work[EDGE_LIST, length] = at
        length += 1
        start = tree[at].left + tree[at].right - start
    return length


@step
def _repair(
    node_table: NodeTable, chain: ChainArrays, layer: int, lower: Array, inside: bool
) -> None:
    """Rebuild a tree on the changed layer `lower`.

    Most edges whose ends are unchanged stay, and each group that changed is connected again.
    """
    old_lower, tree, trial = chain.edges[layer - 1], chain.edges[layer], chain.trial[layer]
    touched, roots, freed = chain.work[FLAGS], chain.work[ROOTS], chain.work[EDGE_LIST]
    places = len(lower) - layer + 1
    for place in range(places + 1):
        touched[place] = False
        roots[place] = place
    for place in range(places):
        new, old = lower[place], old_lower[place]
        if new.node != old.node:
            touched[new.left] = touched[new.right] = touched[old.left] = touched[old.right] = True
    free = redrawn = 0
    for at in range(places - 1):
        left, right = tree[at].left, tree[at].right
        a, b = old_lower[left], old_lower[right]
        group = a.left if a.left == b.left or a.left == b.right else a.right
        trial[at] = tree[at]
        if touched[group]:
            left_stays = _is_unchanged(node_table, a, lower[left], group)
            same = left_stays and _is_unchanged(node_table, b, lower[right], group)
            redraw = redrawn < MOST_REDRAWN and _random(chain.state[0]) < REDRAW_PROBABILITY
            redrawn += redraw
            if redraw or not same:
                freed[free] = at
                free += 1
                continue
            _set_edge(node_table, trial[at], lower, left, right)
        roots[_root(roots, left)] = _root(roots, right)
    made = 0
    for group in range(places + 1):
        if touched[group]:
            count = _members(lower, places, group, chain.work[MEMBERS])
            made = _reconnect_group(node_table, chain, lower, count, made, inside)
    _place_new_edges(node_table, chain, layer, free)


@step
def _is_unchanged(node_table: NodeTable, old: Any, new: Any, group: int) -> bool:
    """Whether a place still holds the same variables and still belongs to the group."""
    same = node_table.nodes[old.node].key == node_table.nodes[new.node].key
    return bool(same and (new.left == group or new.right == group))


@step
def _reconnect_group(
    node_table: NodeTable, chain: ChainArrays, lower: Array, count: int, made: int, inside: bool
) -> int:
    """Connect a group's `count` members, each time by the best edge out of the smallest part.

    The members are in `work[MEMBERS]`. Edges are appended to the `made` that `new_edges` holds
    already, and their new number is returned.
    """
    state, roots, members = chain.state[0], chain.work[ROOTS], chain.work[MEMBERS]
    while True:
        smallest_size = _smallest_part_first(chain, count)
        if smallest_size == count:
            return made
        best, left, right = -np.inf, NONE, NONE
        near = _stride(4 * smallest_size)  # A quarter as many are tried inside the smallest part.
        far = _stride(count - smallest_size)
        for i in range(_random_below(state, near), smallest_size, near):
            for j in range(smallest_size + _random_below(state, far), count, far):
                index = join(node_table, lower[members[i]].node, lower[members[j]].node)
                node = node_table.nodes[index]
                kept = inside and chain.linked[node.first, node.second]
                score = node.score + (INSIDE_BONUS if kept else 0.0)
                if _is_forbidden(chain, node):
                    score = -np.inf
                if score > best or left == NONE:
                    best = score
                    left, right = members[i], members[j]
        roots[_root(roots, left)] = _root(roots, right)
        _set_edge(node_table, chain.new_edges[made], lower, left, right)
        made += 1


@step
def _smallest_part_first(chain: ChainArrays, count: int) -> int:
    """Move the members of the smallest connected component to the front, and count them."""
    roots, members = chain.work[ROOTS], chain.work[MEMBERS]
    sizes = chain.candidate_scores  # This array is free here.
    for i in range(count):
        sizes[_root(roots, members[i])] = 0
    for i in range(count):
        sizes[_root(roots, members[i])] += 1
    smallest, smallest_size = NONE, 0
    for i in range(count):
        if smallest == NONE or sizes[_root(roots, members[i])] < sizes[smallest]:
            smallest = _root(roots, members[i])
    for i in range(count):
        if _root(roots, members[i]) == smallest:
            members[i], members[smallest_size] = members[smallest_size], members[i]
            smallest_size += 1
    return smallest_size


@step
def _stride(count: int) -> int:
    """The step through `count` candidates that visits at most MOST_CANDIDATES of them."""
    return 1 + count // (MOST_CANDIDATES + 1)


@step
def _place_new_edges(node_table: NodeTable, chain: ChainArrays, layer: int, free: int) -> None:
    """Put the new edges in the places of the `free` edges that were dropped.

    A new edge on the same variables as an old one takes its place, so that the edges above can
    stay.
    """
    freed, new_edges = chain.work[EDGE_LIST], chain.new_edges
    for matching in (True, False):
        for i in range(free):
            for j in range(free):
                if freed[i] != NONE and new_edges[j].node != NONE:
                    old = node_table.nodes[chain.edges[layer, freed[i]].node]
                    if not matching or old.key == node_table.nodes[new_edges[j].node].key:
                        chain.trial[layer, freed[i]] = new_edges[j]
                        freed[i], new_edges[j].node = NONE, NONE


@step
def _members(lower: Array, places: int, group: int, found: Array) -> int:
    """Write the places of a group's edges to `found`, and count them."""
    count = 0
    for place in range(places):
        if lower[place].left == group or lower[place].right == group:
            found[count] = place
            count += 1
    return count


@step
def _set_edge(node_table: NodeTable, edge: Any, lower: Array, left: int, right: int) -> None:
    edge.left, edge.right = left, right
    edge.node = join(node_table, lower[left].node, lower[right].node)


@step
def _mark_linked(
    node_table: NodeTable, chain: ChainArrays, first: int, last: int, linked: bool
) -> None:
    """Set `chain.linked` for the conditioned pair of every edge in these layers."""
    for layer in range(first, last + 1):
        for place in range(chain.edges.shape[1] - layer):
            node = node_table.nodes[chain.edges[layer, place].node]
            chain.linked[node.first, node.second] = chain.linked[node.second, node.first] = linked


@step
def _copy(source: Array, target: Array, first: int, last: int) -> None:
    for layer in range(first, last + 1):
        for place in range(source.shape[1] - layer):
            target[layer, place] = source[layer, place]


@step
def _root(roots: Array, place: int) -> int:
    """The representative of a place's component, in a union-find forest with path halving."""
    while roots[place] != place:
        roots[place] = roots[roots[place]]
        place = roots[place]
    return place


@step
def _random_below(state: Any, count: int) -> int:
    return int(_random(state) * count)


@step
def _random(state: Any) -> float:
    """A uniform number in [0, 1) from the SplitMix64 generator."""
    state.random += np.uint64(0x9E3779B97F4A7C15)
    bits = (state.random ^ (state.random >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53
