"""Exhaustive search by dynamic programming, for a few variables.

It is exact for a `SetEstimator`, under which the best trees above a tree depend only on its
clusters. For pair copulas that is nearly true.
"""

import math
from collections.abc import Iterator
from itertools import combinations

from ..estimators.base import Estimator, Tree, Vine
from ..structure import Forest
from .constraints import UNCONSTRAINED, Constraints
from .trees import maximum_spanning_tree, possible_joins, total_score

MOST_VARIABLES = 6  # There are 23,040 regular vines on 6 variables, and 2,580,480 on 7.
TIE_TOLERANCE = 1e-9  # In bits.


def exhaustive(estimator: Estimator, level: int, constraints: Constraints = UNCONSTRAINED) -> Vine:
    """The vine of this level with the highest total score, of those that meet the constraints."""
    best_above: dict[frozenset[int], float] = {}  # The best score above a tree, by its clusters.

    def next_trees(tree: Tree) -> Iterator[Tree]:
        """Every tree that can follow `tree`. At the top level, only the best is needed."""
        candidates = estimator.join(constraints.allowed(possible_joins(tree)))
        required = set(estimator.join(constraints.required_joins(tree)))
        if tree[0].mask.bit_count() + 1 == level and not required:
            if len(best := maximum_spanning_tree(candidates)) == len(tree) - 1:
                yield best
            return
        for chosen in combinations(candidates, len(tree) - 1):
            forest: Forest[int] = Forest()
            edges = ([parent.mask for parent in node.parents] for node in chosen)
            if required.issubset(chosen) and all(forest.connect(*edge) for edge in edges):
                yield list(chosen)

    def best_total(tree: Tree) -> float:
        """The score of a tree and of the best trees above it."""
        key = frozenset(node.mask for node in tree)
        if key not in best_above:
            below_top = min(key).bit_count() < level
            totals = map(best_total, next_trees(tree)) if below_top else [0.0]
            best_above[key] = max(totals, default=-math.inf)  # Constraints may allow no next tree.
        return total_score([tree]) + best_above[key]

    vine, tree = [], estimator.leaves
    for _ in range(level - 1):
        # Several vines share the best top level: take the one whose low trees weigh most.
        scored = [(best_total(option), option) for option in next_trees(tree)]
        best = max(value for value, _ in scored)
        tree = max(
            (t for value, t in scored if value > best - TIE_TOLERANCE),
            key=lambda t: total_score([t]),
        )
        vine.append(tree)
    return vine
