"""One distribution of a normal score for each of many cells, each given by weighted points."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri_exp

from .._support.arrays import Floats
from .._support.normal import LOG_IMPOSSIBLE

LEAST_VARIANCE = 1e-12
TINY = 1e-300
INSET = 1e-6  # A quantile keeps this share of its cell's width from the neighbouring values.


class Distributions:
    """Each row of `points` is one distribution, and is padded with NaN.

    Probabilities are taken and given as normal scores, which keep their digits in both tails.
    Between the points of a continuous variable these are interpolated, and beyond the points they
    go on as in a normal distribution. A discrete variable has `widths` instead, over which each
    point's weight is spread evenly. That serves the continuous part of a variable such as rainfall.
    """

    def __init__(self, points: Floats, log_weights: Floats, widths: Floats | None) -> None:
        self._last = np.count_nonzero(~np.isnan(points), axis=1) - 1
        order = np.argsort(points, axis=1)[:, : self._last.max(initial=0) + 1]
        self._points = np.take_along_axis(points, order, 1)
        self._widths = None if widths is None else np.take_along_axis(widths, order, 1)
        log_weights = np.take_along_axis(log_weights, order, 1)
        log_weights = log_weights - logsumexp(log_weights, axis=1, keepdims=True)
        self._log_weights = np.fmax(log_weights, LOG_IMPOSSIBLE)
        self._weights = np.exp(self._log_weights)

    def mean(self, function: Callable[[Floats], Floats]) -> Floats:
        """The expectation of a function of the score."""
        counted = self._weights > 1e-16
        values = np.zeros(self._points.shape)
        values[counted] = function(self._points[counted])
        return np.asarray((values * self._weights).sum(axis=1))

    def quantile(self, levels: float | Floats) -> Floats:
        """The score at which each distribution function reaches its level."""
        levels = np.broadcast_to(levels, len(self._points))
        if self._widths is None:
            return self._interpolated(levels, self._levels, self._points, self._deviation)
        probabilities = ndtr(levels)
        passed = np.count_nonzero(self._weights.cumsum(axis=1) < probabilities[:, None], axis=1)
        reached = np.arange(len(levels)), np.minimum(passed, self._last)
        point = self._points[reached]
        # In a mixture, each vine has a weight at this point.
        before = self._weights.sum(axis=1, where=self._points < point[:, None])
        own = self._weights.sum(axis=1, where=self._points == point[:, None])
        share = ((probabilities - before) / np.maximum(own, TINY)).clip(INSET, 1 - INSET)
        return np.asarray(point + (share - 0.5) * self._widths[reached])

    def levels(self, column: Floats) -> Floats:
        """Each distribution function at a score, or at both ends of an interval."""
        if self._widths is None:
            return self._interpolated(column, self._points, self._levels, 1 / self._deviation)
        found = []
        for end in column:
            with np.errstate(divide="ignore", invalid="ignore"):
                below = np.nan_to_num((end[:, None] - self._points) / self._widths + 0.5).clip(0, 1)
                sides = [np.log(shares) + self._log_weights for shares in (below, 1 - below)]
            found.append(_score(*(logsumexp(s.clip(LOG_IMPOSSIBLE), axis=1) for s in sides)))
        return np.array(found)

    @cached_property
    def _deviation(self) -> Floats:
        variance = self.mean(np.square) - self.mean(np.positive) ** 2
        return np.sqrt(np.maximum(variance, LEAST_VARIANCE))

    @cached_property
    def _levels(self) -> Floats:
        """The distribution function at each point, where half of its own weight is counted."""

        def log_share_before(log_weights: Floats) -> Floats:
            total = np.logaddexp.accumulate(log_weights, axis=1)
            return np.asarray(total + np.log1p(-np.exp(log_weights - total) / 2))

        above = log_share_before(self._log_weights[:, ::-1])[:, ::-1]
        levels = _score(log_share_before(self._log_weights), above)
        return np.where(np.isnan(self._points), np.nan, levels)

    def _interpolated(self, x: Floats, xs: Floats, ys: Floats, outer_slope: Floats) -> Floats:
        rows, passed = np.arange(len(x)), np.count_nonzero(xs <= x[:, None], axis=1)
        left, right = np.maximum(passed - 1, 0), np.minimum(passed, self._last)
        run, rise = xs[rows, right] - xs[rows, left], ys[rows, right] - ys[rows, left]
        slope = np.divide(rise, run, out=outer_slope.copy(), where=run > 0)
        return np.asarray(ys[rows, left] + slope * (x - xs[rows, left]))


def _score(log_below: Floats, log_above: Floats) -> Floats:
    """The normal score of a probability, from the smaller of it and its complement."""
    smaller = ndtri_exp(np.minimum(log_below, log_above))
    return np.where(log_below < log_above, smaller, -smaller)
