"""Placing the boxes of a tree in rows or columns, so that no boxes meet and no lines cross."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import networkx as nx

Point = tuple[float, float]
Outline = list[tuple[float, float]]  # how far a subtree reaches to either side, layer by layer
BESIDE, BETWEEN = 12, 20  # the gaps within a layer, and from one layer to the next
SHAPE = 1.5  # the width over the height that suits a page or a screen


@dataclass(frozen=True)
class Layout:
    """From the top left corner. A curve is a centre, four Bézier points and the other centre."""

    centres: dict[Hashable, Point]
    curves: list[list[Point]]
    width: float
    height: float


def lay_out(tree: Any, sizes: Mapping[Hashable, Point]) -> Layout:
    """Downwards or rightwards from the middle of the tree, whichever fits a page better."""
    rooted = nx.bfs_tree(tree, nx.center(tree)[0])
    down = _downwards(rooted, sizes)
    turned = _downwards(rooted, {node: size[::-1] for node, size in sizes.items()})
    right = Layout(
        {node: centre[::-1] for node, centre in turned.centres.items()},
        [[point[::-1] for point in curve] for curve in turned.curves],
        turned.height,
        turned.width,
    )
    return min(down, right, key=lambda layout: max(layout.width / SHAPE, layout.height))


def _downwards(tree: Any, sizes: Mapping[Hashable, Point]) -> Layout:
    layers = list(nx.topological_generations(tree))
    offsets: dict[Hashable, float] = {}
    outline = _pack(tree, layers[0][0], sizes, offsets)
    left, right = min(low for low, _ in outline), max(high for _, high in outline)
    across = {layers[0][0]: -left}
    centres: dict[Hashable, Point] = {}
    bends, top = {}, 0.0
    for layer in layers:
        height = max(sizes[node][1] for node in layer)
        edges = list(tree.out_edges(layer))
        reach = max((abs(offsets[child]) for _, child in edges), default=0)
        start, gap = top + height, BETWEEN + min(reach / 12, 2 * BETWEEN)
        centres |= {node: (across[node], top + height / 2) for node in layer}
        for node, child in edges:
            x, to = across[node], across[node] + offsets[child]
            across[child] = to
            bend = start + gap / 2
            bends[node, child] = [(x, start), (x, bend), (to, bend), (to, start + gap)]
        top = start + gap
    curves = [[centres[a], *bend, centres[b]] for (a, b), bend in bends.items()]
    return Layout(centres, curves, right - left, top - BETWEEN)


def _pack(
    tree: Any, node: Hashable, sizes: Mapping[Hashable, Point], offsets: dict[Hashable, float]
) -> Outline:
    """Slide each child's subtree up to its elders', and note its offset from `node`."""
    below: Outline = []
    places = {}
    for child in tree[node]:
        own = _pack(tree, child, sizes, offsets)
        clear = (taken[1] + BESIDE - new[0] for taken, new in zip(below, own, strict=False))
        places[child] = shift = max(clear, default=0.0)
        own = [(low + shift, high + shift) for low, high in own]
        both = [(taken[0], new[1]) for taken, new in zip(below, own, strict=False)]
        below = both + below[len(both) :] + own[len(both) :]
    middle = max(places.values(), default=0.0) / 2
    offsets |= {child: place - middle for child, place in places.items()}
    half = sizes[node][0] / 2
    return [(-half, half), *((low - middle, high - middle) for low, high in below)]
