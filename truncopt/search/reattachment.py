"""Improve a vine by moving its outer variables, each to the separator that suits it best.

A variable is simplicial, or outer, if it lies in just one cluster of each level. Without those
clusters a vine on the other variables remains. The variable can be attached again to any cluster of
the level below the top, and to one chain of clusters beneath that. Annealing needs several moves
for this, and rarely draws them where a variable has many neighbours.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from .._support.arrays import Floats
from .._support.linalg import inverses
from ..estimators.base import Estimator, Node, Tree, Vine, columns_of
from ..settings import Progress
from .trees import join_all, tree_multipliers

# The separators that are tried for a variable. These numbers were set by judgement.
BEST_BY_REGRESSION = 6  # Those that explain most of its variance in normal scores.
MOST_USED = 4  # And those to which the most other variables are attached.
MOST_SWEEPS = 10
TOLERANCE = 1e-9  # In bits. A smaller improvement may be rounding error.


class Attachment(NamedTuple):
    """A variable's own node and its cluster in each tree, and what those add to the objective."""

    nodes: list[Node]
    score: float


def reattached(estimator: Estimator, vine: Vine, correlation: Floats, progress: Progress) -> Vine:
    """Move outer variables for as long as that raises `trees.objective`. It needs two trees."""
    for _ in range(MOST_SWEEPS):
        replacements = _sweep(estimator, vine, correlation, progress)
        if not replacements:
            break
        vine = [[replacements.get(node, node) for node in tree] for tree in vine]
    return vine


def _sweep(
    estimator: Estimator, vine: Vine, correlation: Floats, progress: Progress
) -> dict[Node, Node]:
    """Find a better place for each outer variable, and return the new node for each old one."""
    multipliers = tree_multipliers(len(vine), estimator.sample.effective_rows)
    outer = _outer_variables(vine)
    separators = _candidate_separators(vine, list(outer), correlation)
    attachments = _best_attachments(estimator, separators, multipliers, progress)
    moves = []
    for variable, clusters in outer.items():
        options = (attachments[variable, separator] for separator in separators[variable])
        best = max(options, key=lambda option: option.score)
        current = sum(m * node.score for m, node in zip(multipliers, clusters, strict=True))
        if best.score > current + TOLERANCE:
            moves.append((best.score - current, variable, best))
    # The largest improvements come first. A variable may not both move and receive another.
    replacements: dict[Node, Node] = {}
    moved = receiving = 0
    for _, variable, best in sorted(moves, key=lambda move: -move[0]):
        own = 1 << variable
        separator = best.nodes[-1].mask ^ own
        if not separator & moved and not own & receiving:
            moved |= own
            receiving |= separator
            replacements.update(zip(outer[variable], best.nodes[1:], strict=True))
    return replacements


def _outer_variables(vine: Vine) -> dict[int, list[Node]]:
    """The variables that lie in one cluster of each tree, with those clusters."""
    clusters: dict[int, list[Node]] = {}
    for tree in vine:
        for node in tree:
            for column in columns_of(node.mask):
                clusters.setdefault(column, []).append(node)
    return {column: nodes for column, nodes in clusters.items() if len(nodes) == len(vine)}


def _candidate_separators(vine: Vine, outer: list[int], correlation: Floats) -> dict[int, Tree]:
    """For each outer variable, the clusters below the top level that are worth trying."""
    clusters = vine[-2]
    members = np.array([columns_of(node.mask) for node in clusters])
    precisions = inverses(correlation[members[:, :, None], members[:, None, :]])
    uses = Counter(parent for node in vine[-1] for parent in node.parents)
    most_used = [node for node, count in uses.most_common(MOST_USED) if count > 2]
    candidates = {}
    for variable in outer:
        cross = correlation[variable][members]
        explained = np.einsum("ci,cij,cj->c", cross, precisions, cross)
        # One more is taken, since the variable's own cluster is among them.
        best = np.argsort(-explained, kind="stable")[: BEST_BY_REGRESSION + 1]
        nodes = dict.fromkeys([*(clusters[at] for at in best), *most_used])
        candidates[variable] = [node for node in nodes if not node.mask & 1 << variable]
    return candidates


def _best_attachments(
    estimator: Estimator, separators: dict[int, Tree], multipliers: list[float], progress: Progress
) -> dict[tuple[int, Node], Attachment]:
    """The best attachment of each variable to each of its separators, by dynamic programming.

    To be attached to a cluster, a variable must first be attached to one of its two parents.
    """
    layers = [[(variable, node) for variable, nodes in separators.items() for node in nodes]]
    for _ in multipliers[1:]:
        parents = ((variable, parent) for variable, node in layers[0] for parent in node.parents)
        layers.insert(0, list(dict.fromkeys(parents)))
    best: dict[tuple[int, Node], Attachment] = {}
    for multiplier, layer in zip(multipliers, layers, strict=True):
        options = []
        for variable, node in layer:
            unattached = Attachment([estimator.leaves[variable]], 0.0)
            beneath = [best[variable, parent] for parent in node.parents] or [unattached]
            options += [(variable, node, lower) for lower in beneath]
        joins = [(lower.nodes[-1], node) for _, node, lower in options]
        joined = join_all(estimator, joins, progress)
        for (variable, node, lower), cluster in zip(options, joined, strict=True):
            score = lower.score + multiplier * cluster.score
            if (variable, node) not in best or score > best[variable, node].score:
                best[variable, node] = Attachment([*lower.nodes, cluster], score)
    return best
