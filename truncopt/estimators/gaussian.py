"""Information content under a Gaussian copula: −½ log₂ det of the normal scores' correlations."""

import math

import numpy as np

from .._support.arrays import Floats
from .._support.linalg import log_determinant, solve
from ..margins.pseudo_observations import Sample
from ..structure import PairCopula
from .base import Node, SetEstimator, conditioned_columns, conditioning_columns

RIDGE = 1e-12  # This keeps the determinant of collinear columns above zero.


class Gaussian(SetEstimator):
    """With gaps there is no single correlation matrix, so each node uses its complete rows."""

    evaluations_per_edge = 100

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        if sample.present is None:
            self.correlation = correlation(sample.normal_scores(), sample.weights)
            size = len(self.leaves)
            # Compiled evaluations are cheap, but few variables have few vines to try.
            self.evaluations_per_edge = min(150 + self.rows / 3, 600, 6 * size**2)
            self.move_cost = 0.06 + size / 500

    def on_complete_rows(self, columns: list[int]) -> "Gaussian":
        return Gaussian(self.sample.complete(columns))

    def information(self, columns: list[int]) -> float:
        return gaussian_bits(self.correlation.take(columns, axis=0).take(columns, axis=1))

    def pair_copula(self, node: Node) -> PairCopula:
        """The node's Gaussian pair copula, whose parameter is the pair's partial correlation."""
        pair, given = conditioned_columns(node), conditioning_columns(node)
        covariance = self.correlation[np.ix_(pair, pair)]
        if given:
            cross = self.correlation[np.ix_(given, pair)]
            covariance = covariance - cross.T @ solve(self.correlation[np.ix_(given, given)], cross)
        partial = covariance[0, 1] / math.sqrt(max(covariance[0, 0] * covariance[1, 1], RIDGE**2))
        return PairCopula("gaussian", 0, (float(np.clip(partial, RIDGE - 1, 1 - RIDGE)),), 1.0)


def correlation(scores: Floats, weights: Floats | None = None) -> Floats:
    """The weighted correlation matrix of the columns, shrunk by RIDGE towards the identity."""
    covariance = np.cov(scores, rowvar=False, aweights=weights, bias=weights is not None)
    spreads = np.sqrt(np.maximum(covariance.diagonal(), RIDGE))  # A column may be constant.
    matrix: Floats = (covariance / spreads[:, None] / spreads).clip(-1, 1) * (1 - RIDGE)
    np.fill_diagonal(matrix, 1.0)
    return matrix


def gaussian_bits(matrix: Floats) -> float:
    """The information content of a Gaussian copula with this correlation matrix, in bits."""
    return -0.5 * log_determinant(matrix) / math.log(2)
