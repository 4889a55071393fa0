"""Information without a family: the Gaussian part, plus what nearest neighbours add to it."""

import zlib

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri

from ..linalg import whitening
from .base import Floats, SetEstimator
from .gaussian import RIDGE, correlation, gaussian_bits

NEIGHBOUR = 5
BASELINE_ROWS = 8000  # independent rows to average the baseline over


class Knn(SetEstimator):
    """Adds the Kozachenko-Leonenko negentropy of whitened normal scores, less its bias, which is
    measured on permuted columns."""

    affordable = 6
    move_cost = 0.05

    def __init__(self, uniforms: Floats, *, seed: int) -> None:
        super().__init__(uniforms)
        self._seed = seed
        self._quantiles = ndtri(np.arange(1, self.rows + 1) / (self.rows + 1))
        self._scores = np.column_stack([self._untied(column) for column in uniforms.T])
        self._baselines: dict[int, float] = {}

    def information(self, columns: list[int]) -> float:
        scores = self._scores[:, columns]
        shrinkage = self._baseline(len(columns)) - _mean_log_distance(scores)
        return gaussian_bits(correlation(scores)) + len(columns) * shrinkage

    def _untied(self, column: Floats) -> Floats:
        # Seeded by its content, a column breaks its ties alike in any table.
        rng = np.random.default_rng([self._seed, zlib.crc32(column.tobytes())])
        scores = np.empty(self.rows)
        scores[np.lexsort((rng.permutation(self.rows), column))] = self._quantiles
        return scores

    def _baseline(self, dimension: int) -> float:
        """All columns hold the same scores, so one baseline serves every set of a size."""
        if dimension not in self._baselines:
            rng = np.random.default_rng([self._seed, dimension])
            columns = np.tile(self._quantiles[:, None], dimension)
            draws = range(min(-(-BASELINE_ROWS // self.rows), 16))
            distances = [_mean_log_distance(rng.permuted(columns, axis=0)) for _ in draws]
            self._baselines[dimension] = float(np.mean(distances))
        return self._baselines[dimension]


def _mean_log_distance(scores: Floats) -> float:
    white = scores @ whitening(correlation(scores), RIDGE)
    return float(np.log2(KDTree(white).query(white, k=[NEIGHBOUR + 1])[0]).mean())
