"""Build a vine tree by tree under constraints.

Leaving out the forbidden joins is not enough, because a low tree can force a forbidden pair on a
higher one: if a − m − b is a path with no other edge at m, the next tree must link a and b. So an
edge is taken only if some vine that meets the constraints still contains all edges taken so far.
"""

from bisect import bisect_left
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

from ..errors import TruncOptError
from ..estimators.base import Estimator, Join, Tree, Vine
from ..settings import Progress
from ..structure import Forest
from .constraints import Constraints, Edge
from .feasibility import feasibility
from .trees import Shape, build_vine, join_all, promising_joins, shape_of, total_score

# Looking ahead may take this many steps, plus so many for each variable. A lower limit is quicker,
# and rejects more edges that could have been taken.
LOOKAHEAD_STEPS = 300
LOOKAHEAD_STEPS_PER_VARIABLE = 8
# Once the levels of the attempts that failed add up to this, the vine that is known is completed.
MOST_FAILED_LEVELS = 1000
# After this many rejections, one edge is taken from a vine that is known to meet the constraints.
MOST_REJECTIONS = 4

Priorities = Callable[[Sequence[Join]], list[float]]  # How much a method wants each of these joins.


@dataclass(frozen=True)
class Rule:
    """How a method builds a tree.

    `choose` takes some of the `candidates` on a tree, and the clusters that must be kept. It
    returns a spanning tree's joins, in the order in which the method takes them.
    """

    candidates: Callable[[Tree], list[Join]]
    choose: Callable[[list[Join], Collection[int]], list[Join]]


def scores(estimator: Estimator, progress: Progress, joins: Sequence[Join]) -> list[float]:
    return [node.score for node in join_all(estimator, joins, progress)]


def kruskal(priorities: Priorities, joins: list[Join], kept: Collection[int]) -> list[Join]:
    """The spanning tree of the highest total priority, among those with the `kept` clusters."""
    ranked = sorted(
        zip(joins, priorities(joins), strict=True),
        key=lambda both: (_cluster(both[0]) not in kept, -both[1]),
    )
    forest: Forest[int] = Forest()
    return [(a, b) for (a, b), _ in ranked if forest.connect(a.mask, b.mask)]


def repaired(
    start: Vine, estimator: Estimator, constraints: Constraints, progress: Progress
) -> Vine:
    """The vine itself if it meets the constraints, or else a good one of its level that does.

    That is the better of two: one keeps what it can of `start`, and the other starts afresh.
    """
    if constraints.allows_vine(shape_of(start)):
        return start
    own = {node.mask for tree in start for node in tree}

    def own_first(joins: Sequence[Join]) -> list[float]:
        found = scores(estimator, progress, joins)
        bonus = max(found) - min(found)
        return [s + bonus * (_cluster(join) in own) for join, s in zip(joins, found, strict=True)]

    rules = (
        Rule(partial(promising_joins, estimator), partial(kruskal, priorities))
        for priorities in (own_first, partial(scores, estimator, progress))
    )
    level = len(start) + 1
    vines = (grow_within(constraints, rule, estimator, level, progress) for rule in rules)
    return max(vines, key=total_score)


def grow_within(
    constraints: Constraints, rule: Rule, estimator: Estimator, level: int, progress: Progress
) -> Vine:
    """Add trees by the rule, above any that are given, so that the vine meets the constraints."""
    vine = build_vine(estimator, constraints.given(), progress)
    lookahead = _Lookahead(constraints, len(estimator.leaves), level)
    while len(vine) + 1 < level:
        joins = _next_tree(rule, vine[-1] if vine else estimator.leaves, lookahead)
        vine.append(join_all(estimator, joins, progress))
        lookahead.fix_tree(joins)
    return vine


def any_vine(constraints: Constraints, size: int, level: int) -> Shape:
    """Some structure that meets the constraints. A fit has checked beforehand that there is one."""
    shape = feasibility(constraints, size, level).shape
    if shape is None:
        raise TruncOptError(f"No vine of level {level} was found that meets the constraints.")
    return shape


class _Lookahead:
    """Keeps a whole vine, `known`, that meets the constraints and has the edges taken so far."""

    def __init__(self, constraints: Constraints, size: int, level: int) -> None:
        self.constraints, self._size, self._level = constraints, size, level
        self._failures_left = MOST_FAILED_LEVELS // level
        # Only a forbidden pair can lead to a dead end.
        self._known = any_vine(constraints, size, level) if constraints.forbidden else None

    def known_joins(self, lower: Tree) -> list[Join]:
        """Joins on `lower` that lead to no dead end, the required ones among them."""
        if self._known is None:
            return self.constraints.required_joins(lower)
        by_mask = {node.mask: node for node in lower}
        return [(by_mask[a], by_mask[b]) for a, b in self._known[self.constraints.given_trees]]

    def is_dead_end(self, joins: list[Join]) -> bool:
        """Whether no vine is found with these edges in its next tree. One that is found is kept."""
        tree = self.constraints.given_trees
        if self._known is None or tree + 2 == self._level:
            return False
        if {a | b for a, b in self._known[tree]}.issuperset(map(_cluster, joins)):
            return False
        if not self._failures_left:
            return True
        steps = LOOKAHEAD_STEPS + LOOKAHEAD_STEPS_PER_VARIABLE * self._size
        found = feasibility(self._requiring(joins), self._size, self._level, steps).shape
        self._known = found or self._known
        self._failures_left -= found is None
        return found is None

    def fix_tree(self, joins: list[Join]) -> None:
        trees = self.constraints.given_trees + 1
        self.constraints = replace(self._requiring(joins), given_trees=trees)

    def _requiring(self, joins: list[Join]) -> Constraints:
        required = self.constraints.required.union(map(_edge, joins))
        return replace(self.constraints, required=required)


def _next_tree(rule: Rule, lower: Tree, lookahead: _Lookahead) -> list[Join]:
    """Take the rule's edges in order. At a dead end, reject that edge and ask the rule again."""
    constraints = lookahead.constraints
    candidates = {_cluster(join): join for join in constraints.allowed(rule.candidates(lower))}
    kept = set(map(_cluster, constraints.required_joins(lower)))
    rejections = 0
    while True:
        known = {_cluster(join): join for join in lookahead.known_joins(lower)}
        if rejections == MOST_REJECTIONS:
            ranked = map(_cluster, rule.choose(list(known.values()), kept))
            kept.add(next(cluster for cluster in ranked if cluster not in kept))
            rejections = 0
        tree = rule.choose(list((known | candidates).values()), kept)
        tree.sort(key=lambda join: _cluster(join) not in kept)
        if not lookahead.is_dead_end(tree):
            return tree
        starts = [tree[: at + 1] for at in range(len(tree))]
        at = bisect_left(starts, True, len(kept), len(tree) - 1, key=lookahead.is_dead_end)
        kept = set(map(_cluster, tree[:at]))
        candidates.pop(_cluster(tree[at]), None)
        rejections += 1


def _cluster(join: Join) -> int:
    return join[0].mask | join[1].mask


def _edge(join: Join) -> Edge:
    a, b = sorted(node.mask for node in join)
    return a, b
