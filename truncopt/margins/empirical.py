"""Empirical margins: the distribution of a column's own values, under its weights."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from .._support.arrays import Floats
from ..tables.cells import number
from ..tables.columns.ties import FEW_VALUES, heavily_tied
from ..tables.table import Table
from .base import Margin, log_probability, whole_if_possible
from .columns import Tally


class Empirical(Margin):
    """The empirical distribution of a column. Every draw is a value that occurs in it."""

    def __init__(
        self,
        column: Floats,
        weights: Floats | None,
        *,
        discrete: bool,
        tied: bool,
        labels: Sequence[Any] = (),
        is_category: bool = False,
    ) -> None:
        known = ~np.isnan(column)
        distinct, which, self._counts = np.unique(
            column[known], return_inverse=True, return_counts=True
        )
        totals = np.append(0, np.bincount(which, None if weights is None else weights[known]))
        shares, rows = totals.cumsum() / totals.cumsum()[-1], len(which)
        self._values, self._cuts = whole_if_possible(distinct), ndtri(shares)
        self._ranks = ndtri((rows * (shares[1:] + shares[:-1]) + 1) / 2 / (rows + 1))
        self.discrete, self.tied, self.labels = discrete, tied, labels
        self.is_category = is_category or bool(labels)  # Numbers, too, may be categories.
        self.tally = Tally(distinct + 0.0, self._counts, totals[1:] / totals.sum())
        self.ends, self.quantiles = (distinct[0], distinct[-1]), (1 / (rows + 1), rows / (rows + 1))

    def values(self, scores: Floats) -> Any:
        return self._values[np.searchsorted(self._cuts[1:-1], scores)]

    def cell(self, values: Any) -> Floats:
        right, left = (np.searchsorted(self._values, values, side) for side in ("right", "left"))
        return np.where(np.isnan(values), np.nan, np.array([self._cuts[right], self._cuts[left]]))

    def log_density(self, values: Any) -> Floats:
        """Every value of the column is an atom, and no other value can occur."""
        return log_probability(self.cell(values))

    def point(self, value: float) -> tuple[float, float] | None:
        upper, lower = self.cell(value)
        if self.labels:
            return (lower, upper) if lower < upper else None
        if lower < upper and (self.discrete or (self.tied and self.is_atom(value))):
            return lower, upper
        if self.discrete or self.tied:
            fraction = self._values.dtype.kind == "i" and value % 1
            if lower == upper and (fraction or len(self._values) <= FEW_VALUES):
                return None
            if lower == upper:  # Interpolation could land inside a neighbouring atom.
                return lower, upper
        score = float(np.interp(value, self._values, self._ranks))
        return score, score

    def is_atom(self, value: float) -> bool:
        return bool(self.discrete or self.labels or self._counts[self._values == value].sum() > 1)


def margins_of(table: Table, discrete: Collection[str]) -> dict[str, Empirical]:
    """Each column's empirical margin. An ordered category's values are positions from 0."""
    tied = heavily_tied(table)
    return {
        name: Empirical(column, table.weights, discrete=name in discrete, tied=name in tied)
        for name, column in zip(table.variables, table.values.T, strict=True)
    }


def labelled_margins_of(table: Table, discrete: Collection[str]) -> dict[str, Empirical]:
    """Each column's empirical margin, with an ordered category in its own labels."""
    margins = margins_of(table, discrete)
    for name, texts in table.categories.items():
        column, labels = table.values[:, table.variables.index(name)], _typed_labels(texts)
        if not isinstance(labels[0], str) and labels == sorted(labels):
            # Rising numbers are an ordinary column, on which `rating>3.5` has a meaning too.
            column, labels = np.interp(column, range(len(labels)), labels), []
        margins[name] = Empirical(
            column,
            table.weights,
            discrete=name in discrete,
            tied=True,
            labels=labels,
            is_category=True,
        )
    return margins


def _typed_labels(texts: Sequence[str]) -> list[Any]:
    """The labels as numbers if each is a different plain number, and otherwise as they are."""
    plain = all(set(text) <= set("0123456789+-.eE") for text in texts)
    numbers = [number(text, ".") for text in texts]
    if not plain or None in numbers or len(set(numbers)) < len(numbers):
        return list(texts)
    return list(whole_if_possible(np.array(numbers, dtype=float)).tolist())
