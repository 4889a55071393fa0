"""Find columns that are equal in most rows, as when the gaps of one were filled from the other."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..sheet import Floats

# A value that a column holds in more than this share of its rows, such as the 0 of dry days, is
# common. Two columns can agree in such a value without being copies.
COMMON_SHARE = 0.1
# Columns that agree in fewer different values than this may just share a few categories.
FEWEST_VALUES = 15
# Rounded measurements of nearly the same thing are often equal, and otherwise a step or two apart.
MOST_ROUNDING_STEPS = 2
# A pair is examined if it agrees in this share of so many rows, which keeps a wide table quick.
SCREENING_SHARE = 0.25
SCREENING_ROWS = 100


def mostly_equal(values: Floats) -> Iterator[tuple[int, int, float]]:
    """Each pair of columns that looks filled in, with the share of their rows that are equal."""
    for first, column in enumerate(values.T[:-1]):
        present = np.flatnonzero(~np.isnan(column))
        _, which, counts = np.unique(column[present], return_inverse=True, return_counts=True)
        if len(counts) < FEWEST_VALUES:
            continue
        rare = np.zeros(len(column), bool)
        rare[present] = counts[which] <= COMMON_SHARE * len(present)
        rows = np.flatnonzero(rare)[:: 1 + rare.sum() // SCREENING_ROWS]
        others = values[rows, first + 1 :]
        agreeing = (others == column[rows, None]).sum(axis=0)
        screened = agreeing > SCREENING_SHARE * (~np.isnan(others)).sum(axis=0)
        for second in (first + 1 + np.flatnonzero(screened)).tolist():
            both = ~np.isnan(column + values[:, second])
            one, other = column[both], values[both, second]
            if _looks_filled_in(one, other, rare[both]):
                yield first, second, float(np.mean(one == other))


def _looks_filled_in(one: Floats, other: Floats, rare: NDArray[np.bool_]) -> bool:
    """Whether most rows agree, leaving aside those that agree in a common value."""
    copied, differing = (one == other) & rare, one != other
    if copied.sum() <= differing.sum() or len(np.unique(one[copied])) < FEWEST_VALUES:
        return False
    if not differing.any():  # Identical columns are refused elsewhere.
        return False
    scale = np.union1d(one, other)
    steps = np.searchsorted(scale, one[differing]) - np.searchsorted(scale, other[differing])
    return bool(np.median(np.abs(steps)) > MOST_ROUNDING_STEPS)
