"""Algorithms 1 and 2 of Pfeifer and Kovács, "Trunc-Opt vine building algorithms"."""

import heapq
from collections.abc import Collection

from ..estimators.base import BARRED_PENALTY, Estimator, Join, Node, Tree
from ..settings import Progress
from .trees import join_all, possible_joins


def greedy_tree(estimator: Estimator, lower: Tree, progress: Progress) -> Tree:
    """Build the next tree greedily, starting from the cluster with the most information.

    Each step adds the cluster whose information most exceeds that of its parent in the tree so far.
    At level 2 this is Prim's algorithm for the maximum spanning tree.
    """
    # Two variables with level − 2 common neighbours (Algorithm 1) are a possible join.
    return _grown(join_all(estimator, possible_joins(lower), progress), kept=())


def greedy_joins(
    estimator: Estimator, progress: Progress, joins: list[Join], kept: Collection[int]
) -> list[Join]:
    """The same rule among these joins. A cluster in `kept` is added as soon as it can be."""
    tree = _grown(join_all(estimator, joins, progress), kept)
    return [(node.parents[0], node.parents[1]) for node in tree]


def _grown(candidates: Tree, kept: Collection[int]) -> Tree:
    touching: dict[Node, list[Node]] = {}
    for node in candidates:
        for parent in node.parents:
            touching.setdefault(parent, []).append(node)
    tree: Tree = []
    joined: set[Node] = set()
    first = max(candidates, key=lambda node: (node.mask in kept, _priority(node)))
    frontier = [(False, 0.0, first.serial, first)]
    while frontier:
        node = heapq.heappop(frontier)[-1]
        new_parents = [parent for parent in node.parents if parent not in joined]
        if new_parents:
            tree.append(node)
        for parent in new_parents:
            joined.add(parent)
            for other in touching[parent]:
                loss = parent.information - _priority(other)
                heapq.heappush(frontier, (other.mask not in kept, loss, other.serial, other))
    return tree


def _priority(node: Node) -> float:
    """A cluster's information content, lowered if its pair has too few rows in common."""
    return node.information - BARRED_PENALTY if node.barred else node.information
