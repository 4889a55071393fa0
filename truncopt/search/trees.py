"""Steps that all searches share."""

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

BATCH, BATCH_POINTS = 64, 2**18  # the most joins, and rows of joins, between reports of progress
NEIGHBOURS = 32
LOWER_FIRST = 6.0  # over the root of the rows; it was set by held-out fit

Step = Callable[[Estimator, Tree, Progress], Tree]  # from one tree to the next
Shape = list[list[tuple[int, int]]]  # a vine apart from any estimator: its parents' masks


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
    """All possible joins, but among many siblings only each one's most correlated ones."""
    joins: list[Join] = []
    for shared, group in siblings(tree).items():
        few = len(group) <= NEIGHBOURS + 1
        joins += combinations(group, 2) if few else _screened(estimator.sample, shared, group)
    return joins


def _screened(sample: Sample, shared: int, group: Tree) -> list[Join]:
    own = [(node.mask ^ shared).bit_length() - 1 for node in group]
    scores = sample.select(own).normal_scores()
    if shared:
        given = np.nan_to_num(sample.select(columns_of(shared)).normal_scores())
        basis = svd(given)[0]
        scores = scores - basis @ (basis.T @ np.nan_to_num(scores))
    # The correlation of sizes sees dependence that has no direction.
    closeness = overlap_correlations(scores) ** 2 + overlap_correlations(np.abs(scores)) ** 2
    if sample.present is not None:
        present = sample.present[own]
        closeness -= present @ (present.T * 1.0) < sample.fewest_in_common
    distance = 3 - np.asarray(closeness) + 9 * np.eye(len(group))
    wanted = minimum_spanning_tree(distance).toarray() > 0
    np.put_along_axis(wanted, distance.argsort(axis=1)[:, :NEIGHBOURS], values=True, axis=1)
    return [(group[i], group[j]) for i, j in np.argwhere(np.triu(wanted | wanted.T))]


def stage_above(joins: Sequence[Join]) -> str:
    return f"Level {joins[0][0].mask.bit_count() + 1}"


def join_all(estimator: Estimator, joins: Sequence[Join], progress: Progress) -> Tree:
    nodes: Tree = []
    batch = max(min(BATCH, BATCH_POINTS // estimator.rows), 2)
    for start in range(0, len(joins), batch):
        progress(stage_above(joins), start, len(joins))
        nodes += estimator.join(joins[start : start + batch])
    return nodes


def spanning(nodes: Iterable[Node], forest: Forest[int] | None = None) -> Tree:
    """Kruskal's maximum spanning tree by score, on top of what `forest` connects already."""
    forest = forest or Forest()
    ranked = sorted(nodes, key=lambda node: -node.score)
    return [node for node in ranked if forest.connect(node.parents[0].mask, node.parents[1].mask)]


def best_tree(estimator: Estimator, tree: Tree, progress: Progress) -> Tree:
    """A level's weight is the sum of all gains up to it, so this is the best next level."""
    return spanning(join_all(estimator, promising_joins(estimator, tree), progress))


def grow(
    step: Step, estimator: Estimator, level: int, progress: Progress, below: Shape | None = None
) -> Vine:
    vine = built(estimator, below or [], progress)
    while len(vine) + 1 < level:
        vine.append(step(estimator, vine[-1] if vine else estimator.leaves, progress))
    return vine


def shape_of(vine: Vine) -> Shape:
    return [[(node.parents[0].mask, node.parents[1].mask) for node in tree] for tree in vine]


def built(estimator: Estimator, shape: Shape, progress: Progress) -> Vine:
    vine, tree = [], estimator.leaves
    for masks in shape:
        by_mask = {node.mask: node for node in tree}
        tree = join_all(estimator, [(by_mask[a], by_mask[b]) for a, b in masks], progress)
        vine.append(tree)
    return vine


def total_score(vine: Vine) -> float:
    return sum(node.score for tree in vine for node in tree)


def layer_worths(trees: int, rows: float) -> list[float]:
    """Lower trees count more, by about as much as noise, which decides between equal fits."""
    return [1 + LOWER_FIRST / math.sqrt(rows) * 0.5**tree for tree in range(trees)]


def merit(vine: Vine, rows: float) -> float:
    """What a search climbs."""
    worths = layer_worths(len(vine), rows)
    return sum(worth * total_score([tree]) for worth, tree in zip(worths, vine, strict=True))
