"""Between a variable's own units and its normal score, in which a tail keeps its digits."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ..estimators.sample import Floats
from ..tables.columns.ties import FEW_VALUES

LARGEST_SCORE = 8.2  # beyond it, a probability rounds to 1
LARGEST_WHOLE = 2**53


class Margin(ABC):
    """`discrete` says that a value stands for its whole cell, as in the discrete likelihood."""

    discrete = False
    ends: tuple[float, float]
    quantiles = (0.0, 1.0)  # those that it knows

    @abstractmethod
    def values(self, scores: Floats) -> Any:
        """The quantile function."""

    @abstractmethod
    def cell(self, values: Any) -> Floats:
        """The scores of the distribution function at the values, and just below them."""

    def point(self, value: float) -> tuple[float, float] | None:
        """The scores between which a value lies: equal unless it is an atom. None if impossible."""
        upper, lower = self.cell(value)
        return (lower, upper) if lower < upper or np.isfinite(upper) else None

    def is_atom(self, value: float) -> bool:
        upper, lower = self.cell(value)
        return bool(lower < upper)


class Uniform(Margin):
    ends = (0.0, 1.0)

    def values(self, scores: Floats) -> Any:
        return ndtr(scores.clip(-30, LARGEST_SCORE))

    def cell(self, values: Any) -> Floats:
        return np.array([ndtri(values)] * 2)


class Frozen(Margin):
    """A SciPy distribution."""

    def __init__(self, law: Any, *, discrete: bool) -> None:
        self._law, self._counts = law, hasattr(law, "pmf")
        self.discrete, self.ends = discrete and self._counts, law.support()

    def values(self, scores: Floats) -> Any:
        values, high = np.empty(len(scores)), scores > 0
        tails = ndtr(-np.minimum(np.abs(scores), LARGEST_SCORE))
        values[high], values[~high] = self._law.isf(tails[high]), self._law.ppf(tails[~high])
        return _whole_if_possible(values) if self._counts else values

    def cell(self, values: Any) -> Floats:
        below = np.where(self._law.pmf(values) > 0, values - 1, values) if self._counts else values
        lower_tail, upper_tail = self._law.cdf([values, below]), self._law.sf([values, below])
        return np.asarray(np.where(lower_tail < 0.5, ndtri(lower_tail), -ndtri(upper_tail)))

    def point(self, value: float) -> tuple[float, float] | None:
        return None if self._counts and not self.is_atom(value) else super().point(value)


class Observed(Margin):
    """A column's own distribution. Every draw is a value that occurs in it."""

    def __init__(
        self, column: Floats, weights: Floats | None, *, discrete: bool, tied: bool
    ) -> None:
        known = ~np.isnan(column)
        distinct, which, self._counts = np.unique(
            column[known], return_inverse=True, return_counts=True
        )
        totals = np.append(0, np.bincount(which, None if weights is None else weights[known]))
        shares, rows = totals.cumsum() / totals.cumsum()[-1], len(which)
        self._values, self._cuts = _whole_if_possible(distinct), ndtri(shares)
        self._ranks = ndtri((rows * (shares[1:] + shares[:-1]) + 1) / 2 / (rows + 1))
        self.discrete, self._tied = discrete, tied
        self.ends, self.quantiles = (distinct[0], distinct[-1]), (1 / (rows + 1), rows / (rows + 1))

    def values(self, scores: Floats) -> Any:
        return self._values[np.searchsorted(self._cuts[1:-1], scores)]

    def cell(self, values: Any) -> Floats:
        right, left = (np.searchsorted(self._values, values, side) for side in ("right", "left"))
        return np.array([self._cuts[right], self._cuts[left]])

    def point(self, value: float) -> tuple[float, float] | None:
        upper, lower = self.cell(value)
        if lower < upper and (self.discrete or (self._tied and self.is_atom(value))):
            return lower, upper
        if self.discrete or self._tied:
            fraction = self._values.dtype.kind == "i" and value % 1
            if lower == upper and (fraction or len(self._values) <= FEW_VALUES):
                return None
            if lower == upper:  # interpolation could land inside a neighbouring atom
                return lower, upper
        score = float(np.interp(value, self._values, self._ranks))
        return score, score

    def is_atom(self, value: float) -> bool:
        return bool(self.discrete or self._counts[self._values == value].sum() > 1)


def _whole_if_possible(values: Floats) -> Any:
    whole = (values % 1 == 0).all() and (np.abs(values) < LARGEST_WHOLE).all()
    return values.astype(np.int64) if whole else values
