"""Pseudo-observations: a table brought to the copula scale by its ranks.

A continuous value becomes its average rank over n + 1 (Genest, Ghoudi and Rivest, 1995). A discrete
value x becomes the interval from F(x-) to F(x), where F is the empirical distribution function.
Each column is ranked on the rows that have it, and all weights here are observation weights.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from .._support.arrays import Floats, effective_sample_size
from .._support.normal import mean_scores
from ..tables.table import Table

# A cluster is estimated only on this many complete rows. A short table needs half of its rows, but
# never fewer than the second number. Both were chosen by judgement: with fewer rows, a cluster
# would be selected for its noise.
FEWEST_IN_COMMON = 30
FEWEST_IN_SHORT_TABLE = 10


@dataclass(frozen=True, eq=False)
class Sample:
    """The pseudo-observations of a table.

    `uniforms` has the scaled average ranks by row and column, with NaN in the gaps. `intervals` has
    two rows for each discrete column: the upper ends F(x), and then the lower ends F(x-).
    """

    uniforms: Floats
    intervals: dict[int, Floats]
    weights: Floats | None = None

    @classmethod
    def of(
        cls, values: Floats, discrete: Sequence[int] = (), weights: Floats | None = None
    ) -> "Sample":
        """Rank an array of values by row and column. `discrete` lists columns by position."""
        intervals = {column: _cumulative_counts(values[:, column], weights) for column in discrete}
        scaled = {column: ends / np.nanmax(ends) for column, ends in intervals.items()}
        return cls(pseudo_observations(values, weights), scaled, weights)

    @classmethod
    def of_table(cls, table: Table, variables: Sequence[str]) -> "Sample":
        """Rank these variables of a table, in this order."""
        values = table.values[:, list(map(table.variables.index, variables))]
        discrete = [column for column, name in enumerate(variables) if name in table.discrete]
        return cls.of(values, discrete, table.weights)

    def select(self, columns: Sequence[int], rows: Any = slice(None)) -> "Sample":
        """Take some columns and rows, without ranking them again."""
        intervals = {
            new: self.intervals[old][:, rows]
            for new, old in enumerate(columns)
            if old in self.intervals
        }
        weights = None if self.weights is None else self.weights[rows]
        return Sample(self.uniforms[:, columns][rows], intervals, weights)

    def complete(self, columns: Sequence[int]) -> "Sample":
        """Take these columns, on the rows that have no gap in any of them."""
        return self.select(columns, ~np.isnan(self.uniforms[:, columns]).any(axis=1))

    @cached_property
    def present(self) -> NDArray[np.bool_] | None:
        """Whether each value is present, by column and row. It is None without gaps."""
        gaps = np.isnan(self.uniforms.T)
        return np.ascontiguousarray(~gaps) if gaps.any() else None

    @cached_property
    def effective_rows(self) -> float:
        """Kish's effective sample size, which without weights is the number of rows."""
        return len(self.uniforms) if self.weights is None else effective_sample_size(self.weights)

    @property
    def fewest_in_common(self) -> int:
        """The fewest complete rows on which a cluster is estimated."""
        return max(min(FEWEST_IN_COMMON, len(self.uniforms) // 2), FEWEST_IN_SHORT_TABLE)

    def suffices(self, rows: int, mask: int) -> bool:
        """Whether `rows` complete rows are enough for the cluster with this bit mask."""
        return rows >= max(self.fewest_in_common, mask.bit_count() + 2)

    def score_column(self, index: int) -> Floats:
        """A variable's normal scores: those of both ends of its intervals, if it is discrete."""
        return np.asarray(ndtri(self.intervals.get(index, self.uniforms[:, index])))

    def score_columns(self, variables: Sequence[str]) -> dict[str, Floats]:
        """All the columns of scores, under these names."""
        return {name: self.score_column(index) for index, name in enumerate(variables)}

    def untied(self, seed: int) -> Floats:
        """Return the uniforms, with the ties of discrete columns broken at random.

        This spreads each discrete value over its interval, which keeps the mutual information.
        """
        spread = self.uniforms.copy()
        for index in self.intervals:
            column = self.uniforms[:, index]
            ranks = np.where(np.isnan(column), np.nan, untied_ranks(column, seed))
            spread[:, index] = pseudo_observations(ranks[:, None], self.weights)[:, 0]
        return spread

    def normal_scores(self) -> Floats:
        """Return normal scores. A discrete value gets the mean score of its interval."""
        scores: Floats = ndtri(self.uniforms)
        for index, ends in self.intervals.items():
            scores[:, index] = mean_scores(*ends)
        return scores


def pseudo_observations(values: Floats, weights: Floats | None = None) -> Floats:
    """Return average ranks over the number of rows plus one, as R's `pobs` does.

    The weights are scaled to a mean of 1 in each column, and a row counts as often as its weight.
    """
    uniforms = np.empty(values.shape)
    for index, column in enumerate(values.T):
        upper, lower = _cumulative_counts(column, weights)
        uniforms[:, index] = (upper + lower + 1) / 2 / (np.count_nonzero(~np.isnan(column)) + 1)
    return uniforms


def untied_ranks(column: Floats, seed: int) -> NDArray[np.intp]:
    """Return ranks from 0, with ties broken at random.

    The column's content is part of the seed, so it breaks its ties alike in any table.
    """
    rng = np.random.default_rng([seed, zlib.crc32(column.tobytes())])
    ranks = np.empty(len(column), np.intp)
    ranks[np.lexsort((rng.permutation(len(column)), column))] = np.arange(len(column))
    return ranks


def _cumulative_counts(column: Floats, weights: Floats | None) -> Floats:
    """For each value, count the rows that are at most that value, and then those below it."""
    known = ~np.isnan(column)
    _, distinct_index = np.unique(column[known], return_inverse=True)
    scaled_weights = None if weights is None else weights[known] / weights[known].mean()
    at_most = np.cumsum(np.bincount(distinct_index, scaled_weights))
    below = np.append(0, at_most)
    counts = np.full((2, len(column)), np.nan)
    counts[:, known] = at_most[distinct_index], below[distinct_index]
    return counts
