"""Marginal distributions, as maps between a variable's own units and its normal score.

The normal score of a value x is the standard normal quantile of F(x). Unlike F(x) itself, it keeps
its digits far out in the upper tail.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from .._support.arrays import Floats

LARGEST_SCORE = 8.2  # Beyond it, a probability rounds to 1.
LARGEST_WHOLE = 2**53  # Beyond it, a float no longer holds every whole number.


class Margin(ABC):
    """The distribution of one variable."""

    # Whether a value stands for its whole interval of scores, as in the discrete likelihood.
    discrete = False
    # The least and the greatest value, and the range of quantiles that the margin can resolve.
    ends: tuple[float, float]
    quantiles = (0.0, 1.0)
    # The labels of an ordered category, whose values here are their positions from 0.
    labels: Sequence[Any] = ()

    @abstractmethod
    def values(self, scores: Floats) -> Any:
        """The quantile function, of normal scores."""

    @abstractmethod
    def cell(self, values: Any) -> Floats:
        """The scores of the distribution function at the values, and just below them.

        The result has a first axis of these two, and then the shape of `values`. The two differ
        only at an atom. They are infinite beyond the margin's ends, and NaN for NaN.
        """

    @abstractmethod
    def log_density(self, values: Any) -> Floats:
        """The logarithm of the density in the variable's units, or of an atom's probability.

        It is minus infinity where a value cannot occur, and NaN for NaN.
        """

    def discretise(self, scores: Floats) -> Floats:
        """The `cell` of the value in which each score lies."""
        return self.cell(self.values(scores))

    def point(self, value: float) -> tuple[float, float] | None:
        """The scores between which a value lies, or None if the value cannot occur.

        The two are equal unless the value is an atom.
        """
        upper, lower = self.cell(value)
        return (lower, upper) if lower < upper or np.isfinite(upper) else None

    def is_atom(self, value: float) -> bool:
        """Whether the value has a probability of its own."""
        upper, lower = self.cell(value)
        return bool(lower < upper)


class Uniform(Margin):
    """The copula scale."""

    ends = (0.0, 1.0)

    def values(self, scores: Floats) -> Any:
        return ndtr(scores.clip(-30, LARGEST_SCORE))

    def cell(self, values: Any) -> Floats:
        return np.array([ndtri(np.clip(values, 0, 1))] * 2)

    def log_density(self, values: Any) -> Floats:
        values = np.asarray(values, dtype=float)
        return np.select([np.isnan(values), (values >= 0) & (values <= 1)], [np.nan, 0], -np.inf)


Margins = Mapping[str, Margin]


def normal_scores(below: Floats, above: Floats) -> Floats:
    """The scores with these probabilities on either side, each taken from the smaller one."""
    return np.copysign(ndtri(np.minimum(below, above)), below - above)


def log_probability(cell: Floats) -> Floats:
    """The logarithm of the probability between the scores of a `Margin.cell`."""
    upper, lower = cell
    mirrored = lower > 0  # The lower tail keeps more digits.
    larger = log_ndtr(np.where(mirrored, -lower, upper))
    smaller = log_ndtr(np.where(mirrored, -upper, lower))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(upper <= lower, -np.inf, larger + np.log(-np.expm1(smaller - larger)))


def whole_if_possible(values: Floats) -> Any:
    """The values as integers if all are whole, so that a count is written as 3 and not as 3.0."""
    whole = (values % 1 == 0).all() and (np.abs(values) < LARGEST_WHOLE).all()
    return values.astype(np.int64) if whole else values
