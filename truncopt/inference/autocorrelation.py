"""What rows in a time series are worth: less than independent ones, by a factor on variances."""

import math

import numpy as np

from .._support.arrays import Floats
from ..errors import warn

MOST_LAGS = 500
VISIBLE = 1.7  # standard errors of an autocorrelation
FEWEST_INDEPENDENT = 100
NOTABLE_FACTOR = 2.5


def autocorrelations(series: Floats) -> Floats:
    """Along the last axis, from lag 1 to a quarter of the length. The series have mean zero."""
    rows = series.shape[-1]
    lags = max(min(rows // 4, MOST_LAGS), 1)
    size = 1 << (rows + lags).bit_length()
    sums = np.fft.irfft(np.abs(np.fft.rfft(series, size)) ** 2)[..., : lags + 1]
    return np.asarray(sums[..., 1:] / np.maximum(sums[..., :1], 1e-300))


def visible_autocorrelations(series: Floats) -> Floats:
    """Zero from the first two lags in a row that could be noise.

    Two independent series have a mean product of 1 + 2 `a @ b` times the usual variance (Bartlett).
    """
    found = autocorrelations(series)
    seen = np.abs(found) > VISIBLE / math.sqrt(series.shape[-1])
    seen[..., :-1] |= seen[..., 1:]
    return np.asarray(found * np.logical_and.accumulate(seen, axis=-1))


def mean_variance(series: Floats) -> tuple[float, float]:
    """The factor on the variance of a mean, and the degrees of freedom of that variance.

    This is Geyer's (1992) initial positive sequence, and never below 1.
    """
    found = np.append(1, autocorrelations(series))
    twos = found[: len(found) // 2 * 2].reshape(-1, 2).sum(axis=1)
    kept = np.minimum.accumulate(twos[np.logical_and.accumulate(twos > 0)])
    return max(2 * kept.sum() - 1, 1), (len(series) - 1) / max(4 * len(kept) - 1, 1)


def warn_if_persistent(rows: int, factor: float) -> None:
    if factor > max(NOTABLE_FACTOR, rows / FEWEST_INDEPENDENT):
        warn(
            "Neighbouring rows are so alike that this test cannot hold its level, and its p-values "
            "may be too small. Take differences or returns of a time series first, and shuffle "
            "a table that is merely sorted."
        )
