"""The likelihood of a pair with a discrete variable, approximated for the optimiser.

A row's likelihood is the copula's probability of the row's cell, divided by the size of the cell
(Panagiotelis, Czado and Joe, 2012). This version is several times as fast as pyvinecopulib's.
"""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from .._support.arrays import Floats
from .._support.workers import in_pieces
from .evaluation import SMALLEST_PROBABILITY
from .pair_sample import PairSample

# These trade accuracy against time, and were chosen by judgement.
NARROWEST_INTERVAL = 0.02  # In normal scores. A narrower interval is replaced by its midpoint.
GIBBS_SWEEPS = 4

SMALLEST_DENSITY = 1e-12


class DiscreteLikelihood:
    """Sorts the cells into points, lines and rectangles, and evaluates each kind in one call."""

    def __init__(self, pair: PairSample) -> None:
        self._pair = pair
        ends = pair.values.clip(SMALLEST_PROBABILITY, 1 - SMALLEST_PROBABILITY)
        upper, lower = np.maximum(ends[:, :2], ends[:, 2:]), np.minimum(ends[:, :2], ends[:, 2:])
        self._high, self._low = ndtri(upper), ndtri(lower)
        wide = self._high - self._low > NARROWEST_INTERVAL
        middle = (upper + lower) / 2
        self._sizes = np.where(wide, upper - lower, 1).prod(axis=1)
        high, low = np.where(wide, upper, middle), np.where(wide, lower, middle)
        # For each function: which variables are intervals, the corners, and the sign of each.
        corners = {
            "pdf": ((False, False), [high], [1]),
            "hfunc1": ((False, True), [high, low], [1, -1]),
            "hfunc2": ((True, False), [high, low], [1, -1]),
            "cdf": (
                (True, True),
                [high, low, np.c_[high[:, 0], low[:, 1]], np.c_[low[:, 0], high[:, 1]]],
                [1, 1, -1, -1],
            ),
        }
        self._calls = []
        for function, (kind, points, signs) in corners.items():
            rows = np.flatnonzero((wide == kind).all(axis=1))
            if len(rows):
                stacked = np.asfortranarray(np.concatenate([p[rows] for p in points]))
                self._calls.append((function, rows, stacked, np.array(signs, dtype=float)))

    def log_density(self, bicop: Any) -> Floats:
        """The log of the copula's mean density over each cell of `pair.values`."""
        mass = np.empty(len(self._sizes))
        for function, rows, points, signs in self._calls:
            corners = in_pieces(getattr(bicop, function), points)
            mass[rows] = signs @ corners.reshape(len(signs), -1)
        return np.asarray(np.log(np.fmax(mass / self._sizes, SMALLEST_DENSITY)))

    def latent_scores(self, correlation: float, rows: Any, seed: int) -> Floats:
        """Draw normal scores inside these rows' cells, by Gibbs sampling from a Gaussian copula."""
        rng = np.random.default_rng(seed)
        cells = self._pair.which[rows]
        high, low = self._high[cells].T, self._low[cells].T
        scores = ndtri((ndtr(high) + ndtr(low)) / 2)
        spread = np.sqrt(1 - correlation**2)
        for side in (0, 1) * GIBBS_SWEEPS:
            mean = correlation * scores[1 - side]
            above, below = (ndtr((end[side] - mean) / spread) for end in (high, low))
            share = (below + rng.random(len(cells)) * (above - below)).clip(1e-300, 1 - 1e-16)
            scores[side] = (mean + spread * ndtri(share)).clip(low[side], high[side])
        return np.asarray(scores)
