"""What the tests have in common: functions of a column, and the p-value of a sum of terms.

Each test asks whether a product of residuals has a mean of zero. A discrete residual is an
interval, and enters by the mean of a function over it. That mean is zero on average just as a
continuous residual's is, so no ties are broken at random.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import ndtr, stdtr

from .._support.arrays import Flags, Floats
from .._support.normal import mean_scores
from ..bicop.evaluation import LARGEST_SCORE
from ..inference.autocorrelation import mean_variance, warn_if_persistent
from ..inference.gcm import sidak

# Polynomials up to this degree see a trend, a U shape and one wave.
DEGREE = 3
# The two-point Gauss rule on an interval, which is exact for such polynomials.
GAUSS_POINTS = (0.5 - 0.5 / math.sqrt(3), 0.5 + 0.5 / math.sqrt(3))
# In standard errors above 1. The estimator's window grows with its noise, so this is set high.
CLEAR_INFLATION = 3.5
NEGLIGIBLE = 1e-12  # A smaller variance is rounding error.


def polynomials(column: Floats) -> Floats:
    """The Legendre polynomials of a column on the copula scale, by degree from 1 and by row."""
    if column.ndim == 1:
        points = [ndtr(column)]
    else:
        upper, lower = ndtr(column)
        points = [lower + share * (upper - lower) for share in GAUSS_POINTS]
    values = np.mean([legvander(2 * point - 1, DEGREE)[:, 1:] for point in points], axis=0)
    return np.asarray((values * np.sqrt(2 * np.arange(1, DEGREE + 1) + 1)).T)


def normal_scores(column: Floats) -> Floats:
    """One finite normal score for each row, and NaN in the gaps."""
    scores = column if column.ndim == 1 else mean_scores(*ndtr(column))
    return scores.clip(-LARGEST_SCORE, LARGEST_SCORE)


def centred(values: Floats, weights: Floats, rows: Flags) -> Floats:
    """The values less their weighted mean over these rows, and zero in all other rows."""
    kept = np.where(rows, values, 0.0)
    mean = kept @ weights / max(float(weights @ rows), NEGLIGIBLE)
    return np.where(rows, kept - np.asarray(mean)[..., None], 0.0)


def correlation(first: Floats, second: Floats, weights: Floats) -> float:
    """The weighted correlation of two columns, on the rows that have both."""
    x, y = centred(np.array([first, second]), weights, ~np.isnan(first + second))
    spread = math.sqrt((weights @ x**2) * (weights @ y**2))
    return float(weights @ (x * y)) / max(spread, NEGLIGIBLE)


def correlations_by_thirds(
    first: Floats, second: Floats, by: Floats, weights: Floats
) -> tuple[float, ...]:
    """The correlation of two columns in each third of the normal scores `by`.

    Ties can leave fewer than three groups.
    """
    known = ~np.isnan(first + second + by)
    thirds = np.floor(3 * ndtr(by))
    groups = (thirds == third for third in np.unique(thirds[known]))
    return tuple(correlation(first[rows], second[rows], weights[rows]) for rows in groups)


def smallest_of(p_values: Iterable[float | None]) -> float | None:
    """The smallest p-value after Šidák's correction, or None if nothing was tested."""
    tested = [p_value for p_value in p_values if p_value is not None]
    return corrected(min(tested), len(tested)) if tested else None


def corrected(p_value: float, tests: float) -> float:
    """Šidák's correction, which holds for two-sided normal tests however they are correlated."""
    return float(sidak(np.array(p_value), tests))


class SerialDependence:
    """Allows for serial dependence, and remembers how strong it was so as to warn once.

    An estimated inflation factor is noisy. So unless the columns look like time series, it is used
    only for terms whose own serial dependence is clear.
    """

    def __init__(self, *, is_time_series: bool) -> None:
        self._is_time_series = is_time_series
        self._factors: list[float] = []

    def inflation(self, terms: Floats) -> tuple[float, float]:
        """The variance inflation factor of a sum of these terms, and its degrees of freedom."""
        factor, freedom = mean_variance(terms - terms.mean())
        if not self._is_time_series and factor < 1 + CLEAR_INFLATION * math.sqrt(2 / freedom):
            factor, freedom = 1.0, len(terms) - 1
        self._factors.append(factor)
        return factor, freedom

    def variance(self, terms: Floats) -> float:
        """The variance of the sum of these terms."""
        return float(terms.var()) * len(terms) * self.inflation(terms)[0]

    def p_value(self, statistic: float, terms: Floats) -> float:
        """The two-sided p-value of a sum of terms, which was standardised for independent rows."""
        factor, freedom = self.inflation(terms)
        return 2 * float(stdtr(freedom, -abs(statistic) / math.sqrt(factor)))

    def warn_if_strong(self, rows: int) -> None:
        """Warn by the upper tenth of the factors, since the largest of many is mostly noise."""
        if self._factors:
            warn_if_persistent(rows, float(np.quantile(self._factors, 0.9)))
