"""A pair copula as a map between normal scores: of a variable, and of the same given another.

The other is one row of scores or, if it is discrete, two: upper ends, and lower ends.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy.ndimage import map_coordinates, spline_filter
from scipy.special import ndtr, ndtri

from ..estimators.pair_data import EDGE
from ..estimators.sample import Floats
from ..structure import PairCopula
from ..vinecopulib import to_bicop

LIMIT = float(-ndtri(EDGE))  # pyvinecopulib sees no further
INVERTED_QUICKLY = ("student", "clayton", "tll")  # by pyvinecopulib
GRID = np.linspace(-5, 5, 41)
NEWTON_STEPS, LAST_STEP, NARROWEST = 60, 5e-4, 1e-9


class Edge:
    def __init__(self, copula: PairCopula) -> None:
        self._copula, self.family = copula, copula.family

    def is_limited(self, other: Floats) -> bool:
        """Whether scores are cut off at `LIMIT`. The Gaussian copula has a closed form in them."""
        return self.family != "indep" and (self.family != "gaussian" or other.ndim > 1)

    def given(self, scores: Floats, other: Floats) -> Floats:
        if not self.is_limited(other):
            return (scores - self._rho * other) / self._rest if self._rho else scores
        if scores.ndim > 1:
            return np.array([self.given(end, other) for end in scores])
        found = _scores(self._typed(other).hfunc2(_uniforms(scores, other)))
        return np.where(np.isinf(scores) | np.isnan(found), scores, found)

    def log_density(self, scores: Floats, other: Floats) -> Floats:
        if not self.is_limited(other):
            return (scores**2 - self.given(scores, other) ** 2) / 2 - math.log(self._rest)
        density = self._typed(other).pdf(_uniforms(scores, other))
        return np.asarray(np.log(np.fmax(density, 1e-300)))

    def inverse(self, wanted: Floats, other: Floats) -> Floats:
        """The scores that `given` takes to the wanted ones."""
        if not self.is_limited(other):
            return self._rho * other + self._rest * wanted if self._rho else wanted
        if other.ndim == 1 and self.family in INVERTED_QUICKLY:
            return _scores(self._bicop.hinv2(_uniforms(wanted, other)))
        if len(wanted) < 2 * GRID.size**2:
            return self._newton(wanted, other, wanted)
        middle = other if other.ndim == 1 else _scores(ndtr(other).mean(axis=0))
        places = (np.array([wanted, middle]) - GRID[0]) / (GRID[1] - GRID[0])
        start = map_coordinates(self._starts, places, mode="nearest", prefilter=False)
        return self._newton(wanted, other, start)

    @cached_property
    def _starts(self) -> Floats:
        wanted, other = (axis.ravel() for axis in np.meshgrid(GRID, GRID, indexing="ij"))
        table = self._newton(wanted, other, wanted).reshape(GRID.size, -1)
        return np.asarray(spline_filter(table, mode="nearest"))

    def _newton(self, wanted: Floats, other: Floats, start: Floats) -> Floats:
        """In scores the map is nearly straight. A step that leaves the bracket halves it."""
        wanted, found = wanted.clip(0.01 - LIMIT, LIMIT - 0.01), start.clip(-LIMIT, LIMIT)
        open_rows, scores, bicop = np.arange(len(wanted)), found.copy(), self._typed(other)
        low, high = np.full(len(wanted), -LIMIT), np.full(len(wanted), LIMIT)
        for _ in range(NEWTON_STEPS):
            uniforms = _uniforms(scores, other)
            reached = _scores(bicop.hfunc2(uniforms))
            low, high = np.where(reached < wanted, (scores, high), (low, scores))
            slope = bicop.pdf(uniforms) * np.exp((reached**2 - scores**2) / 2)
            moved = scores + (wanted - reached) / np.fmax(slope, 1e-100)
            sound = (low <= moved) & (moved <= high)
            found[open_rows] = scores = np.where(sound, moved, (low + high) / 2)
            go_on = ~(sound & (np.abs(wanted - reached) < LAST_STEP)) & (high - low > NARROWEST)
            if not go_on.any():
                break
            open_rows, scores, wanted = open_rows[go_on], scores[go_on], wanted[go_on]
            other, low, high = other[..., go_on], low[go_on], high[go_on]
        return found

    def _typed(self, other: Floats) -> Any:
        return self._bicop if other.ndim == 1 else self._bicop.with_var_types(["c", "d"])

    @cached_property
    def _bicop(self) -> Any:
        return to_bicop(self._copula)

    @property
    def _rho(self) -> float:
        return self._copula.parameters[0] if self.family == "gaussian" else 0.0

    @property
    def _rest(self) -> float:
        return math.sqrt(max(1 - self._rho**2, 1e-12))


def _uniforms(scores: Floats, other: Floats) -> Floats:
    rows = [scores, other] if other.ndim == 1 else [scores, other[0], scores, other[1]]
    return np.asarray(ndtr(rows).T)


def _scores(uniforms: Floats) -> Floats:
    return np.asarray(ndtri(uniforms.clip(EDGE, 1 - EDGE)))
