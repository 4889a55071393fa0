"""The Student copula on normal scores, with the t distribution taken from tables.

pyvinecopulib inverts the t distribution anew for every density and h-function, which takes nearly
all the time of integrating over gaps. This gives all three at once, good to about four digits.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import gammaln

from .._support.arrays import Floats
from .evaluation import LARGEST_SCORE
from .student import student_scores

TABLE_SIZE = 4097  # The error of linear interpolation falls with the square of this.
SPLINE_KNOTS = 257


class TabulatedStudent:
    """A Student pair copula for continuous columns without gaps.

    >>> log_density, first, second = TabulatedStudent(0.6, 4).evaluate(np.ones(1), np.ones(1))
    >>> log_density.round(3), first.round(3)
    (array([0.732]), array([0.52]))
    """

    def __init__(self, correlation: float, degrees: float) -> None:
        self._correlation, self._degrees = correlation, degrees
        self._residual_variance = max(1 - correlation**2, 1e-12)
        gammas = gammaln(degrees / 2 + 1) + gammaln(degrees / 2) - 2 * gammaln((degrees + 1) / 2)
        self._log_constant = gammas - math.log(self._residual_variance) / 2

    def evaluate(self, first: Floats, second: Floats) -> tuple[Floats, Floats, Floats]:
        """The log-density, the scores of the first column given the second, and the reverse."""
        degrees, quantiles = self._degrees, _quantiles(self._degrees)
        x, y = quantiles.at(first), quantiles.at(second)
        x_spread, y_spread = 1 + x * x, 1 + y * y
        x_residual, y_residual = x - self._correlation * y, y - self._correlation * x
        # Given one t score, the other's residual has a t distribution with one more degree.
        x_log_kernel = np.log1p(x_residual**2 / (self._residual_variance * y_spread))
        y_log_kernel = np.log1p(y_residual**2 / (self._residual_variance * x_spread))
        log_density = (
            self._log_constant
            + (degrees + 1) / 2 * np.log(x_spread)
            - np.log(y_spread) / 2
            - (degrees + 2) / 2 * x_log_kernel
        )
        scores = _scores(degrees + 1)
        return (
            log_density,
            scores.at(np.copysign(np.sqrt(x_log_kernel), x_residual)),
            scores.at(np.copysign(np.sqrt(y_log_kernel), y_residual)),
        )


class _Table:
    """A function's values on an even grid from -`reach` to `reach`. It is constant beyond that."""

    def __init__(self, values: Floats, reach: float) -> None:
        self._values, self._rises = values, np.append(np.diff(values), 0)
        self._reach, self._scale = reach, (len(values) - 1) / (2 * reach)

    def at(self, points: Floats) -> Floats:
        places = (points.clip(-self._reach, self._reach) + self._reach) * self._scale
        below = places.astype(np.intp)
        return np.asarray(self._values[below] + self._rises[below] * (places - below))


@lru_cache(256)
def _quantiles(degrees: float) -> _Table:
    """From a normal score to the t score of the same probability, divided by √ν."""
    scores = np.linspace(-LARGEST_SCORE, LARGEST_SCORE, TABLE_SIZE)
    return _Table(student_scores(scores, degrees) / math.sqrt(degrees), LARGEST_SCORE)


@lru_cache(256)
def _scores(degrees: float) -> _Table:
    """From ±√log(1 + t²/ν) to the normal score of t, which is nearly proportional to it."""
    scores = np.linspace(-LARGEST_SCORE, LARGEST_SCORE, SPLINE_KNOTS)
    roots = np.copysign(np.sqrt(np.log1p(student_scores(scores, degrees) ** 2 / degrees)), scores)
    grid = np.linspace(-roots[-1], roots[-1], TABLE_SIZE)
    return _Table(CubicSpline(roots, scores)(grid), roots[-1])
