"""The steps that all searches share: list the possible edges, choose a tree, and stack trees."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from .._support.linalg import svd
from ..estimators.base import Estimator, Join, Node, Tree, Vine, columns_of
from ..margins.pseudo_observations import Sample
from ..settings import Progress
from ..structure import Forest
from ..tables.columns.ranks import overlap_correlations

BATCH = 64  # The most joins that are evaluated between two reports of progress.
MOST_ROWS_IN_A_BATCH = 2**18  # Joins times rows, which makes the batches of a long table smaller.
NEIGHBOURS = 32  # The partners that screening keeps for a cluster. More are slower and miss less.
LOWER_TREE_PREFERENCE = 6.0  # See `tree_multipliers`. It was tuned on held-out fit.

Step = Callable[[Estimator, Tree, Progress], Tree]  # A rule that builds the next tree on a tree.
# A vine's structure without an estimator: for each tree, the masks of each node's two parents.
Shape = list[list[tuple[int, int]]]


def siblings(tree: Tree) -> dict[int, list[Node]]:
    """The clusters that share each parent, by its mask. Single variables share the empty set."""
    groups: dict[int, list[Node]] = {}
    for node in tree:
        for mask in [parent.mask for parent in node.parents] or [0]:
            groups.setdefault(mask, []).append(node)
    return groups


def possible_joins(tree: Tree) -> list[Join]:
    """The proximity condition: two clusters can be joined when they share a parent."""
    return [join for group in siblings(tree).values() for join in combinations(group, 2)]


def promising_joins(estimator: Estimator, tree: Tree) -> list[Join]:
    """The possible joins, screened by correlation wherever a group of siblings is large."""
    joins: list[Join] = []
    for shared, group in siblings(tree).items():
        if len(group) <= NEIGHBOURS + 1:
            joins += combinations(group, 2)
        else:
            joins += _screened_joins(estimator.sample, shared, group)
    return joins


def _screened_joins(sample: Sample, shared: int, group: Tree) -> list[Join]:
    """Join each sibling to those with the strongest partial correlation, given the `shared` set.

    The edges of a spanning tree are added, so that the joins always connect the group.
    """
    own = [(node.mask ^ shared).bit_length() - 1 for node in group]
    scores = sample.select(own).normal_scores()
    if shared:
        given = np.nan_to_num(sample.select(columns_of(shared)).normal_scores())
        basis = svd(given)[0]
        scores = scores - basis @ (basis.T @ np.nan_to_num(scores))
    # The correlation of absolute values detects dependence that is not monotone.
    closeness = overlap_correlations(scores) ** 2 + overlap_correlations(np.abs(scores)) ** 2
    if sample.present is not None:
        present = sample.present[own]
        closeness -= present @ (present.T * 1.0) < sample.fewest_in_common
    # Distances must be positive, and a cluster must be farthest from itself.
    distance = 3 - np.asarray(closeness) + 9 * np.eye(len(group))
    wanted = minimum_spanning_tree(distance).toarray() > 0
    np.put_along_axis(wanted, distance.argsort(axis=1)[:, :NEIGHBOURS], values=True, axis=1)
    return [(group[i], group[j]) for i, j in np.argwhere(np.triu(wanted | wanted.T))]


def unscreened_joins(tree: Tree) -> list[Join]:
    """Join each cluster to its next few siblings. Unlike screening, this favours no strength."""
    return [
        (node, other)
        for group in siblings(tree).values()
        for at, node in enumerate(group, 1)
        for other in group[at : at + NEIGHBOURS // 2]
    ]


def stage_name(joins: Sequence[Join]) -> str:
    """The name under which progress on these joins is reported."""
    return f"Level {joins[0][0].mask.bit_count() + 1}"


def join_all(estimator: Estimator, joins: Sequence[Join], progress: Progress) -> Tree:
    """Evaluate the joins in batches, and report progress."""
    nodes: Tree = []
    batch = max(min(BATCH, MOST_ROWS_IN_A_BATCH // estimator.rows), 2)
    for start in range(0, len(joins), batch):
        progress(stage_name(joins), start, len(joins))
        nodes += estimator.join(joins[start : start + batch])
    return nodes


def maximum_spanning_tree(nodes: Iterable[Node]) -> Tree:
    """The spanning tree with the highest total score among these edges, by Kruskal's algorithm."""
    forest: Forest[int] = Forest()
    ranked = sorted(nodes, key=lambda node: -node.score)
    return [node for node in ranked if forest.connect(node.parents[0].mask, node.parents[1].mask)]


def best_tree(estimator: Estimator, tree: Tree, progress: Progress) -> Tree:
    """The maximum spanning tree on the scores, which is the best next tree on the given one."""
    return maximum_spanning_tree(join_all(estimator, promising_joins(estimator, tree), progress))


def grow(
    step: Step, estimator: Estimator, level: int, progress: Progress, below: Shape | None = None
) -> Vine:
    """Add trees by the rule `step` up to `level`, starting on the structure `below` if given."""
    vine = build_vine(estimator, below or [], progress)
    while len(vine) + 1 < level:
        vine.append(step(estimator, vine[-1] if vine else estimator.leaves, progress))
    return vine


def shape_of(vine: Vine) -> Shape:
    return [[(node.parents[0].mask, node.parents[1].mask) for node in tree] for tree in vine]


def build_vine(estimator: Estimator, shape: Shape, progress: Progress) -> Vine:
    """Evaluate a given structure with an estimator."""
    vine, tree = [], estimator.leaves
    for masks in shape:
        by_mask = {node.mask: node for node in tree}
        tree = join_all(estimator, [(by_mask[a], by_mask[b]) for a, b in masks], progress)
        vine.append(tree)
    return vine


def total_score(vine: Vine) -> float:
    return sum(node.score for tree in vine for node in tree)


def tree_multipliers(trees: int, rows: float) -> list[float]:
    """The factor on each tree's score in the objective: 1 + 12 / (2^k √rows) for tree k.

    The excess over 1 is about the size of the noise. So among vines that fit equally well, a search
    prefers the one whose lower trees hold more of the dependence.
    """
    return [1 + LOWER_TREE_PREFERENCE / math.sqrt(rows) * 0.5**tree for tree in range(trees)]


def objective(vine: Vine, rows: float) -> float:
    """What annealing maximises: the sum of the trees' scores, each times its multiplier."""
    multipliers = tree_multipliers(len(vine), rows)
    return sum(
        multiplier * total_score([tree]) for multiplier, tree in zip(multipliers, vine, strict=True)
    )
