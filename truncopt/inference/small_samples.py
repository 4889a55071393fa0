"""Put the correlations of short and long stretches of rows on one scale.

In few rows a sample correlation is skewed, which Fisher's z undoes, and ranking biases it by an
amount that depends on the copula and the ties. Shuffled blocks of rows show neither effect, so a
test that did not remove them would take a small group for a change.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._support.arrays import Floats
from ..errors import warn
from ..tables.table import Table
from .partial_correlation import (
    CELLS_AT_ONCE,
    TINY,
    Indices,
    Residuals,
    Stretch,
    Triple,
    regressor_counts,
)

# This many rows are added to a correlation's divisor. That keeps Fisher's z finite where a few rows
# have the same ranks in two columns.
SHRINKAGE = 0.25
# The bias is measured on pieces of the longest stretch, down to about this many rows.
FEWEST_ROWS = 8
# A warning is due if a stretch is shorter than the first number, and if its rows, times the share
# of a variance that a given variable leaves unexplained, are below the second. Both were tuned on
# Gaussian chains with correlations of 0.95 and 0.995, in groups of 12 to 40 rows.
SHORT_STRETCH = 50
LEAST_UNEXPLAINED = 0.8


class CommonScale:
    """Corrects the correlations of stretches for their different lengths.

    The bias of few rows is measured on the longest stretch, by cutting it into 2, 4, 8 and more
    pieces that are ranked separately.
    """

    def __init__(self, tables: Sequence[Table]) -> None:
        longest = max(tables, key=lambda table: len(table.values))
        rows = len(longest.values)
        fewest = min(len(table.values) for table in tables)
        halvings = math.ceil(math.log2(rows / max(fewest, FEWEST_ROWS)))
        self._pieces = [
            [Stretch(longest.take(piece)) for piece in np.array_split(np.arange(rows), 2**times)]
            for times in range(halvings + 1 if halvings > 0 else 0)
        ]

    def distances(self, by_stretch: Sequence[Residuals], columns: Indices) -> Floats:
        """Return each correlation's distance from the common one, by stretch and pair.

        The distance is corrected for bias, and has the variance of a mean of as many
        `Residuals.influences` as the stretch has rows.
        """
        z, rows = _fisher_z(by_stretch)
        freedom = np.maximum(rows - regressor_counts(columns) - 2, 0)
        unbiased = z - self._bias(rows, columns)
        centre = _weighted_mean(unbiased, freedom)
        # z has the variance 1 / freedom, and a mean of influences has that of 1 / rows.
        by_z = (unbiased - centre) * np.sqrt(freedom / np.maximum(rows, 1))
        # Towards ±1, z overstates what a few tied rows can do, and the plain distance is smaller.
        common = _weighted_mean(z, freedom)
        linear = by_z * (1 - np.tanh(common) ** 2)
        plain = np.tanh(common + by_z) - np.tanh(common)
        return np.where(np.abs(plain) < np.abs(linear), plain, linear)

    def _bias(self, rows: Floats, columns: Indices) -> Floats:
        """Return the bias of Fisher's z in this many rows, relative to the longest stretch.

        It is interpolated linearly in 1 / rows, between the sizes of the pieces.
        """
        bias = np.zeros_like(rows)
        if not self._pieces:
            return bias
        measured = [_fisher_z([p.residuals(columns) for p in pieces]) for pieces in self._pieces]
        means = np.array([_weighted_mean(z, counts) for z, counts in measured])
        sizes = np.array([_weighted_mean(counts, counts > 0) for _, counts in measured])
        for pair, known in enumerate(sizes.T > 0):
            if known.any():
                inverse = 1 / np.maximum(rows[:, pair], 1)
                estimate = np.interp(inverse, 1 / sizes[known, pair], means[known, pair])
                bias[:, pair] = estimate - means[0, pair]
        return bias


def warn_if_ranks_coincide(stretches: Sequence[Stretch], triples: Sequence[Triple]) -> None:
    """Warn if a variable has almost the ranks of one that it is conditioned on, in few rows.

    Its residuals then consist of a few swapped ranks, and no correction makes the test valid.
    """
    longest = max(stretches, key=lambda stretch: stretch.rows)
    fewest = min(stretch.rows for stretch in stretches)
    pairs = sorted({(one, name) for *pair, given in triples for one in pair for name in given})
    if fewest >= SHORT_STRETCH or not pairs:
        return
    strengths = []
    step = max(CELLS_AT_ONCE // longest.rows, 1)
    for start in range(0, len(pairs), step):
        columns = longest.columns([(a, b, ()) for a, b in pairs[start : start + step]])
        strengths += np.abs(longest.residuals(columns).correlations()).tolist()
    if fewest * (1 - max(strengths) ** 2) < LEAST_UNEXPLAINED:
        a, b = pairs[int(np.argmax(strengths))]
        warn(
            f"In a window or group of {fewest} rows, {a!r} and {b!r} have almost the same order. "
            "Given one of them this test cannot hold its level, and its p-values may be too small. "
            f"Leave one of them out, or use windows or groups of {SHORT_STRETCH} rows or more."
        )


def _fisher_z(by_stretch: Sequence[Residuals]) -> tuple[Floats, Floats]:
    """Return Fisher's z and the effective sample size behind it, by stretch and pair."""
    rows = np.array([residuals.sizes.sum(axis=1) for residuals in by_stretch])
    products = np.array([np.vecdot(residuals.x, residuals.y) for residuals in by_stretch])
    return np.arctanh(products / (rows + SHRINKAGE)), rows


def _weighted_mean(values: Floats, weights: Floats | NDArray[np.bool_]) -> Floats:
    return np.asarray((values * weights).sum(axis=0) / np.maximum(weights.sum(axis=0), TINY))
