"""Correct a kernel estimate that has blurred a spike, a sharp edge or a gap in its column.

If an estimate F is right, the values F(x) are uniform. Where they clearly are not, their own
density g corrects the estimate f to g(F(x)) f(x). This is the iterated transformation kernel
estimator of Ruppert and Cline (1994). Each pass widens what was too narrow for the one before.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from .._support.arrays import Floats, effective_sample_size
from .columns import Tally

MOST_PASSES = 4
# A pass is made if the Kolmogorov-Smirnov distance exceeds its 5% critical value, which is this
# number over the root of the sample size, and is also large enough to matter.
CRITICAL_VALUE = 1.36
SMALL_DISTANCE = 0.005
BINS = 128
# The kernel's standard deviation is this over the root of the sample size, or else one bin.
KERNEL_WIDTH = 0.5
LEAST_FACTOR = 0.02  # An empty stretch becomes unlikely, and stays possible.


def sharpened(knots: Floats, heights: Floats, rows: Tally) -> tuple[Floats, Floats]:
    """The knots and heights of a piecewise linear density, corrected by the rows between them."""
    inside = (knots[0] <= rows.values) & (rows.values <= knots[-1])
    if np.count_nonzero(inside) < 2:
        return knots, heights
    rows = rows.select(inside)
    root_size = np.sqrt(effective_sample_size(rows.weights))
    observed = rows.weights.cumsum() - rows.weights / 2
    for _ in range(MOST_PASSES):
        uniforms = _distribution_function(rows.values, knots, heights)
        if np.abs(uniforms - observed).max() < max(CRITICAL_VALUE / root_size, SMALL_DISTANCE):
            break
        shares, edges = np.histogram(uniforms, BINS, (0, 1), weights=rows.weights)
        density = BINS * gaussian_filter1d(shares, max(BINS * KERNEL_WIDTH / root_size, 1))
        # New knots go where the corrected estimate will have its mass.
        wanted = np.interp(
            np.linspace(0, 1, BINS // 2), np.append(0, density.cumsum()) / BINS, edges
        )
        added = np.interp(wanted[1:-1], _distribution_function(knots, knots, heights), knots)
        finer = np.union1d(knots, added)
        places = _distribution_function(finer, knots, heights)
        factors = np.interp(places, (edges[1:] + edges[:-1]) / 2, np.maximum(density, LEAST_FACTOR))
        knots, heights = finer, np.interp(finer, knots, heights) * factors
    return knots, heights


def _distribution_function(values: Floats, knots: Floats, heights: Floats) -> Floats:
    areas = np.append(0, (np.diff(knots) * (heights[1:] + heights[:-1]) / 2).cumsum())
    piece = np.searchsorted(knots[1:-1], values, side="right")
    mean_heights = (heights[piece] + np.interp(values, knots, heights)) / 2
    return np.asarray((areas[piece] + (values - knots[piece]) * mean_heights) / areas[-1])
