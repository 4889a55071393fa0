"""Frozen SciPy distributions in the form that a `mixed.Mixed` margin takes."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats
from scipy.stats.sampling import NumericalInversePolynomial, UNURANError

from .._support.arrays import Floats

RESOLUTION = 1e-12  # An interpolated quantile misses its probability by at most this much.


def with_fast_quantiles(law: Any) -> Any:
    """The distribution itself, unless SciPy has to search for each of its quantiles."""
    own, general = (getattr(kind, "_ppf", None) for kind in (type(law.dist), stats.rv_continuous))
    return Interpolated(law) if own is general else law


class Interpolated:
    """A frozen continuous distribution whose quantile function is interpolated.

    A search takes milliseconds for each draw, which would be hours for a simulation.
    """

    def __init__(self, law: Any) -> None:
        self._law = law
        self.support, self.cdf, self.sf, self.logpdf = law.support, law.cdf, law.sf, law.logpdf

    def ppf(self, below: Floats) -> Floats:
        if self._inverse is None:
            return np.asarray(self._law.ppf(below))
        return np.asarray(self._inverse.ppf(below.clip(RESOLUTION, 1 - RESOLUTION)))

    def isf(self, above: Floats) -> Floats:
        return np.asarray(self._law.isf(above)) if self._inverse is None else self.ppf(1 - above)

    @cached_property
    def _inverse(self) -> Any:
        """SciPy's interpolation, or None if it fails or warns that it misses the resolution."""
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            warnings.filterwarnings("error", r"\[objid")
            try:
                centre = float(self._law.median())
                return NumericalInversePolynomial(self._law, center=centre, u_resolution=RESOLUTION)
            except (UNURANError, RuntimeWarning):
                return None


class Truncated:
    """A frozen continuous distribution, given that it lies between two bounds."""

    def __init__(self, law: Any, low: float | None, high: float | None) -> None:
        self._law = law
        start, end = law.support()
        self._low = start if low is None else max(start, low)
        self._high = end if high is None else min(end, high)
        self._below, self._above = law.cdf(self._low), law.sf(self._high)
        self._mass = 1 - self._below - self._above

    def support(self) -> tuple[float, float]:
        return self._low, self._high

    def cdf(self, values: Floats) -> Floats:
        return np.asarray((self._law.cdf(values) - self._below) / self._mass).clip(0, 1)

    def sf(self, values: Floats) -> Floats:
        return np.asarray((self._law.sf(values) - self._above) / self._mass).clip(0, 1)

    def ppf(self, below: Floats) -> Floats:
        return np.asarray(self._law.ppf(self._below + below * self._mass)).clip(*self.support())

    def isf(self, above: Floats) -> Floats:
        return np.asarray(self._law.isf(self._above + above * self._mass)).clip(*self.support())

    def logpdf(self, values: Floats) -> Floats:
        inside = (self._low <= values) & (values <= self._high)
        return np.where(inside, self._law.logpdf(values) - np.log(self._mass), -np.inf)


class SpreadCounts:
    """A frozen distribution of counts, with each count spread evenly over its unit interval."""

    def __init__(self, law: Any) -> None:
        self._law = law

    def support(self) -> tuple[float, float]:
        low, high = self._law.support()
        return low - 0.5, high + 0.5

    def cdf(self, values: Floats) -> Floats:
        counts = np.floor(values + 0.5)
        return np.asarray(self._law.cdf(counts - 1) + self._part(counts, values - counts))

    def sf(self, values: Floats) -> Floats:
        counts = np.ceil(values - 0.5)
        return np.asarray(self._law.sf(counts) + self._part(counts, counts - values))

    def ppf(self, below: Floats) -> Floats:
        counts = self._law.ppf(below)
        return np.asarray(counts + self._offset(counts, below - self._law.cdf(counts - 1)))

    def isf(self, above: Floats) -> Floats:
        counts = self._law.isf(np.maximum(above, 2e-16))  # SciPy computes 1 - above.
        return np.asarray(counts - self._offset(counts, above - self._law.sf(counts)))

    def logpdf(self, values: Floats) -> Floats:
        return np.asarray(self._law.logpmf(np.round(values)))

    def _part(self, counts: Floats, offsets: Floats) -> Floats:
        return np.asarray(np.nan_to_num(self._law.pmf(counts) * (offsets + 0.5)))

    def _offset(self, counts: Floats, part: Floats) -> Floats:
        return np.asarray(part / self._law.pmf(counts) - 0.5).clip(-0.499999, 0.499999)
