"""Nonparametric information content: the Gaussian part, plus a nearest-neighbour estimate."""

import math
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.special import digamma, ndtri

from .._support.arrays import Floats
from .._support.linalg import whitening
from .._support.normal import mean_scores
from ..margins.pseudo_observations import Sample, untied_ranks
from .base import SetEstimator
from .gaussian import RIDGE, correlation, gaussian_bits
from .neighbours import counts_within, distances_to

# These trade an estimate's noise against its bias and time, and were chosen by judgement.
NEIGHBOUR = 5
BASELINE_ROWS = 8000  # The baseline is averaged over permutations with about this many rows in all.
MOST_BASELINE_PERMUTATIONS = 16
MOST_QUERY_ROWS = 4000  # Counting a row's neighbours takes time in proportion to its ties.


class Knn(SetEstimator):
    """Adds the Kozachenko-Leonenko negentropy of the whitened normal scores to the Gaussian part.

    The estimator's bias is measured on independently permuted columns, and subtracted.
    """

    evaluations_per_edge = 6
    move_cost = 0.05

    def __init__(self, sample: Sample, *, seed: int) -> None:
        super().__init__(sample)
        self._seed = seed
        self._quantiles = ndtri(np.arange(1, self.rows + 1) / (self.rows + 1))
        self._scores = self._quantiles[
            np.array([untied_ranks(c, seed) for c in sample.uniforms.T]).T
        ]
        for column, ends in sample.intervals.items():
            self._scores[:, column] = mean_scores(*ends)
        self._query_rows = np.random.default_rng(seed).permutation(self.rows)[:MOST_QUERY_ROWS]
        self._baselines: dict[int, float] = {}

    def information(self, columns: list[int]) -> float:
        """By the chain rule, each discrete column adds what it shares with those before it."""
        before = [column for column in columns if column not in self.sample.intervals]
        total = self._continuous(before) if len(before) > 1 else 0.0
        for column in (column for column in columns if column in self.sample.intervals):
            if before:
                total += _mutual_information(self._scores[:, [column, *before]], self._query_rows)
            before.append(column)
        return total

    def _continuous(self, columns: list[int]) -> float:
        """The information content of two or more continuous columns, in bits."""
        scores = self._scores[:, columns]
        shrinkage = self._baseline(len(columns)) - _mean_log_distance(scores)
        return gaussian_bits(correlation(scores)) + len(columns) * shrinkage

    def on_complete_rows(self, columns: list[int]) -> "Knn":
        part = self.sample.complete(columns)
        return Knn(Sample.of(part.uniforms, list(part.intervals)), seed=self._seed)

    def _baseline(self, dimension: int) -> float:
        """The mean log distance under independence.

        All columns hold the same scores, so one baseline serves every set of the same size.
        """
        if dimension not in self._baselines:
            rng = np.random.default_rng([self._seed, dimension])
            columns = np.tile(self._quantiles[:, None], dimension)
            draws = range(min(math.ceil(BASELINE_ROWS / self.rows), MOST_BASELINE_PERMUTATIONS))
            distances = [_mean_log_distance(rng.permuted(columns, axis=0)) for _ in draws]
            self._baselines[dimension] = float(np.mean(distances))
        return self._baselines[dimension]


def _mean_log_distance(scores: Floats) -> float:
    """The mean log₂ distance from a row to its fifth nearest neighbour, after whitening."""
    white = scores @ whitening(correlation(scores), RIDGE)
    return float(np.log2(distances_to(NEIGHBOUR + 1, KDTree(white), white)).mean())


def _mutual_information(scores: Floats, query_rows: Any) -> float:
    """The mutual information of the first column and the others, in bits.

    The estimator is that of Kraskov, Stögbauer and Grassberger (2004), averaged over `query_rows`.
    Where more rows are tied than neighbours are sought, it counts them all (Gao et al., 2017).
    """
    points, times = np.unique(scores[query_rows], axis=0, return_counts=True)
    neighbour = max(round(math.sqrt(len(scores)) / 2), 2)
    parts = slice(None), slice(1), slice(1, None)
    trees = [KDTree(scores[:, part]) for part in parts]
    radius = distances_to(neighbour + 1, trees[0], points, norm=np.inf) * (1 - 1e-9)
    both, first, others = (
        digamma(counts_within(radius, tree, points[:, part]))
        for tree, part in zip(trees, parts, strict=True)
    )
    nats = np.average(both - first - others, weights=times) + digamma(len(scores))
    return float(nats) / math.log(2)
