"""A starting vine that is derived from its top clusters, and not built from the first tree upwards.

Where many variables depend on the same few, they are more strongly correlated with each other than
with those few, so the maximum spanning tree is far from the true first tree. Annealing changes one
edge at a time, and cannot leave such a start. Regressions on several variables are not misled.
"""

from collections import Counter
from itertools import combinations

import numpy as np

from .._support.arrays import Floats
from ..estimators.base import Estimator, Join, Tree, Vine
from ..estimators.gaussian import Gaussian, correlation
from ..settings import Progress
from ..structure import Forest
from .constrained_trees import repaired
from .constraints import UNCONSTRAINED, Constraints
from .peeling import peeled_clusters
from .reattachment import reattached
from .trees import join_all, promising_joins, siblings, total_score

SHRINKAGE = 1e-6  # Towards the identity, so that regressions on collinear columns stay accurate.


def better_start(
    start: Vine, estimator: Estimator, progress: Progress, constraints: Constraints = UNCONSTRAINED
) -> Vine:
    """The top-down start of the same level, if that scores more than `start` does."""
    level = len(start) + 1
    if not 2 < level < len(estimator.leaves):  # Then there are no top clusters to look for.
        return start
    rival = repaired(top_down_start(estimator, level, progress), estimator, constraints, progress)
    return max(start, rival, key=total_score)


def top_down_start(estimator: Estimator, level: int, progress: Progress) -> Vine:
    """Find top clusters, build a vine beneath them, and move its outer variables where they fit.

    The level must be at least 3, and below the number of variables.
    """
    matrix = _correlation_of(estimator)
    vine = vine_beneath(estimator, peeled_clusters(matrix, level, progress), progress)
    return reattached(estimator, vine, matrix, progress)


def vine_beneath(estimator: Estimator, clusters: list[list[int]], progress: Progress) -> Vine:
    """A vine that has many of these top clusters, which need not form a cherry tree.

    A vine's cluster that holds two variables also holds the path between them in the first tree. So
    that tree is a maximum spanning tree on the number of top clusters that hold each pair. Every
    tree is chosen by this rule, and the scores decide between equal numbers.
    """
    masks = [sum(1 << column for column in cluster) for cluster in clusters]
    vine, tree = [], estimator.leaves
    for _ in range(len(clusters[0]) - 1):
        counts = _joins_inside(tree, clusters, masks)
        support = dict(
            zip(join_all(estimator, list(counts), progress), counts.values(), strict=True)
        )
        ranked = sorted(support, key=lambda node: (-support[node], -node.score))
        forest: Forest[int] = Forest()
        above = _add_to_forest(forest, [node for node in ranked if not node.barred])
        if len(above) < len(tree) - 1:
            joins = promising_joins(estimator, tree)
            joins = [(a, b) for a, b in joins if forest.root(a.mask) != forest.root(b.mask)]
            others = join_all(estimator, joins, progress)
            above += _add_to_forest(forest, sorted(others, key=lambda node: -node.score))
        vine.append(tree := above)
    return vine


def _joins_inside(tree: Tree, clusters: list[list[int]], masks: list[int]) -> Counter[Join]:
    """The possible joins that lie inside a top cluster, each with the number of such clusters."""
    counts: Counter[Join] = Counter()
    for shared, group in siblings(tree).items():
        if len(group) == 1:
            continue
        by_own_column = {(node.mask ^ shared).bit_length() - 1: node for node in group}
        for cluster, mask in zip(clusters, masks, strict=True):
            if mask & shared == shared:
                inside = [by_own_column[c] for c in sorted(cluster) if c in by_own_column]
                counts.update(combinations(inside, 2))
    return counts


def _add_to_forest(forest: Forest[int], edges: Tree) -> Tree:
    """Add in turn each edge that closes no cycle, and return those."""
    return [edge for edge in edges if forest.connect(edge.parents[0].mask, edge.parents[1].mask)]


def _correlation_of(estimator: Estimator) -> Floats:
    """A positive definite correlation matrix of the normal scores, in which a gap counts as 0."""
    sample = estimator.sample
    if isinstance(estimator, Gaussian) and sample.present is None:
        matrix = estimator.correlation
    else:
        matrix = correlation(np.nan_to_num(sample.normal_scores()), sample.weights)
    return (1 - SHRINKAGE) * matrix + SHRINKAGE * np.eye(len(matrix))
