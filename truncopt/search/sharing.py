"""Put shared Student copulas on a structure that a search has found, and add trees while they pay.

`estimators.sharing` decides edge by edge. This module decides for the whole vine, by the same
measure: the log-likelihood that is expected on new rows.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import chain

import numpy as np

from ..estimators.base import Join, Node, Tree, Vine, conditioned_columns
from ..estimators.copula import ExactCopulas
from ..estimators.sharing import (
    KnownDependence,
    SharedTree,
    SharingCopulas,
    expected_of_selected,
    shared_tree,
    z_statistics,
)
from ..estimators.shrinkage import shrinkage_factors
from ..estimators.student import StudentCopulas, count_shared_parameter, joined, loglik_of
from ..structure import Forest
from .c_vines import best_star
from .constraints import Constraints
from .methods import Search
from .trees import Shape, build_vine, join_all, promising_joins, shape_of, unscreened_joins

# These are shares of the vine's log-likelihood, tuned on the tables of docs/benchmarks.md. Of two
# models that fit about equally well, they keep the one with more independences.
LEAST_GAIN_OF_SHARING = 0.01
LEAST_GAIN_OF_TREE = 0.002
PATIENCE = 3  # No more trees are tried once so many in a row have together gained less.
# Nor do smaller gains than these count, in nats. They keep independent columns at 0 bits.
LEAST_GAIN = 10.0
LEAST_GAIN_OF_ANY_TREE = 0.5
# In nats for each dependent edge. The mix has had many choices, each of which flatters it, so it
# must lead the Student vine by this. It was tuned on rows from Student copulas.
MARGIN_OVER_STUDENT = 1.0
# Many weak edges on few rows make that margin larger than any flattery. So families that lead by
# this share of the log-likelihood stay. It was tuned on tables of 80 to 150 rows: they led by up to
# 5% on rows from Student copulas, and by 7% or more where the Student vine fitted much worse.
CLEAR_LEAD_OF_FAMILIES = 0.065
FEW_DEPENDENT = 0.7  # With a smaller share of dependent edges, a Gaussian structure is tried too.


def student_vine(search: Search, vine: Vine, *, extend: bool) -> tuple[Vine, int]:
    """The Student vine on the structure of `vine`, and the number of its Student copulas.

    To `extend` it is to add trees while they pay.
    """
    estimator = _student_estimator(search, shape_of(vine))
    student = build_vine(estimator, shape_of(vine), search.progress)

    def add_tree() -> float | None:
        joins = _next_tree(estimator, student[-1], search.constraints)
        if not joins:
            return None
        # The strongest of many candidates owe part of their strength to chance.
        z = z_statistics(estimator, joins)
        factors = shrinkage_factors(z, z_statistics(estimator, unscreened_joins(student[-1])))
        optimism = max(float((1 - factors) @ z**2), len(joins))
        student.append(join_all(estimator, joins, search.progress))
        return _loglik(student[-1:]) - optimism

    if extend:
        _add_trees_that_pay(student, add_tree)
    if len(student) > len(vine):  # The added trees have their say in ν too.
        estimator = _student_estimator(search, shape_of(student))
        student = build_vine(estimator, shape_of(student), search.progress)
    count_shared_parameter([node for node in student[0] if node.parameters])
    return student, _dependent_edges(student)


def shared_if_better(
    search: Search, vine: Vine, *, extend: bool, may_restructure: bool
) -> tuple[Vine, int]:
    """The vine with shared Student copulas where they pay, and the number of those edges.

    `vine` has a family selected for each edge. If sharing is not expected to be clearly better, it
    is returned as it is. Otherwise the result is the Student vine, unless a mix of shared copulas,
    selected families and independence is clearly better than that. To `extend` a vine is to add
    trees while they pay.
    """
    expected = sum(expected_of_selected(node) for tree in vine for node in tree)
    needed = max(LEAST_GAIN_OF_SHARING * expected, LEAST_GAIN)
    degrees = _student_estimator(search, shape_of(vine)).first_degrees
    prospect, own_family = _prospect(search, vine, degrees, extend=extend)
    if prospect < needed:
        return vine, 0
    candidates = [_SharedVine(search, degrees, vine, own_family, shape_of(vine))]
    if may_restructure and _dependent_edges(vine) < FEW_DEPENDENT * sum(map(len, vine)):
        # The search gained nothing by most edges, so their places are arbitrary.
        gaussian = replace(search, settings=replace(search.settings, estimator="gaussian"))
        shape = shape_of(gaussian.at(len(vine) + 1, []))
        candidates.append(_SharedVine(search, degrees, vine, {}, shape))
    if extend:
        for candidate in candidates:
            candidate.extend()
    best = max(candidates, key=_SharedVine.expected)
    if best.expected() < expected + needed:
        return vine, 0
    margin = MARGIN_OVER_STUDENT * _dependent_edges(best.vine)
    clear_lead = min(margin, CLEAR_LEAD_OF_FAMILIES * best.expected())
    if best.is_connected() and best.lead_of_own_families() < clear_lead:
        student, edges = student_vine(search, best.vine, extend=extend)
        if _loglik(student) - edges + margin > best.expected():
            return student, edges
    return best.vine, best.count_shared()


def _student_estimator(search: Search, shape: Shape) -> StudentCopulas:
    """The estimator of Student vines, with the degrees of freedom that suit this structure."""
    estimator = StudentCopulas(search.sample)
    estimator.spread = search.spread
    estimator.estimate_degrees(shape, search.progress)
    return estimator


def _prospect(
    search: Search, vine: Vine, degrees: float, *, extend: bool
) -> tuple[float, dict[int, Node]]:
    """A quick estimate of what sharing would gain, with each edge's arguments as they are.

    With it come the nodes that would keep a family of their own, by mask.
    """
    estimator = SharingCopulas(search.sample, search.penalty, {})
    estimator.spread = search.spread
    gain, own_family, known = 0.0, {}, KnownDependence(chain(*vine))
    for done, (lower, tree) in enumerate(zip([estimator.leaves, *vine], vine, strict=False)):
        search.progress("Trying Student copulas", done, len(vine))
        joins = list(map(joined, tree))
        shared = shared_tree(estimator, joins, unscreened_joins(lower), known, degrees)
        degrees = shared.degrees + 1
        for node in tree:
            fit = shared.fits.get(node.mask)
            lead = (fit.expected if fit else 0.0) - expected_of_selected(node)
            gain += max(lead, 0)
            if lead < 0:
                own_family[node.mask] = node
    if extend and (joins := _next_tree(estimator, vine[-1], search.constraints)):
        above = shared_tree(estimator, joins, unscreened_joins(vine[-1]), known, degrees)
        gain += 2 * _expected(above)  # The trees above it add about as much again.
    return gain, own_family


class _SharedVine:
    """A vine with shared Student copulas, which is built one tree at a time.

    It starts with the given `shape`. The `selected` vine says where dependence is known.
    """

    def __init__(
        self,
        search: Search,
        degrees: float,
        selected: Vine,
        own_family: Mapping[int, Node],
        shape: Shape,
    ) -> None:
        self._estimator = SharingCopulas(search.sample, search.penalty, own_family)
        self._estimator.spread = search.spread
        self._progress, self._known = search.progress, KnownDependence(chain(*selected))
        self._first_degrees, self._constraints = degrees, search.constraints
        self._shared: list[SharedTree] = []
        self.vine: Vine = []
        for masks in shape:
            by_mask = {node.mask: node for node in self._top()}
            joins = [(by_mask[a], by_mask[b]) for a, b in masks]
            self._add(joins, self._plan(joins))

    def extend(self) -> None:
        """Add trees while they pay."""
        _add_trees_that_pay(self.vine, self._add_next_tree)
        while len(self.vine) > 1 and not any(node.parameters for node in self.vine[-1]):
            self.vine.pop()

    def expected(self) -> float:
        """The log-likelihood that the vine is expected to have on new rows, in nats."""
        return sum(self._estimator.expected(node) for tree in self.vine for node in tree)

    def lead_of_own_families(self) -> float:
        """What the edges with families of their own are expected to gain over shared copulas."""
        lead = 0.0
        for tree, shared in zip(self.vine, self._shared, strict=False):
            for node in tree:
                if node.parameters and node not in self._estimator.sharing:
                    fit = shared.fits.get(node.mask)
                    lead += expected_of_selected(node) - (fit.expected if fit else 0.0)
        return lead

    def is_connected(self) -> bool:
        """Whether no group of variables is independent of all the others."""
        forest: Forest[int] = Forest()
        pairs = (conditioned_columns(node) for node in chain(*self.vine) if node.parameters)
        return sum(forest.connect(*pair) for pair in pairs) == len(self.vine[0])

    def count_shared(self) -> int:
        """Count each estimated ν as one parameter, and give the number of edges that share one."""
        total = 0
        for tree, shared in zip(self.vine, self._shared, strict=False):
            sharing = [node for node in tree if node in self._estimator.sharing]
            total += len(sharing)
            if shared.has_own_degrees or tree is self.vine[0]:
                count_shared_parameter(sharing)
        return total

    def _top(self) -> list[Node]:
        return self.vine[-1] if self.vine else self._estimator.leaves

    def _add_next_tree(self) -> float | None:
        joins = _next_tree(self._estimator, self._top(), self._constraints)
        if not joins:
            return None
        self._add(joins, self._plan(joins))
        return _expected(self._shared[-1])

    def _plan(self, joins: list[Join]) -> SharedTree:
        self._progress("Sharing Student copulas", len(self.vine), len(self._estimator.leaves))
        usual = self._shared[-1].degrees + 1 if self._shared else self._first_degrees
        unselected = unscreened_joins(self._top())
        return shared_tree(self._estimator, joins, unselected, self._known, usual)

    def _add(self, joins: list[Join], shared: SharedTree) -> None:
        self._estimator.tree = shared
        self._shared.append(shared)
        self.vine.append(join_all(self._estimator, joins, self._progress))
        self._known.add(self.vine[-1])


def _add_trees_that_pay(vine: Vine, add_tree: Callable[[], float | None]) -> None:
    """`add_tree` appends a tree and gives its expected gain, or gives None if there is no tree."""
    least_gain = max(LEAST_GAIN_OF_TREE * _loglik(vine), LEAST_GAIN_OF_ANY_TREE)
    kept, surplus = len(vine), 0.0
    while len(vine) - kept < PATIENCE and (gain := add_tree()) is not None:
        surplus += gain - least_gain
        if surplus >= 0:
            kept, surplus = len(vine), 0.0
    del vine[kept:]


def _loglik(vine: Vine) -> float:
    return sum(loglik_of(node) for tree in vine for node in tree)


def _next_tree(estimator: ExactCopulas, tree: Tree, constraints: Constraints) -> list[Join]:
    """The spanning tree of the strongest correlations, or no joins if there can be no tree."""
    if len(tree) < 2 or tree[0].mask.bit_count() + 3 > estimator.rows:
        return []
    if constraints.shape == "cvine":
        return best_star(tree, lambda joins: z_statistics(estimator, joins) ** 2, constraints)
    candidates = constraints.allowed(promising_joins(estimator, tree))
    ranked = np.argsort(-np.abs(z_statistics(estimator, candidates)), kind="stable")
    forest: Forest[int] = Forest()
    joins = [
        (a, b) for a, b in map(candidates.__getitem__, ranked) if forest.connect(a.mask, b.mask)
    ]
    return joins if len(joins) == len(tree) - 1 else []


def _expected(tree: SharedTree) -> float:
    return sum(fit.expected for fit in tree.fits.values())


def _dependent_edges(vine: Vine) -> int:
    return sum(node.parameters > 0 for tree in vine for node in tree)
