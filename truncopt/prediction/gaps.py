"""Rows with gaps under one vine, and the groups of gaps that must be integrated together.

Gaps that no chain of factors connects are independent given the rest of their row. So a row's
integral over its gaps is a product of smaller integrals, one for each connected group.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtr, ndtri

from .._support.arrays import Flags, Floats
from ..vine.evaluator import Columns, Discretiser
from ..vine.factors import Factorisation, Positions, Trial

NO_MEMBER = -1


class Groups(NamedTuple):
    """Groups of gaps: the row of each, and its variables' positions, padded with `NO_MEMBER`."""

    rows: Positions
    members: Positions

    @property
    def sizes(self) -> Positions:
        return np.asarray(np.count_nonzero(self.members != NO_MEMBER, axis=1))

    def take(self, which: Flags | Positions | slice) -> "Groups":
        members = self.members[which]
        return Groups(self.rows[which], members[:, (members != NO_MEMBER).any(axis=0)])


class Weighted(NamedTuple):
    """Weighted points that stand for the distribution of each group, given the rest of its row.

    `points` has the axes group, member and point. A group's weights add up to its integral. A point
    of a grid stands for a cell, whose width is in `widths`. `effective_sizes` is that of a sample.
    """

    groups: Groups
    points: Floats
    log_weights: Floats
    widths: Floats | None = None
    effective_sizes: Floats | None = None


class VineAtRows:
    """One vine at some rows of normal scores, of which any cell can then be treated as a gap."""

    def __init__(
        self, vine: Factorisation, columns: Columns, discretisers: Mapping[str, Discretiser]
    ) -> None:
        self.vine, self.discretisers = vine, discretisers
        # Any valid score will do in a gap, since the factors that hold it are evaluated anew.
        self.columns = {
            name: np.where(np.isnan(columns[name]), self._column(name, np.zeros(1)), columns[name])
            for name in vine.variables
        }
        self.scores = np.column_stack([middle(column) for column in self.columns.values()])
        self.arguments = vine.arguments(self.columns)

    def groups(self, gaps: Flags, first: int | None = None) -> Groups:
        """The connected groups of gaps. The variable at the position `first` leads its group."""
        rows, variables = np.nonzero(gaps)
        numbers = np.cumsum(gaps).reshape(gaps.shape) - 1
        one, other = self.vine.neighbours
        row, pair = np.nonzero(gaps[:, one] & gaps[:, other])
        links = (numbers[row, one[pair]], numbers[row, other[pair]])
        graph = coo_array((np.ones(len(row)), links), shape=(len(rows), len(rows)))
        count, labels = connected_components(graph, directed=False)
        order = np.lexsort((variables != first, labels))
        starts = np.searchsorted(labels[order], np.arange(count))
        places = np.arange(len(order)) - starts[labels[order]]
        members = np.full((count, places.max(initial=0) + 1), NO_MEMBER)
        members[labels[order], places] = variables[order]
        return Groups(rows[order][starts], members)

    def cells(self, groups: Groups) -> Flags:
        """For each group, which variables are its members."""
        cells = np.zeros((len(groups.rows), len(self.vine.variables) + 1), bool)
        np.put_along_axis(cells, groups.members, True, axis=1)
        return cells[:, :NO_MEMBER]

    def pull(self, groups: Groups, largest_score: float = np.inf) -> Floats:
        """Each group's conditional mean in the Gaussian approximation, times its precision."""
        others = np.where(self.cells(groups), 0, self.scores[groups.rows])
        pull = -others.clip(-largest_score, largest_score) @ self.vine.precision
        return np.where(groups.members == NO_MEMBER, 0, np.take_along_axis(pull, groups.members, 1))

    def log_product(self, groups: Groups, points: Floats) -> Floats:
        """The log-product of the factors that hold each group, at each of its points."""
        trials = {}
        for position in np.unique(groups.members[groups.members != NO_MEMBER]):
            name, places = self.vine.variables[position], groups.members == position
            trials[name] = Trial(places.any(axis=1), self._column(name, points[places]))
        return self.vine.log_product_at(self.arguments, groups.rows, trials)

    def _column(self, name: str, scores: Floats) -> Floats:
        if name not in self.discretisers:
            return scores
        return self.discretisers[name](scores.ravel()).reshape(2, *scores.shape)


def middle(column: Floats) -> Floats:
    """A column's scores. For an interval it is the score that halves its probability."""
    if column.ndim == 1:
        return column
    upper, lower = column
    sign = np.where(lower > -upper, -1.0, 1.0)  # The lower tail keeps its digits.
    halfway: Floats = sign * ndtri(ndtr(sign * column).mean(axis=0))
    return np.where(upper == lower, upper, halfway)
