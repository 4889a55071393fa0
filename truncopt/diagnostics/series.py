"""Whether a table's columns, in the order of its rows, are seasonal or cluster in volatility.

Both tests take the residuals of an autoregression of the normal scores, so that plain
autocorrelation sets off neither. A season is a peak of the periodogram above its neighbours.
Volatility clusters if the ranks of the residuals' sizes are autocorrelated, as in the test of
McLeod and Li (1983).
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import fdtrc, ndtr

from .._support.arrays import Floats
from .._support.autocorrelations import autocorrelations
from .._support.linalg import solve
from ..inference.significance import ALPHA
from ..margins.pseudo_observations import Sample, pseudo_observations
from ..tables.table import Table
from .moments import NEGLIGIBLE, centred, corrected
from .records import SeriesCheck

# All of these were chosen by judgement.
FEWEST_ROWS = 48  # Four years of months.
# A higher order would take a short cycle for autocorrelation, and hide it.
AUTOREGRESSION_LAGS = 1
LAGS_BEFORE_VOLATILITY = 5
VOLATILITY_LAGS = 10
FEWEST_CYCLES = 3  # Fewer cannot be told from slow drift.
# The periodogram is evaluated this many times between Fourier frequencies, so that no peak falls
# between two of them.
OVERSAMPLING = 4
# A peak is compared with the Fourier frequencies that are this far from it, on either side.
NEIGHBOURS = np.arange(2, 22)
MOST_HARMONICS = 6
CLEAR_PEAK = 1e-4  # The p-value below which a peak counts as such when the period is named.
# Rows that were left out keep their place in time, unless fewer than this share remains.
FEWEST_KEPT = 0.5


def series_checks(table: Table, sample: Sample) -> list[SeriesCheck]:
    """Check each variable. The list is empty if the table is too short."""
    if len(table.values) < FEWEST_ROWS:
        return []
    times = table.row_numbers - table.row_numbers[0]
    if (np.diff(times) <= 0).any() or len(times) < FEWEST_KEPT * times[-1]:
        times = np.arange(len(times))
    scores = np.full((len(table.variables), times[-1] + 1), np.nan)
    scores[:, times] = sample.normal_scores().T
    tests = len(table.variables)
    found = []
    for name, series in zip(table.variables, scores, strict=True):
        sizes = _ranked_sizes(_innovations(series, LAGS_BEFORE_VOLATILITY))
        cycles = [_cycle(_innovations(part, AUTOREGRESSION_LAGS)) for part in (series, sizes)]
        # A cycle of the level also shows in the sizes, at half its period.
        p_cycle, period = min(cycles)
        if cycles[0][0] < CLEAR_PEAK:
            period = cycles[0][1]
        found.append(
            SeriesCheck(
                name,
                float(autocorrelations(_filled(series))[0]),
                period,
                corrected(p_cycle, len(cycles) * tests),
                None if name in table.discrete else corrected(_clustering(sizes), tests),
            )
        )
    return found


def is_time_series(checks: Sequence[SeriesCheck], rows: int) -> bool:
    """Whether any variable is autocorrelated, or clusters in volatility."""
    for check in checks:
        p_value = 2 * float(ndtr(-abs(check.autocorrelation) * math.sqrt(rows)))
        if corrected(p_value, len(checks)) < ALPHA:
            return True
    return any(check.p_volatility is not None and check.p_volatility < ALPHA for check in checks)


def _filled(series: Floats) -> Floats:
    """The series less its mean, with zeros in the gaps."""
    return centred(series, np.ones(len(series)), ~np.isnan(series))


def _innovations(series: Floats, lags: int) -> Floats:
    """The residuals of an autoregression, with NaN in a gap and in the row after it."""
    filled = _filled(series)
    past = np.array([np.append(np.zeros(lag), filled[:-lag]) for lag in range(1, lags + 1)])
    known = ~np.isnan(series + np.append(np.nan, series[:-1]))
    moments = past[:, known] @ past[:, known].T + NEGLIGIBLE * np.eye(lags)
    coefficients = solve(moments, past[:, known] @ filled[known])
    return np.where(known, filled - coefficients @ past, np.nan)


def _ranked_sizes(residuals: Floats) -> Floats:
    if np.isnan(residuals).all():
        return residuals
    return pseudo_observations(np.abs(residuals)[:, None])[:, 0]


def _cycle(residuals: Floats) -> tuple[float, float]:
    """The p-value of the periodogram's most prominent peak, and its period in rows."""
    rows = len(residuals)
    power = np.abs(np.fft.rfft(_filled(residuals), OVERSAMPLING * rows)) ** 2
    # At the highest frequency the ordinate has one degree of freedom, and twice the spread.
    power[-OVERSAMPLING // 2 :] /= 2
    peaks = np.arange(FEWEST_CYCLES * OVERSAMPLING, len(power))
    sums, counts = np.zeros((2, 2, len(peaks)))
    for side, direction in enumerate((-1, 1)):
        for distance in NEIGHBOURS:
            places = peaks + direction * distance * OVERSAMPLING
            inside = (places >= OVERSAMPLING) & (places < len(power))
            sums[side, inside] += power[places[inside]]
            counts[side] += inside
    # Persistent series have more power at lower frequencies, so that side may set the background.
    count = counts.sum(axis=0)
    background = np.maximum(sums.sum(axis=0) / count, sums[0] / counts[0])
    p_values = fdtrc(2, 2 * count, power[peaks] / (background + NEGLIGIBLE))
    best = fundamental = int(p_values.argmin())
    # A cycle that is no sine wave also has peaks at multiples of its frequency.
    for multiple in range(2, MOST_HARMONICS + 1):
        at = round(peaks[best] / multiple) - peaks[0]
        if at >= 0 and p_values[at] < CLEAR_PEAK:
            fundamental = at
    return corrected(p_values[best], len(peaks)), float(OVERSAMPLING * rows / peaks[fundamental])


def _clustering(sizes: Floats) -> float:
    """The one-sided p-value of the first autocorrelations, with most weight on the nearest."""
    found = autocorrelations(_filled(sizes))[:VOLATILITY_LAGS]
    weights = np.linspace(1, 0, len(found), endpoint=False)
    rows = np.count_nonzero(~np.isnan(sizes))
    return float(ndtr(-math.sqrt(rows / (weights @ weights)) * weights @ found))
