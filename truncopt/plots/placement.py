"""Lay out a tree of boxes in layers, so that no boxes overlap and no edges cross.

As in the algorithm of Reingold and Tilford (1981), each subtree is laid out on its own, and then
moved as close to its siblings as their contours allow. Lengths are in points.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import networkx as nx

Point = tuple[float, float]
# How far a subtree reaches to the left and to the right, layer by layer.
Contour = list[tuple[float, float]]
GAP_IN_LAYER = 12
GAP_BETWEEN_LAYERS = 20
# Layers move apart by a point for every so many points that an edge runs sideways between them.
SIDEWAYS_PER_GAP = 12
# The width over the height that suits a page or a screen.
ASPECT_RATIO = 1.5


@dataclass(frozen=True)
class Layout:
    """The places of boxes and edges, measured from the top left corner.

    A curve consists of one box's centre, four Bézier points and the other box's centre.
    """

    centres: dict[Hashable, Point]
    curves: list[list[Point]]
    width: float
    height: float


def lay_out(tree: Any, sizes: Mapping[Hashable, Point]) -> Layout:
    """Lay the tree out from its centre, downwards or rightwards, whichever fits a page better."""
    rooted = nx.bfs_tree(tree, nx.center(tree)[0])
    down = _downwards(rooted, sizes)
    turned = _downwards(rooted, {node: size[::-1] for node, size in sizes.items()})
    right = Layout(
        {node: centre[::-1] for node, centre in turned.centres.items()},
        [[point[::-1] for point in curve] for curve in turned.curves],
        turned.height,
        turned.width,
    )
    return min(down, right, key=lambda layout: max(layout.width / ASPECT_RATIO, layout.height))


def _downwards(tree: Any, sizes: Mapping[Hashable, Point]) -> Layout:
    """Lay out a rooted tree with its root at the top."""
    layers = list(nx.topological_generations(tree))
    offsets: dict[Hashable, float] = {}
    contour = _pack(tree, layers[0][0], sizes, offsets)
    left = min(low for low, _ in contour)
    right = max(high for _, high in contour)
    x_of = {layers[0][0]: -left}
    centres: dict[Hashable, Point] = {}
    bends = {}
    top = 0.0
    for layer in layers:
        height = max(sizes[node][1] for node in layer)
        edges = list(tree.out_edges(layer))
        reach = max((abs(offsets[child]) for _, child in edges), default=0)
        start = top + height
        gap = GAP_BETWEEN_LAYERS + min(reach / SIDEWAYS_PER_GAP, 2 * GAP_BETWEEN_LAYERS)
        centres |= {node: (x_of[node], top + height / 2) for node in layer}
        for node, child in edges:
            x, to = x_of[node], x_of[node] + offsets[child]
            x_of[child] = to
            bend = start + gap / 2
            bends[node, child] = [(x, start), (x, bend), (to, bend), (to, start + gap)]
        top = start + gap
    curves = [[centres[a], *bend, centres[b]] for (a, b), bend in bends.items()]
    return Layout(centres, curves, right - left, top - GAP_BETWEEN_LAYERS)


def _pack(
    tree: Any, node: Hashable, sizes: Mapping[Hashable, Point], offsets: dict[Hashable, float]
) -> Contour:
    """Return the contour of the subtree at `node`, and record its children's `offsets` from it.

    Each child's subtree is placed as far left as those of the earlier children allow.
    """
    below: Contour = []
    places = {}
    for child in tree[node]:
        own = _pack(tree, child, sizes, offsets)
        clear = (taken[1] + GAP_IN_LAYER - new[0] for taken, new in zip(below, own, strict=False))
        places[child] = shift = max(clear, default=0.0)
        own = [(low + shift, high + shift) for low, high in own]
        both = [(taken[0], new[1]) for taken, new in zip(below, own, strict=False)]
        below = both + below[len(both) :] + own[len(both) :]
    middle = max(places.values(), default=0.0) / 2
    offsets |= {child: place - middle for child, place in places.items()}
    half = sizes[node][0] / 2
    return [(-half, half), *((low - middle, high - middle) for low, high in below)]
