"""Estimate the autocorrelations of series, for tests that must allow for them."""

import math

import numpy as np

from .arrays import Floats

# Both constants were chosen by judgement.
# Autocorrelations are estimated up to this lag, which bounds the memory for many long series.
MOST_LAGS = 500
# An autocorrelation within this many standard errors of zero is taken for noise. A lower limit
# misses less dependence, and adds more noise to the factor.
NOISE_LIMIT = 1.7


def autocorrelations(series: Floats) -> Floats:
    """Return the autocorrelations of centred series, which run along the last axis.

    The lags run from 1 to a quarter of the length, or to `MOST_LAGS`.
    """
    rows = series.shape[-1]
    lags = max(min(rows // 4, MOST_LAGS), 1)
    # Padding with zeros keeps the Fourier transform from wrapping the series around.
    size = 1 << (rows + lags).bit_length()
    sums = np.fft.irfft(np.abs(np.fft.rfft(series, size)) ** 2)[..., : lags + 1]
    return np.asarray(sums[..., 1:] / np.maximum(sums[..., :1], 1e-300))


def visible_autocorrelations(series: Floats) -> Floats:
    """Return autocorrelations, set to zero from the first two successive lags within noise.

    By Bartlett's formula, the mean product of two independent series with autocorrelations `a` and
    `b` has the variance inflation factor `1 + 2 * a @ b`.
    """
    found = autocorrelations(series)
    seen = np.abs(found) > NOISE_LIMIT / math.sqrt(series.shape[-1])
    seen[..., :-1] |= seen[..., 1:]
    return np.asarray(found * np.logical_and.accumulate(seen, axis=-1))
