"""Place the variables of one or more vines in the plane, so that linked ones lie close together.

The places minimise the stress between distances in the plane and in the graph, by majorisation
(Gansner, Koren and North, 2004). Boxes that overlap are then moved apart. Lengths are in pixels.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import shortest_path

from .._support.arrays import Floats
from ..structure import Levels
from .network_clearing import cleared

# All of these were chosen by eye.
# The length of an edge of each of the first trees. As these are less than the paths in the first
# tree, a chain of variables curls, and its higher edges do not lie on top of it.
TREE_LENGTHS = (1.0, 1.55, 2.2)
# The pixels for a length of 1, and the least space between two boxes, across and down. A picture
# of many variables is packed more tightly, so that its names stay legible when it is shrunk.
ROOMY = 80, (34, 26)
TIGHT = 56, (14, 12)
MOST_ROOMY = 40
LONGEST_UNIT = 230  # A small picture is spread over its frame, up to this length.
LEAVES_PER_UNIT = 7  # An edge at a hub is longer, to make room for this many in each unit.
WIDEST_STRETCH = 2.2  # The most by which the two directions differ in scale.
# The steps of majorisation are limited in number, and by their work on pairs of variables.
MOST_STEPS = 300
FEWEST_STEPS = 20
MOST_PAIR_STEPS = 20_000_000
STEPS_BEFORE_GROWING = 12
GROWTH = 1.04
REACH_OF_PUSHES = 100


def place_variables(
    vines: Sequence[Levels], sizes: Mapping[str, tuple[float, float]], frame: tuple[int, int]
) -> Floats:
    """Return the centre of each variable's box, in the order of `sizes`.

    The picture takes the shape of the `frame`, a width and a height, and fills it if it is smaller.
    """
    graph = _union_graph(vines, list(sizes))
    distances = shortest_path(nx.to_scipy_sparse_array(graph).toarray(), directed=False)
    places = _majorised(_radial_places(nx.minimum_spanning_tree(graph), distances), distances)
    places -= places.mean()
    places *= np.exp(-0.5j * np.angle((places**2).sum()))  # The principal axis now runs across.
    if frame[0] < frame[1]:
        places *= 1j
    centres = np.column_stack([places.real, places.imag])
    unit, gap = ROOMY if len(sizes) <= MOST_ROOMY else TIGHT
    boxes = np.array(list(sizes.values())) + gap
    scales = np.maximum(frame - boxes.mean(axis=0), unit) / np.maximum(np.ptp(centres, axis=0), 1)
    scales = np.minimum(scales, WIDEST_STRETCH * scales.min())
    scales = np.minimum(scales * max(unit / scales.min(), 1), LONGEST_UNIT)
    centres = _moved_apart(centres * scales, boxes)
    if len(sizes) > MOST_ROOMY:
        return centres
    pairs = np.array(graph.edges)
    weights = np.array([graph.edges[pair].get("closeness", 0) for pair in graph.edges])
    return cleared(centres, boxes - gap, gap, pairs, weights**2)


def _union_graph(vines: Sequence[Levels], names: Sequence[str]) -> Any:
    """Link the numbered variables by edges that are the shorter, the more vines have them."""
    number = {name: index for index, name in enumerate(names)}
    closeness: dict[tuple[int, int], float] = defaultdict(float)
    for levels in vines:
        for level, length in zip(levels.values(), TREE_LENGTHS, strict=False):
            for edge in level.clusters:
                first, second = sorted(number[name] for name in edge.pair)
                closeness[first, second] += 1 / length / len(vines)
    graph = nx.empty_graph(len(names))
    graph.add_weighted_edges_from((*pair, 1 / value) for pair, value in closeness.items())
    nx.set_edge_attributes(graph, closeness, "closeness")
    first, *others = map(min, nx.connected_components(graph))  # Runs may share no variable.
    graph.add_weighted_edges_from((first, other, 2 * TREE_LENGTHS[-1]) for other in others)
    degree = nx.minimum_spanning_tree(graph).degree
    for a, b, edge in graph.edges(data=True):
        edge["weight"] *= math.sqrt(max(1, (degree[a] + degree[b]) / LEAVES_PER_UNIT))
    return graph


def _radial_places(tree: Any, distances: Floats) -> Any:
    """Start from a drawing without crossings, in which each subtree has a sector of its own.

    A place is a complex number.
    """
    root = int(distances.max(axis=1).argmin())
    rooted = nx.bfs_tree(tree, root)
    leaves: dict[int, int] = {}
    for node in reversed(list(rooted)):
        leaves[node] = sum(leaves[child] for child in rooted[node]) or 1
    start = {root: 0}
    for node in rooted:
        offsets = accumulate((leaves[child] for child in rooted[node]), initial=start[node])
        start.update(zip(rooted[node], offsets, strict=False))
    turns = np.array([start[node] + leaves[node] / 2 for node in range(len(tree))]) / leaves[root]
    # Places on one line would stay on it, so each is turned a little.
    return distances[root] * np.exp(2j * np.pi * turns + 0.05j * np.sin(np.arange(len(tree))))


def _majorised(places: Any, distances: Floats) -> Any:
    """Move each variable to the weighted mean of where the others would have it, many times."""
    weights = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    weights /= weights.sum(axis=1, keepdims=True)
    pulls = weights * distances
    for _ in range(min(max(MOST_PAIR_STEPS // distances.size, FEWEST_STEPS), MOST_STEPS)):
        ratios = pulls / np.maximum(np.abs(places[:, None] - places), 1e-9)
        wanted = (weights - ratios) @ places + ratios.sum(axis=1) * places
        places = 0.2 * places + 0.8 * wanted  # All move at once, and whole steps would oscillate.
    return places


def _moved_apart(centres: Floats, boxes: Floats) -> Floats:
    """Push overlapping boxes apart. Where that is slow to succeed, the whole picture grows."""
    firsts, seconds = np.triu_indices(len(centres), 1)
    needed = (boxes[firsts] + boxes[seconds]) / 2
    while True:
        # Only pairs that are near each other now can meet within the next few steps.
        near = (np.abs(centres[firsts] - centres[seconds]) < needed + REACH_OF_PUSHES).all(axis=1)
        first, second, room = firsts[near], seconds[near], needed[near]
        for step in range(STEPS_BEFORE_GROWING):
            offsets = centres[first] - centres[second]
            overlaps = room - np.abs(offsets)
            meeting = np.flatnonzero((overlaps > 0).all(axis=1))
            if not len(meeting):
                if step == 0:
                    return centres
                break
            axis = overlaps[meeting].argmin(axis=1)
            pushes = np.copysign(overlaps[meeting, axis] / 2 + 1, offsets[meeting, axis])
            np.add.at(centres, (first[meeting], axis), pushes)
            np.add.at(centres, (second[meeting], axis), -pushes)
        else:
            centres *= GROWTH
