"""A discrete pair's likelihood, several times as fast as pyvinecopulib's, for an optimiser."""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from .._support.arrays import Floats
from .._support.workers import in_pieces
from .evaluation import SMALLEST_PROBABILITY
from .pair_sample import PairSample

NARROW = 0.02  # in normal scores; such an interval counts as its middle
SMALLEST_DENSITY = 1e-12
SWEEPS = 4


class DiscreteLikelihood:
    """Each row is a point, a line or a rectangle, and each kind is evaluated in one call."""

    def __init__(self, pair: PairSample) -> None:
        self._pair = pair
        ends = pair.values.clip(SMALLEST_PROBABILITY, 1 - SMALLEST_PROBABILITY)
        upper, lower = np.maximum(ends[:, :2], ends[:, 2:]), np.minimum(ends[:, :2], ends[:, 2:])
        self._high, self._low = ndtri(upper), ndtri(lower)
        wide, middle = self._high - self._low > NARROW, (upper + lower) / 2
        self._sizes = np.where(wide, upper - lower, 1).prod(axis=1)
        high, low = np.where(wide, upper, middle), np.where(wide, lower, middle)
        corners = {  # with the sign of each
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
            if len(rows := np.flatnonzero((wide == kind).all(axis=1))):
                stacked = np.asfortranarray(np.concatenate([p[rows] for p in points]))
                self._calls.append((function, rows, stacked, np.array(signs, dtype=float)))

    def log_density(self, bicop: Any) -> Floats:
        mass = np.empty(len(self._sizes))
        for function, rows, points, signs in self._calls:
            corners = in_pieces(getattr(bicop, function), points)
            mass[rows] = signs @ corners.reshape(len(signs), -1)
        return np.asarray(np.log(np.fmax(mass / self._sizes, SMALLEST_DENSITY)))

    def latent(self, correlation: float, rows: Any, seed: int) -> Floats:
        """Normal scores inside these rows' cells, as a Gaussian copula would place them."""
        rng, cells = np.random.default_rng(seed), self._pair.which[rows]
        high, low = self._high[cells].T, self._low[cells].T
        scores, spread = ndtri((ndtr(high) + ndtr(low)) / 2), np.sqrt(1 - correlation**2)
        for side in (0, 1) * SWEEPS:
            mean = correlation * scores[1 - side]
            above, below = (ndtr((end[side] - mean) / spread) for end in (high, low))
            share = (below + rng.random(len(cells)) * (above - below)).clip(1e-300, 1 - 1e-16)
            scores[side] = (mean + spread * ndtri(share)).clip(low[side], high[side])
        return np.asarray(scores)
