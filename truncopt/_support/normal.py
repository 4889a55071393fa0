"""The standard normal distribution on an interval, computed so that far tails keep their digits."""

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from .arrays import Floats

# Stands for the logarithm of a probability of 0. It is finite, so that sums and means stay so.
LOG_IMPOSSIBLE = -1e6
NARROW_INTERVAL = 1e-7  # Below this probability, a difference across an interval has few digits.


def mean_scores(upper: Floats, lower: Floats) -> Floats:
    """The mean of a standard normal variable between two of its quantiles."""
    high, low = ndtri(upper), ndtri(lower)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = (np.exp(-(low**2) / 2) - np.exp(-(high**2) / 2)) / (upper - lower)
    middle = ndtri((upper + lower) / 2)
    return np.where(upper - lower > NARROW_INTERVAL, mean / np.sqrt(2 * np.pi), middle)


def probability_between(start: Floats, end: Floats) -> Floats:
    """Φ(end) − Φ(start), which is negative if the end lies below the start."""
    sign = np.where(start > 0, -1.0, 1.0)
    return np.asarray(sign * (ndtr(sign * end) - ndtr(sign * start)))


def moved_by_probability(scores: Floats, step: Floats) -> Floats:
    """The scores at which Φ is larger by `step`."""
    sign = np.where(scores > 0, -1.0, 1.0)
    return np.asarray(sign * ndtri(ndtr(sign * scores) + sign * step))


def log_probability_between(low: Floats, high: Floats) -> Floats:
    """log(Φ(high) − Φ(low)), or `LOG_IMPOSSIBLE` for an empty interval."""
    _, low, high = _in_lower_tail(low, high)
    with np.errstate(divide="ignore", invalid="ignore"):
        logarithm = log_ndtr(high) + np.log(-np.expm1(log_ndtr(low) - log_ndtr(high)))
    return np.asarray(np.fmax(logarithm, LOG_IMPOSSIBLE))


def truncated(scores: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Map normal scores to the same quantiles of a normal that is truncated to an interval.

    The logarithm of the interval's probability is returned with them.
    """
    log_probability = log_probability_between(low, high)
    sign, start, _ = _in_lower_tail(low, high)
    log_cdf = np.logaddexp(log_ndtr(start), log_ndtr(sign * scores) + log_probability)
    return sign * ndtri_exp(np.minimum(log_cdf, -1e-300)), log_probability


def _in_lower_tail(low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """Mirror each interval that lies mostly above zero. The first result is −1 for those."""
    mirrored = low > -high
    sign = np.where(mirrored, -1.0, 1.0)
    return sign, np.where(mirrored, -high, low), np.where(mirrored, -low, high)
