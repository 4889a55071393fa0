"""Tables whose gaps have nothing to do with their values, and gauges that fail in floods."""

import numpy as np
from scipy.signal import lfilter


def gauges(rng, rows, persistence=0.0, columns=3):
    """Skewed series that share a factor, with this autocorrelation of their logarithms."""
    shocks = rng.normal(size=(rows + 500, columns)) + 1.5 * rng.normal(size=(rows + 500, 1))
    series = lfilter([1], [1, -persistence], shocks, axis=0)[500:]
    return np.exp(series / series.std())


def scattered(rng, rows):
    return rng.random(rows) < 0.08


def a_few(rng, rows):
    return rng.permutation(rows) < 2


def outage(rng, rows):
    return np.roll(np.arange(rows) < rows // 10, rng.integers(rows))


def late_start(rng, rows):
    return np.arange(rows) < rng.integers(rows // 10, rows // 3)


def weekly(rng, rows):
    return np.arange(rows) % 7 == rng.integers(7)


INNOCENT_PATTERNS = scattered, a_few, outage, late_start, weekly
