"""What a column shows of its distribution's form: atoms, bounds and whole numbers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.arrays import Floats
from ..tables.columns.ties import FEW_VALUES, HEAVY_SHARE, MIN_ROWS_PER_VALUE, MIN_TIED_ROWS
from .base import LARGEST_WHOLE

# Zero, the least value or the greatest is an atom if it has this share of the rows, and this many
# times the rows of the values next to it. Both were chosen by judgement, to pass over rounding.
LIGHT_SHARE = 0.005
TIMES_ITS_NEIGHBOURS = 4
NEIGHBOURS = 3
# Shares end at 1 and percentages at 100, if this part of the rows lies in the top twentieth.
CEILINGS = (1.0, 100.0)
CROWDED_SHARE = 0.02
# Shares also end at 1 if the greatest is above the first number, and a tenth are above the second.
NEARLY_ONE = 0.9
UPPER_HALF = 0.5
FEWEST_SHARES = 100  # Fewer rows may well stay below 1 by chance.


class Tally(NamedTuple):
    """A column's distinct values in rising order, with the rows and the weight of each."""

    values: Floats
    counts: NDArray[np.intp]
    weights: Floats

    @classmethod
    def of(cls, column: Floats, weights: Floats | None) -> "Tally":
        known = ~np.isnan(column)
        values, which, counts = np.unique(column[known], return_inverse=True, return_counts=True)
        totals = np.bincount(which, None if weights is None else weights[known])
        return cls(values + 0.0, counts, totals / totals.sum())

    def select(self, chosen: NDArray[np.bool_]) -> "Tally":
        weights = self.weights[chosen]
        return Tally(self.values[chosen], self.counts[chosen], weights / weights.sum())

    @property
    def rows(self) -> int:
        return int(self.counts.sum())

    @property
    def is_whole(self) -> bool:
        return bool((self.values % 1 == 0).all() and np.abs(self.values).max() < LARGEST_WHOLE / 2)

    @property
    def has_few_values(self) -> bool:
        return len(self.values) <= min(FEW_VALUES, self.rows / MIN_ROWS_PER_VALUE)

    def quantiles(self, probabilities: Floats | list[float]) -> Floats:
        return np.interp(probabilities, self.weights.cumsum() - self.weights / 2, self.values)


def find_atoms(tally: Tally) -> NDArray[np.bool_]:
    """Mark the values that have a probability of their own."""
    values, counts = tally.values, tally.counts
    atoms = counts >= max(HEAVY_SHARE * tally.rows, MIN_TIED_ROWS)
    for index in {0, len(values) - 1, *np.flatnonzero(values == 0)}:
        around = np.r_[counts[:index][-NEIGHBOURS:], counts[index + 1 :][:NEIGHBOURS]]
        stands_out = TIMES_ITS_NEIGHBOURS * around.mean() if len(around) else 0
        atoms[index] |= counts[index] >= max(LIGHT_SHARE * tally.rows, MIN_TIED_ROWS, stands_out)
    return atoms


def find_bounds(tally: Tally, atoms: NDArray[np.bool_]) -> tuple[float | None, float | None]:
    """The least and the greatest possible value, where the column suggests one."""
    least, greatest = float(tally.values[0]), float(tally.values[-1])
    low = least if atoms[0] else 0.0 if least >= 0 else None
    high = greatest if atoms[-1] else 0.0 if greatest <= 0 else None
    for ceiling in CEILINGS:
        crowd = tally.counts[tally.values > 0.95 * ceiling].sum()
        crowded = crowd >= max(CROWDED_SHARE * tally.rows, MIN_TIED_ROWS)
        if ceiling == 1 and greatest > NEARLY_ONE and tally.rows >= FEWEST_SHARES:
            crowded |= tally.quantiles([0.9])[0] > UPPER_HALF
        if high is None and least >= 0 and greatest <= ceiling and crowded:
            high = ceiling
    return low, high
