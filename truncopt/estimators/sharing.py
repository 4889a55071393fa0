"""Pair copulas that share their degrees of freedom, wherever that should fit new rows better.

Selecting a family and two or three parameters for every edge costs a short or nearly elliptical
table more than it gains. A Student copula with shared degrees of freedom and a shrunken correlation
needs less than one parameter. It also keeps what each of many weak edges adds, which a penalty
would drop one by one.

Choices go by the expected log-likelihood on new rows. That is the log-likelihood on the fitted rows
less the fit's optimism, which for a parameter that is merely estimated is one nat (Akaike, 1973).
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._support.arrays import Floats
from ..bicop.families import MOST_PARAMETERS, Families, Penalty
from ..bicop.student import (
    MOST_DEGREES,
    predicted_gain_of_degrees,
    shared_degrees,
    total_student_loglik,
)
from ..margins.pseudo_observations import Sample
from ..structure import Forest, PairCopula
from .base import INDEPENDENCE, Join, Node
from .copula import Column, ExactCopulas
from .shrinkage import shrinkage_factors, z_statistic
from .student import fit_student, loglik_of, sampled_pairs, set_copula

# All are in nats, and were tuned on the tables of docs/benchmarks.md.
OPTIMISM_OF_SELECTED = 4.0  # For each parameter of a copula whose family was selected too.
PENALTY_OF_DEGREES = 5.0  # For a tree that does not take the usual degrees of freedom.
PENALTY_OF_JOINING = 2.0  # For an edge between groups of variables that were independent.
LOGLIK_THAT_CONNECTS = 8.0  # The best of many independent pairs often comes close to this.
LEAST_GAIN_OF_EDGE = 0.1  # An edge that is expected to gain less stays independent.

JOINS_AT_ONCE = 64  # This bounds the memory for their columns.


class SharedFit(NamedTuple):
    """An edge's Student copula, with its log-likelihood on these rows and expected on new ones."""

    copula: PairCopula
    loglik: float
    expected: float


class SharedTree(NamedTuple):
    """The Student copulas of a tree's edges, by the masks of their clusters."""

    fits: dict[int, SharedFit]
    degrees: float
    has_own_degrees: bool


class KnownDependence:
    """The clusters in which dependence has been found, and the groups of variables they connect."""

    def __init__(self, nodes: Iterable[Node]) -> None:
        self.clusters: set[int] = set()
        self._groups: Forest[int] = Forest()
        self.add(nodes)

    def add(self, nodes: Iterable[Node]) -> None:
        """Note those of the nodes that are not independence copulas."""
        for node in nodes:
            if node.parameters:
                self.clusters.add(node.mask)
            if loglik_of(node) > LOGLIK_THAT_CONNECTS:
                a, b = node.parents
                self._groups.connect(a.mask & ~b.mask, b.mask & ~a.mask)

    def connects(self, join: Join) -> bool:
        """Whether the pair that a join would link lies within one group."""
        a, b = join
        return self._groups.root(a.mask & ~b.mask) == self._groups.root(b.mask & ~a.mask)


class SharingCopulas(ExactCopulas):
    """Gives each edge its shared Student copula, unless it has a better family of its own.

    Set `tree` before a tree's nodes are made. A family is selected only for the clusters in
    `own_family`, which has their nodes in the vine without sharing, by mask.
    """

    def __init__(self, sample: Sample, penalty: Penalty, own_family: Mapping[int, Node]) -> None:
        super().__init__(sample, Families.named("all"), penalty)
        self._own_family = own_family
        self.tree = SharedTree({}, MOST_DEGREES, has_own_degrees=True)
        self.sharing: dict[Node, SharedFit] = {}

    def evaluate(self, nodes: list[Node]) -> None:
        for node in nodes:
            set_copula(node, INDEPENDENCE, 0.0)
        to_select = []
        for node in nodes:
            before = self._own_family.get(node.mask)
            if before and before.copula and _has_same_arguments(node, before):
                set_copula(node, before.copula, loglik_of(before))
            elif before:
                to_select.append(node)
        if to_select:
            super().evaluate(to_select)
        for node in nodes:
            shared = self.tree.fits.get(node.mask)
            if shared and shared.expected > expected_of_selected(node):
                set_copula(node, shared.copula, shared.loglik)
                self.sharing[node] = shared

    def expected(self, node: Node) -> float:
        """The log-likelihood that a node's copula is expected to have on new rows, in nats."""
        return self.sharing[node].expected if node in self.sharing else expected_of_selected(node)


def shared_tree(
    estimator: ExactCopulas,
    joins: Sequence[Join],
    unselected: Sequence[Join],
    known: KnownDependence,
    usual_degrees: float,
) -> SharedTree:
    """Fit Student copulas with shared degrees of freedom to the edges of one tree.

    The `unselected` joins give the prior of the correlations. The `usual_degrees` are those that
    the tree would have in a Student copula.

    An edge in which no dependence is `known` is weak. What one weak edge gains by its tails is
    mostly noise, so each is credited with their mean. Those that would join independent groups of
    variables are averaged apart, and penalised.
    """
    degrees, has_own_degrees = _degrees(
        estimator, joins, min(round(usual_degrees, 2), MOST_DEGREES)
    )
    z = z_statistics(estimator, joins)
    factors = shrinkage_factors(z, z_statistics(estimator, unselected))

    def fit(task: tuple[tuple[Column, Column], float]) -> tuple[PairCopula, float]:
        return fit_student(task[0], estimator.sample.weights, degrees, task[1])

    fitted: list[tuple[PairCopula, float]] = []
    for start in range(0, len(joins), JOINS_AT_ONCE):
        columns = estimator.arguments(joins[start : start + JOINS_AT_ONCE])
        fitted += estimator.spread(fit, zip(columns, factors[start:], strict=False))
    # A correlation at the posterior mean t gains t z − t²/2 here, and is expected to gain t²/2.
    by_correlation = (factors * z) ** 2 / 2
    optimism = factors * (1 - factors) * z**2
    expected = np.array([loglik for _, loglik in fitted]) - optimism
    masks = [a.mask | b.mask for a, b in joins]
    weak = np.array([mask not in known.clusters for mask in masks])
    within = np.array(list(map(known.connects, joins)))
    by_tails = expected - by_correlation
    if has_own_degrees:
        by_tails -= PENALTY_OF_DEGREES / len(joins)
    for edges, penalty in (weak & within, 0.0), (weak & ~within, PENALTY_OF_JOINING):
        if edges.any():
            expected[edges] = by_correlation[edges] + by_tails[edges].mean() - penalty
    fits = {
        mask: SharedFit(copula, loglik, float(gain))
        for mask, (copula, loglik), gain in zip(masks, fitted, expected, strict=True)
        if gain > LEAST_GAIN_OF_EDGE
    }
    return SharedTree(fits, degrees, has_own_degrees)


def z_statistics(estimator: ExactCopulas, joins: Sequence[Join]) -> Floats:
    """The z statistic of the correlation that each join would have."""
    pieces = (joins[at : at + JOINS_AT_ONCE] for at in range(0, len(joins), JOINS_AT_ONCE))
    weights = estimator.sample.weights
    return np.array(
        [z_statistic(*c, weights) for some in pieces for c in estimator.arguments(some)]
    )


def expected_of_selected(node: Node) -> float:
    """The expected log-likelihood of a selected copula. `tll`'s further parameters count once."""
    selected = min(node.parameters, MOST_PARAMETERS)
    return loglik_of(node) - OPTIMISM_OF_SELECTED * selected - (node.parameters - selected)


def _has_same_arguments(node: Node, other: Node) -> bool:
    """Whether two nodes of one cluster have the same pair copulas on all the edges beneath them."""
    pairs = {(node, other)}
    while pairs:
        pairs = {both for a, b in pairs for both in zip(a.parents, b.parents, strict=True)}
        if any(a.mask != b.mask or a.copula != b.copula for a, b in pairs):
            return False
    return True


def _degrees(estimator: ExactCopulas, joins: Sequence[Join], usual: float) -> tuple[float, bool]:
    """The usual degrees of freedom unless the tree's own fit clearly better, and whether so."""
    pairs = sampled_pairs(estimator, joins)
    if predicted_gain_of_degrees(pairs, usual) < PENALTY_OF_DEGREES / 2:
        return usual, False
    own = shared_degrees(pairs)
    lead = total_student_loglik(pairs, own) - total_student_loglik(pairs, usual)
    return (own, True) if lead > PENALTY_OF_DEGREES else (usual, False)
