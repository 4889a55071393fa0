"""Information under a Gaussian copula: −½ log₂ det of the correlation of normal scores."""

import math

import numpy as np

from .._support.arrays import Floats
from .._support.linalg import log_determinant, solve
from ..margins.pseudo_observations import Sample
from ..structure import PairCopula
from .base import Node, SetEstimator, columns_of, own_columns

RIDGE = 1e-12  # keeps the determinant of collinear columns above zero


class Gaussian(SetEstimator):
    affordable = 100

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        if sample.present is None:
            self.correlation = correlation(sample.normal_scores(), sample.weights)
            size = len(self.leaves)
            self.affordable = min(150 + self.rows / 3, 600, 6 * size**2)
            self.move_cost = 0.06 + size / 500

    def on_complete_rows(self, columns: list[int]) -> "Gaussian":
        return Gaussian(self.sample.complete(columns))

    def information(self, columns: list[int]) -> float:
        return gaussian_bits(self.correlation.take(columns, axis=0).take(columns, axis=1))

    def pair_copula(self, node: Node) -> PairCopula:
        """Its correlation is the pair's partial one."""
        pair, given = own_columns(node), columns_of(node.parents[0].mask & node.parents[1].mask)
        left = self.correlation[np.ix_(pair, pair)]
        if given:
            cross = self.correlation[np.ix_(given, pair)]
            left = left - cross.T @ solve(self.correlation[np.ix_(given, given)], cross)
        partial = left[0, 1] / math.sqrt(max(left[0, 0] * left[1, 1], RIDGE**2))
        return PairCopula("gaussian", 0, (float(np.clip(partial, RIDGE - 1, 1 - RIDGE)),), 1.0)


def correlation(scores: Floats, weights: Floats | None = None) -> Floats:
    covariance = np.cov(scores, rowvar=False, aweights=weights, bias=weights is not None)
    spreads = np.sqrt(np.maximum(covariance.diagonal(), RIDGE))  # a few rows may all be equal
    matrix: Floats = (covariance / spreads[:, None] / spreads).clip(-1, 1) * (1 - RIDGE)
    np.fill_diagonal(matrix, 1.0)
    return matrix


def gaussian_bits(matrix: Floats) -> float:
    return -0.5 * log_determinant(matrix) / math.log(2)
