"""An order of a table's rows that depends on its ranks alone.

Ties are broken at random in several places, and the random numbers are dealt out by position. So
that shuffling a table cannot change its fit, its rows are first put in this order. It comes
from colour refinement (Weisfeiler and Leman, 1968): each row is labelled by a hash of its
cells and their columns' labels, and each column in turn by its cells and their rows' labels.
"""

import numpy as np
from numpy.typing import NDArray

from .._support.arrays import Floats

Labels = NDArray[np.uint64]
ROUNDS = 3  # One tells apart columns whose margins differ, and two nearly all others.


def has_ties(values: Floats) -> bool:
    """Whether any column repeats a value."""
    return any((np.diff(np.sort(column)) == 0).any() for column in values.T)


def canonical_order(values: Floats, weights: Floats | None) -> NDArray[np.intp]:
    """Only rows with the same ranks and weight, which are interchangeable, keep their order."""
    ranks = [np.unique(column, return_inverse=True)[1].astype(np.uint32) for column in values.T]
    start = np.zeros(len(values)) if weights is None else np.ascontiguousarray(weights)
    row_labels = _hashed(start.view(np.uint64))
    for _ in range(ROUNDS):
        # A sum does not depend on the order of its terms, and unsigned overflow is exact.
        column_labels = np.array([_hashed(row_labels + rank).sum() for rank in ranks], np.uint64)
        for label, rank in zip(column_labels, ranks, strict=True):
            row_labels = row_labels + _hashed(label + rank.astype(np.uint64))
    return np.argsort(row_labels, kind="stable")


def _hashed(numbers: Labels) -> Labels:
    """The mixing function of SplitMix64 (Steele, Lea and Flood, 2014)."""
    bits = numbers + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(bits ^ (bits >> np.uint64(31)))
