"""A continuous distribution with a kernel estimate as its body and generalised Pareto tails.

The model is that of McNeil and Frey (2000), with a smooth body in place of the empirical one.
The body's density is linear between knots, so a few hundred numbers describe the whole.
"""

from dataclasses import dataclass

import numpy as np

from .._support.arrays import Floats


@dataclass(frozen=True)
class Tail:
    """The `share` of a distribution that lies beyond a `threshold`, on the `side` -1 or 1.

    The excess over the threshold has a generalised Pareto distribution. Towards a `bound`, the
    excess is the logarithm of how many times nearer to the bound a value is than the threshold.

    A negative shape would end the distribution just past the largest value seen, and make the next
    record impossible. So beyond the cumulative hazard `reach`, such a tail goes on exponentially.
    """

    side: int
    threshold: float
    share: float
    shape: float
    scale: float
    reach: float
    bound: float | None = None

    def excess(self, values: Floats) -> Floats:
        if self.bound is None:
            return self.side * (values - self.threshold)
        nearness = np.maximum((values - self.bound) / (self.threshold - self.bound), 0)
        with np.errstate(divide="ignore"):
            return -np.log(nearness)

    def probability_beyond(self, values: Floats) -> Floats:
        return self.share * np.exp(-self._hazard(self.excess(values)))

    def quantile(self, beyond: Floats) -> Floats:
        """The values that have these probabilities beyond them."""
        with np.errstate(divide="ignore"):
            hazard = np.maximum(np.log(self.share) - np.log(beyond), 0)
        excess = self._pareto_excess(np.minimum(hazard, self._last_hazard))
        if self.shape < 0:
            excess = excess + np.maximum(hazard - self.reach, 0) * self._last_scale
        if self.bound is None:
            return self.threshold + self.side * excess
        return self.bound + (self.threshold - self.bound) * np.exp(-excess)

    def logpdf(self, values: Floats) -> Floats:
        if self.bound is not None:
            # The bound itself is a value that was rounded to it. The density may tend to 0 or to
            # infinity there, so it is taken just beyond the most extreme row of the fit.
            nearest = self.quantile(np.array(self.share * np.exp(-self.reach) / 2))
            values = np.where(values == self.bound, nearest, values)
        excess = self.excess(values)
        hazard = self._hazard(excess)
        with np.errstate(invalid="ignore"):
            log_scale = np.log(self.scale) + self.shape * np.minimum(hazard, self._last_hazard)
            logs = np.log(self.share) - hazard - log_scale
            if self.bound is not None:
                logs += excess - np.log(abs(self.threshold - self.bound))
        return np.where(np.isinf(excess), -np.inf, logs)

    @property
    def _last_hazard(self) -> float:
        return self.reach if self.shape < 0 else np.inf

    @property
    def _last_scale(self) -> float:
        return float(self.scale * np.exp(self.shape * self.reach))

    def _pareto_excess(self, hazard: Floats) -> Floats:
        if self.shape == 0:
            return self.scale * hazard
        with np.errstate(over="ignore"):
            return self.scale * np.expm1(self.shape * hazard) / self.shape

    def _hazard(self, excess: Floats) -> Floats:
        """The cumulative hazard, which is minus the logarithm of the survival function."""
        excess = np.maximum(excess, 0)
        if self.shape == 0:
            return excess / self.scale
        if self.shape > 0:
            return np.log1p(self.shape * excess / self.scale) / self.shape
        within = np.minimum(excess, self._pareto_excess(np.array(self.reach)))
        pareto = np.log1p(self.shape * within / self.scale) / self.shape
        return np.asarray(pareto + (excess - within) / self._last_scale)


class SmoothDistribution:
    """A body between two tails. The `heights` are proportional to its density at the `knots`."""

    def __init__(self, knots: Floats, heights: Floats, lower: Tail, upper: Tail) -> None:
        self._knots, self._lower, self._upper = knots, lower, upper
        widths = np.diff(knots)
        areas = widths * (heights[1:] + heights[:-1]) / 2
        factor = (1 - lower.share - upper.share) / areas.sum()
        self._densities, self._widths = heights * factor, widths
        self._cumulative = lower.share + np.append(0, areas.cumsum()) * factor

    def support(self) -> tuple[float, float]:
        low, high = (
            tail.side * np.inf if tail.bound is None else tail.bound
            for tail in (self._lower, self._upper)
        )
        return low, high

    def cdf(self, values: Floats) -> Floats:
        piece = self._piece(self._knots, values)
        offset = values.clip(self._knots[0], self._knots[-1]) - self._knots[piece]
        mean_density = (self._densities[piece] + self._density(values)) / 2
        below = self._cumulative[piece] + offset * mean_density
        low, high = values < self._knots[0], values > self._knots[-1]
        below[low] = self._lower.probability_beyond(values[low])
        below[high] = 1 - self._upper.probability_beyond(values[high])
        return np.asarray(below)

    def sf(self, values: Floats) -> Floats:
        above, high = np.empty(len(values)), values > self._knots[-1]
        above[high] = self._upper.probability_beyond(values[high])
        above[~high] = 1 - self.cdf(values[~high])
        return above

    def ppf(self, below: Floats) -> Floats:
        return self._quantiles(below, 1 - below)

    def isf(self, above: Floats) -> Floats:
        return self._quantiles(1 - above, above)

    def logpdf(self, values: Floats) -> Floats:
        logs = np.log(self._density(values))
        for tail in (self._lower, self._upper):
            beyond = tail.side * (values - tail.threshold) > 0
            logs[beyond] = tail.logpdf(values[beyond])
        return logs

    def _density(self, values: Floats) -> Floats:
        return np.asarray(np.interp(values, self._knots, self._densities))

    def _quantiles(self, below: Floats, above: Floats) -> Floats:
        piece = self._piece(self._cumulative, below)
        area = below.clip(self._cumulative[0], self._cumulative[-1]) - self._cumulative[piece]
        # Within a piece the distribution function is quadratic. It is solved on a width of 1.
        start, end = (self._densities[piece + step] * self._widths[piece] for step in (0, 1))
        root = np.sqrt(np.maximum(start**2 + 2 * (end - start) * area, 0))
        values = self._knots[piece] + self._widths[piece] * 2 * area / (start + root)
        for tail, beyond in ((self._lower, below), (self._upper, above)):
            inside = beyond < tail.share
            values[inside] = tail.quantile(beyond[inside])
        return np.asarray(values)

    @staticmethod
    def _piece(ends: Floats, points: Floats) -> "np.ndarray[tuple[int], np.dtype[np.intp]]":
        return np.searchsorted(ends[1:-1], points, side="right")
