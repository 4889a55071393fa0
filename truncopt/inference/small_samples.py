"""Putting the correlations of short and long stretches of rows on one scale.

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
from .partial_correlation import CELLS_AT_ONCE, Residuals, Stretch, Triple, used_up

Indices = NDArray[np.intp]
SHRINKAGE = 0.25  # rows; it keeps z finite where a few rows have the same ranks in two columns
FEWEST_ROWS = 8  # in a piece of the longest stretch
# Both are tuned on Gaussian chains with correlations of 0.95 and 0.995, in groups of 12 to 40 rows.
SHORT_STRETCH = 50  # rows
LEAST_UNEXPLAINED = 0.8  # rows times the share of a variance that a given variable leaves


class CommonScale:
    """It measures the bias on the longest stretch, cut into 2, 4, 8, ... pieces ranked apart."""

    def __init__(self, tables: Sequence[Table]) -> None:
        longest = max(tables, key=lambda table: len(table.values))
        rows, fewest = len(longest.values), min(len(table.values) for table in tables)
        halvings = math.ceil(math.log2(rows / max(fewest, FEWEST_ROWS)))
        self._pieces = [
            [Stretch(longest.take(piece)) for piece in np.array_split(np.arange(rows), 2**times)]
            for times in range(halvings + 1 if halvings > 0 else 0)
        ]

    def distances(self, each: Sequence[Residuals], columns: Indices) -> Floats:
        """By stretch and pair: the distance of its correlation from the common one.

        It has no bias, and the variance that a mean of as many `Residuals.terms` has.
        """
        z, rows = _fisher_z(each)
        freedom = np.maximum(rows - used_up(columns) - 2, 0)
        unbiased = z - self._bias(rows, columns)
        centre = _weighted_mean(unbiased, freedom)
        by_z = (unbiased - centre) * np.sqrt(freedom / np.maximum(rows, 1))
        # Towards ±1, z overstates what a few tied rows can do, and the plain distance is smaller.
        common = _weighted_mean(z, freedom)
        linear = by_z * (1 - np.tanh(common) ** 2)
        plain = np.tanh(common + by_z) - np.tanh(common)
        return np.where(np.abs(plain) < np.abs(linear), plain, linear)

    def _bias(self, rows: Floats, columns: Indices) -> Floats:
        """Of z in so many rows, against the longest stretch. It is interpolated in 1 / rows."""
        bias = np.zeros_like(rows)
        if not self._pieces:
            return bias
        measured = [_fisher_z([p.residuals(columns) for p in pieces]) for pieces in self._pieces]
        means = np.array([_weighted_mean(z, counts) for z, counts in measured])
        sizes = np.array([_weighted_mean(counts, counts > 0) for _, counts in measured])
        for pair, known in enumerate(sizes.T > 0):
            if known.any():
                inverse = 1 / np.maximum(rows[:, pair], 1)
                found = np.interp(inverse, 1 / sizes[known, pair], means[known, pair])
                bias[:, pair] = found - means[0, pair]
        return bias


def warn_if_ranks_coincide(stretches: Sequence[Stretch], triples: Sequence[Triple]) -> None:
    """Given a variable with almost its own ranks, all that is left of another is a few swaps."""
    longest = max(stretches, key=lambda stretch: stretch.rows)
    fewest = min(stretch.rows for stretch in stretches)
    pairs = sorted({(one, name) for *pair, given in triples for one in pair for name in given})
    if fewest >= SHORT_STRETCH or not pairs:
        return
    strengths = []
    for start in range(0, len(pairs), step := max(CELLS_AT_ONCE // longest.rows, 1)):
        columns = longest.columns([(a, b, ()) for a, b in pairs[start : start + step]])
        strengths += np.abs(longest.residuals(columns).correlations()).tolist()
    if fewest * (1 - max(strengths) ** 2) < LEAST_UNEXPLAINED:
        a, b = pairs[int(np.argmax(strengths))]
        warn(
            f"In a window or group of {fewest} rows, {a!r} and {b!r} have almost the same order. "
            "Given one of them this test cannot hold its level, and its p-values may be too small. "
            f"Leave one of them out, or use windows or groups of {SHORT_STRETCH} rows or more."
        )


def _fisher_z(each: Sequence[Residuals]) -> tuple[Floats, Floats]:
    """By stretch and pair: Fisher's z, and the effective number of rows behind it."""
    rows = np.array([found.mass.sum(axis=1) for found in each])
    products = np.array([np.vecdot(found.x, found.y) for found in each])
    return np.arctanh(products / (rows + SHRINKAGE)), rows


def _weighted_mean(values: Floats, weights: Floats | NDArray[np.bool_]) -> Floats:
    return np.asarray((values * weights).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-300))
