"""Separation in a level's chordal graph, which is what a structure says about independence.

The graph of level t links the pair of every cluster of the levels 2 to t. It is a (t − 1)-tree:
fewer than t − 1 variables separate nothing, and every minimal separator of two variables has
exactly t − 1.
"""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from ..structure import Levels

Names = tuple[str, ...]
Graph = dict[str, set[str]]


class Link(NamedTuple):
    """Two variables that first share a cluster at `level`, and the bits that this gains."""

    first: str
    second: str
    level: int
    gain: float | None


def links_of(levels: Levels, level: int | None = None) -> list[Link]:
    return [Link(*c.pair, len(c.variables), c.gain) for c in levels.clusters(level)]


def graph_of(links: Iterable[Link]) -> Graph:
    return neighbours(link[:2] for link in links)


def neighbours(pairs: Iterable[tuple[str, str]]) -> Graph:
    graph: Graph = defaultdict(set)
    for first, second in pairs:
        graph[first].add(second)
        graph[second].add(first)
    return dict(graph)


def first_link(links: Iterable[Link], a: Collection[str], b: Collection[str]) -> Link | None:
    """The lowest link between the two sides."""
    across = (k for k in links if (k[0] in a and k[1] in b) or (k[0] in b and k[1] in a))
    return min(across, key=lambda link: (link.level, sorted(link[:2])), default=None)


def open_path(graph: Graph, a: Names, b: Names, given: Names) -> Names | None:
    """A shortest path from `a` to `b` that avoids `given`, or None if `given` separates them.

    >>> chain = {"x": {"y"}, "y": {"x", "z"}, "z": {"y"}}
    >>> open_path(chain, ("x",), ("z",), ()), open_path(chain, ("x",), ("z",), ("y",))
    (('x', 'y', 'z'), None)
    """
    seen = {*a, *given}
    paths: deque[Names] = deque((name,) for name in a)
    while paths:
        path = paths.popleft()
        if path[-1] in b:
            return path
        fresh = graph[path[-1]] - seen
        seen |= fresh
        paths.extend((*path, name) for name in sorted(fresh))
    return None


def smallest_separator(graph: Graph, a: Names, b: Names) -> Names | None:
    """A smallest set that separates `a` from `b`, or None if they are linked.

    Of several, it is the one next to the side whose names sort first, so that the order of
    neither the arguments nor the columns matters.
    """
    near, far = sorted((sorted(a), sorted(b)))
    if any(not graph[name].isdisjoint(far) for name in near):
        return None
    if len(near) == len(far) == 1:
        return reachable(graph, far[0], graph[near[0]])[1]
    return _minimum_cut(graph, near, far)


def unlinked_pairs(graph: Graph) -> Iterator[tuple[str, str, Names]]:
    """Every unlinked pair, in the order of their names, with its `smallest_separator`."""
    for near in sorted(graph):
        apart = {name for name in graph if name > near} - graph[near]
        separators: dict[str, Names] = {}
        for far in sorted(apart):
            if far not in separators:
                inside, border = reachable(graph, far, graph[near])
                separators.update(dict.fromkeys(inside, border))
            yield near, far, separators[far]


def reachable(graph: Graph, start: str, wall: set[str]) -> tuple[set[str], Names]:
    """What `start` reaches without crossing `wall`, and the part of the wall that it touches."""
    seen, waiting = {start}, [start]
    while waiting:
        fresh = graph[waiting.pop()] - seen
        seen |= fresh
        waiting += fresh - wall
    return seen - wall, tuple(sorted(seen & wall))


def _minimum_cut(graph: Graph, near: list[str], far: list[str]) -> Names:
    """Two sets can interleave, so that no single separator of the cherry tree parts them."""
    import networkx as nx

    between = sorted(graph.keys() - {*near, *far})
    network = nx.DiGraph()  # an edge without a capacity cannot be cut
    network.add_edges_from((((name, "in"), (name, "out")) for name in between), capacity=1)
    network.add_edges_from(((name, "out"), (to, "in")) for name in graph for to in graph[name])
    network.add_edges_from(("far", (name, "out")) for name in far)
    network.add_edges_from(((name, "in"), "near") for name in near)
    _, (beyond, _) = nx.minimum_cut(network, "far", "near")
    return tuple(n for n in between if (n, "in") in beyond and (n, "out") not in beyond)
