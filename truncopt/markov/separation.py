"""Separation in a level's chordal graph, which is what a structure says about independence.

The graph of level t links the pair of every cluster of the levels 2 to t. It is a (t − 1)-tree:
fewer than t − 1 variables separate nothing, and every minimal separator of two variables has
exactly t − 1.
"""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from ..structure import Levels
from .vertex_cut import minimum_cut

Names = tuple[str, ...]
Graph = dict[str, set[str]]


class Link(NamedTuple):
    """Two variables that first share a cluster at `level`, and the bits that this gains.

    The link is `independent` if its pair copula is the independence copula.
    """

    first: str
    second: str
    level: int
    gain: float | None
    independent: bool = False


def links_of(levels: Levels, level: int | None = None) -> list[Link]:
    """The links of the vine cut at `level`, lowest level first."""
    return [
        Link(*c.pair, len(c.variables), c.gain, c.copula is not None and c.copula.family == "indep")
        for c in levels.clusters(level)
    ]


def graph_of(links: Iterable[Link]) -> Graph:
    """The chordal graph, as each variable's neighbours."""
    return neighbours(link[:2] for link in links)


def neighbours(pairs: Iterable[tuple[str, str]]) -> Graph:
    graph: Graph = defaultdict(set)
    for first, second in pairs:
        graph[first].add(second)
        graph[second].add(first)
    return dict(graph)


def first_link(links: Iterable[Link], a: Collection[str], b: Collection[str]) -> Link | None:
    """The lowest link between the two sides."""
    across = (
        link
        for link in links
        if (link.first in a and link.second in b) or (link.first in b and link.second in a)
    )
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
    names = sorted(graph)
    bit = {name: 1 << number for number, name in enumerate(names)}
    near_mask, far_mask, *masks = (
        sum(bit[name] for name in group) for group in (near, far, *map(graph.__getitem__, names))
    )
    cut = minimum_cut(masks, near_mask, far_mask)
    return tuple(name for name in names if bit[name] & (cut or 0))
