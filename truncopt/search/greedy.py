"""The paper's Algorithms 1 and 2."""

import heapq

from ..estimators.base import BARRED, Estimator, Node, Tree
from ..settings import Progress
from .trees import join_all, possible_joins


def greedy_tree(estimator: Estimator, lower: Tree, progress: Progress) -> Tree:
    """Start at the most informative cluster; then add the one that adds most to its joined half.

    At level 2 this is Prim's maximum spanning tree.
    """
    # Two variables with level − 2 common neighbours (Algorithm 1) are a possible join.
    candidates = join_all(estimator, possible_joins(lower), progress)
    touching: dict[Node, list[Node]] = {}
    for node in candidates:
        for parent in node.parents:
            touching.setdefault(parent, []).append(node)
    tree: Tree = []
    joined: set[Node] = set()
    first = max(candidates, key=_merit)
    frontier = [(0.0, first.serial, first)]
    while frontier:
        node = heapq.heappop(frontier)[-1]
        arrivals = [parent for parent in node.parents if parent not in joined]
        if arrivals:
            tree.append(node)
        for parent in arrivals:
            joined.add(parent)
            for other in touching[parent]:
                heapq.heappush(frontier, (parent.information - _merit(other), other.serial, other))
    return tree


def _merit(node: Node) -> float:
    return node.information - BARRED * node.barred
