"""Allow for serial dependence between the rows of a table.

Autocorrelated rows have a smaller effective sample size than independent ones. The tests allow for
that by multiplying their variances by a variance inflation factor, which is estimated here.
"""

import numpy as np

from .._support.arrays import Floats
from .._support.autocorrelations import autocorrelations
from ..errors import warn

# Both constants were chosen by judgement.
# A warning is due if the effective sample size is below the first number and the variance
# inflation factor above the second, since the factor is then too uncertain to rely on.
FEWEST_INDEPENDENT = 100
NOTABLE_FACTOR = 2.5


def mean_variance(series: Floats) -> tuple[float, float]:
    """Return the variance inflation factor of a series' mean, and its degrees of freedom.

    This is Geyer's (1992) initial monotone sequence estimator: sums of two successive
    autocorrelations are kept while they are positive, and made to decrease. The factor is never
    below 1.
    """
    found = np.append(1, autocorrelations(series))
    pair_sums = found[: len(found) // 2 * 2].reshape(-1, 2).sum(axis=1)
    kept = np.minimum.accumulate(pair_sums[np.logical_and.accumulate(pair_sums > 0)])
    factor = max(2 * kept.sum() - 1, 1)
    lags_in_window = max(4 * len(kept) - 1, 1)  # They are counted on both sides of lag 0.
    return factor, (len(series) - 1) / lags_in_window


def warn_if_persistent(rows: int, factor: float) -> None:
    """Warn if a variance inflation factor leaves too few effective rows for a test."""
    if factor > max(NOTABLE_FACTOR, rows / FEWEST_INDEPENDENT):
        warn(
            "Neighbouring rows are so alike that this test cannot hold its level, and its p-values "
            "may be too small. Take differences or returns of a time series first, and shuffle "
            "a table that is merely sorted."
        )
