"""A table on the copula scale. A discrete value is an interval, from F just below it to F at it."""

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

FEWEST_IN_COMMON = 30


@dataclass(frozen=True, eq=False)
class Sample:
    uniforms: Floats  # average ranks, with NaN in the gaps
    intervals: dict[int, Floats]  # by discrete column: its upper ends, and its lower ends
    weights: Floats | None = None

    @classmethod
    def of(
        cls, values: Floats, discrete: Sequence[int] = (), weights: Floats | None = None
    ) -> "Sample":
        intervals = {column: _cumulated(values[:, column], weights) for column in discrete}
        scaled = {column: ends / np.nanmax(ends) for column, ends in intervals.items()}
        return cls(pseudo_observations(values, weights), scaled, weights)

    @classmethod
    def of_table(cls, table: Table, variables: Sequence[str]) -> "Sample":
        values = table.values[:, list(map(table.variables.index, variables))]
        discrete = [column for column, name in enumerate(variables) if name in table.discrete]
        return cls.of(values, discrete, table.weights)

    def select(self, columns: Sequence[int], rows: Any = slice(None)) -> "Sample":
        """Without ranking again."""
        intervals = {
            new: self.intervals[old][:, rows]
            for new, old in enumerate(columns)
            if old in self.intervals
        }
        weights = None if self.weights is None else self.weights[rows]
        return Sample(self.uniforms[:, columns][rows], intervals, weights)

    def complete(self, columns: Sequence[int]) -> "Sample":
        """These columns, on the rows that have them all."""
        return self.select(columns, ~np.isnan(self.uniforms[:, columns]).any(axis=1))

    @cached_property
    def present(self) -> NDArray[np.bool_] | None:
        """By column and row, if there are gaps."""
        gaps = np.isnan(self.uniforms.T)
        return np.ascontiguousarray(~gaps) if gaps.any() else None

    @cached_property
    def effective_rows(self) -> float:
        return len(self.uniforms) if self.weights is None else effective_sample_size(self.weights)

    @property
    def fewest_in_common(self) -> int:
        """A cluster with fewer complete rows is not estimated."""
        return max(min(FEWEST_IN_COMMON, len(self.uniforms) // 2), 10)

    def suffices(self, rows: int, mask: int) -> bool:
        return rows >= max(self.fewest_in_common, mask.bit_count() + 2)

    def score_column(self, index: int) -> Floats:
        """A variable's normal scores: those of both ends of its intervals, if it is discrete."""
        return np.asarray(ndtri(self.intervals.get(index, self.uniforms[:, index])))

    def score_columns(self, variables: Sequence[str]) -> dict[str, Floats]:
        """All the columns of scores, under these names."""
        return {name: self.score_column(index) for index, name in enumerate(variables)}

    def untied(self, seed: int) -> Floats:
        """Discrete values spread over their intervals at random, which keeps their information."""
        spread = self.uniforms.copy()
        for index in self.intervals:
            column = self.uniforms[:, index]
            ranks = np.where(np.isnan(column), np.nan, untied_ranks(column, seed))
            spread[:, index] = pseudo_observations(ranks[:, None], self.weights)[:, 0]
        return spread

    def normal_scores(self) -> Floats:
        """Of a discrete value, the mean score in its interval."""
        scores: Floats = ndtri(self.uniforms)
        for index, ends in self.intervals.items():
            scores[:, index] = mean_scores(*ends)
        return scores


def pseudo_observations(values: Floats, weights: Floats | None = None) -> Floats:
    """R's `pobs`: average ranks over the number of rows plus one. Weights have a mean of 1 here."""
    uniforms = np.empty(values.shape)
    for index, column in enumerate(values.T):
        upper, lower = _cumulated(column, weights)
        uniforms[:, index] = (upper + lower + 1) / 2 / (np.count_nonzero(~np.isnan(column)) + 1)
    return uniforms


def untied_ranks(column: Floats, seed: int) -> NDArray[np.intp]:
    """From 0. Seeded by its content, a column breaks its ties alike in any table."""
    rng = np.random.default_rng([seed, zlib.crc32(column.tobytes())])
    ranks = np.empty(len(column), np.intp)
    ranks[np.lexsort((rng.permutation(len(column)), column))] = np.arange(len(column))
    return ranks


def _cumulated(column: Floats, weights: Floats | None) -> Floats:
    """The rows up to each value, with it and without it."""
    known = ~np.isnan(column)
    which = np.unique(column[known], return_inverse=True)[1]
    totals = np.bincount(which, None if weights is None else weights[known] / weights[known].mean())
    ends, upper = np.full((2, len(column)), np.nan), np.cumsum(totals)
    ends[:, known] = upper[which], np.append(0, upper)[which]
    return ends
