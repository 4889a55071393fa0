"""Information content under a Student vine, whose edges share one number of degrees of freedom.

Every edge is a Student copula, with ν + k − 1 degrees of freedom in tree k. A full vine of those is
the multivariate Student copula (Aas, Czado, Frigessi and Bakken, 2009).
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._support.arrays import Floats
from ..bicop.evaluation import LARGEST_SCORE, BivariateCopula, is_clipped
from ..bicop.families import Families, Penalty
from ..bicop.pair_sample import PairSample, likelihood_weights, total_loglik
from ..bicop.student import (
    MOST_DEGREES,
    StudentPair,
    best_correlation,
    best_degrees,
    loglik_of_scores,
    shared_degrees,
    student_copula,
    student_scores,
)
from ..margins.pseudo_observations import Sample
from ..settings import Progress
from ..structure import PairCopula
from .base import INDEPENDENCE, Join, Node, Tree, inherited_information
from .copula import Column, ExactCopulas

# Degrees of freedom are estimated from at most so many rows of edges, which bounds the time.
MOST_POINTS = 2**17
MOST_DISCRETE_POINTS = 2**12  # Their likelihood is some fifty times as slow.
FEWEST_EDGES = 8  # Rows are left out rather than have fewer edges than this.
Trees = Sequence[Sequence[tuple[int, int]]]  # Each edge is given by the masks of its parents.


class StudentCopulas(ExactCopulas):
    """Fits each node's correlation, for the degrees of freedom that `estimate_degrees` finds."""

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample, Families(("gaussian",)), Penalty())
        self.first_degrees = MOST_DEGREES

    def estimate_degrees(self, trees: Trees, progress: Progress) -> None:
        """Estimate ν by the vine's likelihood or, with discrete variables, by the first tree's."""
        if self.sample.intervals:
            leaves = {leaf.mask: leaf for leaf in self.leaves}
            pairs = sampled_pairs(self, [(leaves[a], leaves[b]) for a, b in trees[0]])
            self.first_degrees = shared_degrees(pairs)
        else:
            step = math.ceil(self.rows / (MOST_POINTS // 4))
            sample = self.sample.select(range(len(self.leaves)), slice(None, None, step))
            self.first_degrees = best_degrees(partial(_vine_loglik, sample, trees, progress))

    def evaluate(self, nodes: list[Node]) -> None:
        trees_below = nodes[0].mask.bit_count() - 2
        degrees = min(round(self.first_degrees + trees_below, 2), MOST_DEGREES)
        fit = partial(fit_student, weights=self.sample.weights, degrees=degrees)
        fitted = self.spread(fit, self.arguments(list(map(joined, nodes))))
        for node, (copula, loglik) in zip(nodes, fitted, strict=True):
            set_copula(node, copula, loglik)


def fit_student(
    columns: tuple[Column, Column], weights: Floats | None, degrees: float, shrinkage: float = 1.0
) -> tuple[PairCopula, float]:
    """The Student copula with these degrees of freedom, and its log-likelihood.

    Fisher's z of the estimated correlation is multiplied by `shrinkage`.
    """
    pair = PairSample(*columns, weights)
    if not len(pair.values):
        return INDEPENDENCE, 0.0
    student = StudentPair(pair)
    loglik = student.loglik_function(degrees)
    correlation = math.tanh(shrinkage * math.atanh(best_correlation(loglik, student.correlation)))
    copula = student_copula(correlation, degrees)
    if pair.discrete or is_clipped(columns[0]).any() or is_clipped(columns[1]).any():
        # The optimiser's likelihood is only approximate there.
        return copula, total_loglik(BivariateCopula(copula).log_density(*columns), weights)
    return copula, loglik(correlation)


def sampled_pairs(estimator: ExactCopulas, joins: Sequence[Join]) -> list[StudentPair]:
    """Evenly spaced edges and rows of a tree, as many as the time for their likelihood allows."""
    sample = estimator.sample
    most = MOST_DISCRETE_POINTS if sample.intervals else MOST_POINTS
    rows = slice(None, None, math.ceil(estimator.rows * min(len(joins), FEWEST_EDGES) / most))
    chosen = joins[:: math.ceil(len(joins) * len(range(estimator.rows)[rows]) / most)]
    weights = None if sample.weights is None else sample.weights[rows]
    pairs = (
        PairSample(a[..., rows], b[..., rows], weights) for a, b in estimator.arguments(chosen)
    )
    return [StudentPair(pair) for pair in pairs if len(pair.values)]


def set_copula(node: Node, copula: PairCopula, loglik: float) -> None:
    """Give a node this pair copula, whose log-likelihood is in nats."""
    nats_per_bit = node.effective_rows * math.log(2)
    node.copula, node.parameters = copula, copula.parameter_count
    node.gain = loglik / nats_per_bit if loglik else 0.0
    node.information = inherited_information(node) + node.gain


def loglik_of(node: Node) -> float:
    """The log-likelihood of a node's pair copula, in nats."""
    return node.gain * node.effective_rows * math.log(2)


def joined(node: Node) -> Join:
    """The two parents that a node joins."""
    first, second = node.parents
    return first, second


def count_shared_parameter(nodes: Tree) -> None:
    """Count the degrees of freedom that these nodes share as one parameter among them."""
    for node in nodes:
        assert node.copula
        node.parameters = 1 + 1 / len(nodes)
        node.copula = replace(node.copula, parameter_count=node.parameters)


def _vine_loglik(
    sample: Sample,
    trees: Trees,
    progress: Progress,
    first_degrees: float,
) -> float:
    """The log-likelihood of a continuous Student vine, with each correlation at its estimate.

    In t scores a Student copula's h-function is algebraic: given y, the standardised residual of x
    is a t score with one more degree of freedom. No distribution function is needed on the way up.
    """
    normal = sample.normal_scores().T.clip(-LARGEST_SCORE, LARGEST_SCORE)
    # By the mask of a cluster, and the bit of the variable that is given the rest of it.
    scores = {(1 << j, 1 << j): x for j, x in enumerate(student_scores(normal, first_degrees))}
    result = 0.0
    for below, tree in enumerate(trees):
        progress("Estimating the degrees of freedom", below, len(trees))
        degrees, above = first_degrees + below, {}
        for a, b in tree:
            x, y = scores[a, a & ~b], scores[b, b & ~a]
            rho, loglik = _fit_scores(x, y, degrees, sample.weights)
            result += loglik
            scale = (1 - rho**2) / (degrees + 1)
            above[a | b, a & ~b] = (x - rho * y) / np.sqrt(scale * (degrees + y**2))
            above[a | b, b & ~a] = (y - rho * x) / np.sqrt(scale * (degrees + x**2))
        scores = above
    return result


def _fit_scores(
    x: Floats, y: Floats, degrees: float, weights: Floats | None
) -> tuple[float, float]:
    """The correlation and the log-likelihood of two columns of t scores, on their complete rows."""
    complete = ~np.isnan(x + y)
    if np.count_nonzero(complete) < 3:
        return 0.0, 0.0
    x, y = x[complete], y[complete]
    row_weights = np.ones(len(x)) if weights is None else likelihood_weights(weights[complete])
    loglik = loglik_of_scores(x, y, degrees, row_weights.dot)
    first, second = np.arcsinh(x), np.arcsinh(y)  # This keeps an outlier from setting the start.
    start = first @ second / max(math.sqrt((first @ first) * (second @ second)), 1e-300)
    rho = best_correlation(loglik, float(start))
    return rho, loglik(rho)
