"""A smallest set of vertices that separates two sets, by augmenting paths (Menger's theorem).

NetworkX has this too, but takes longer to load than a whole question may. A graph is a list of each
vertex's neighbours, and every set is a bit mask.
"""

from collections.abc import Sequence

from .factorisation import members


def adjacent_to(neighbours: Sequence[int], vertices: int) -> int:
    """The vertices that are neighbours of any of these."""
    adjacent = 0
    while vertices:
        vertex = vertices.bit_length() - 1
        vertices ^= 1 << vertex
        adjacent |= neighbours[vertex]
    return adjacent


def reached_from(neighbours: Sequence[int], start: int, blocked: int) -> int:
    """The vertices that `start` reaches without entering a blocked one."""
    reached = frontier = start
    while frontier:
        frontier = adjacent_to(neighbours, frontier) & ~(reached | blocked)
        reached |= frontier
    return reached


def bypassing(neighbours: Sequence[int], vertices: int) -> list[int]:
    """The graph without these vertices, in which each one's neighbours are joined instead."""
    graph = list(neighbours)
    for vertex in members(vertices):
        around, graph[vertex] = graph[vertex], 0
        for other in members(around):
            graph[other] = (graph[other] | around) & ~(1 << other | 1 << vertex)
    return graph


def minimum_cut(
    neighbours: Sequence[int], near: int, far: int, limit: int | None = None
) -> int | None:
    """The smallest cut that lies closest to `near`.

    It is None if the two sets touch, or if no cut has fewer than `limit` vertices.
    """
    if adjacent_to(neighbours, near) & far:
        return None
    # For each vertex on one of the disjoint paths found so far, the vertex before it.
    before: dict[int, int] = {}
    for _ in range(len(neighbours) if limit is None else limit):
        if (cut := _augment(neighbours, near, far, before)) is not None:
            return cut
    return None


def _augment(neighbours: Sequence[int], near: int, far: int, before: dict[int, int]) -> int | None:
    """Add one more disjoint path to `before`. If there is none, give the cut that blocks it.

    A path enters a vertex and then leaves it. Entering one that is taken means pushing its path
    aside, which must then leave the vertex before it in another direction.
    """
    entered_from: dict[int, int] = {}
    left_after_entering: dict[int, int] = {}
    entered, left, queue = near, near, list(members(near))
    for vertex in queue:
        fresh = neighbours[vertex] & ~entered
        if fresh & far:
            _reroute(vertex, entered_from, left_after_entering, before)
            return None
        if vertex in before:  # Its path may also give this vertex up altogether.
            fresh |= 1 << vertex & ~entered
        entered |= fresh
        for other in members(fresh):
            entered_from[other] = vertex
            leaving = before.get(other, other)
            if not left >> leaving & 1:
                left |= 1 << leaving
                left_after_entering[leaving] = other
                queue.append(leaving)
    return entered & ~left


def _reroute(
    last: int, entered_from: dict[int, int], left_after: dict[int, int], before: dict[int, int]
) -> None:
    """Follow an augmenting path back from its last vertex, and record the paths as they now run."""
    while last in left_after:
        vertex = left_after[last]
        last = entered_from[vertex]
        if last == vertex:
            del before[vertex]
        else:
            before[vertex] = last
