"""Partial correlations of normal scores, for many pairs at once, on one stretch of rows.

Both variables of a pair are regressed on its conditioning set by weighted least squares, and the
partial correlation is the correlation of the two residuals. A stretch is a run of consecutive rows,
such as a window or a group.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from .._support.arrays import Floats
from .._support.autocorrelations import visible_autocorrelations
from ..margins.pseudo_observations import pseudo_observations
from ..structure import Names
from ..tables.table import Table
from .significance import ALPHA

Indices = NDArray[np.intp]
# A pair of variables, and its conditioning set.
Triple = tuple[str, str, Names]
# A smaller sum of squares is rounding error.
NEGLIGIBLE = 1e-9
# As the least divisor, this turns 0 / 0 into 0.
TINY = 1e-300
# A pair needs this many effective rows more than it has regressors. It was chosen by judgement,
# and keeps the degrees of freedom of Fisher's z positive.
SPARE_ROWS = 5
# This bounds the memory of the residuals, in pairs times rows.
CELLS_AT_ONCE = 2**18
# The places of two extra series after a stretch's variables. The ones are the intercept, and the
# zeros pad the shorter conditioning sets, so that all regressions have one shape.
ONES = -2
ZEROS = -1


class Residuals(NamedTuple):
    """The standardised residuals `x` and `y` of pairs, by pair and row.

    `sizes` has each row's part of the pair's effective sample size: 1 without weights, and 0 for a
    row with a gap. The squares of `x` add up to that sample size, and so do those of `y`.
    """

    x: Floats
    y: Floats
    sizes: Floats

    def correlations(self) -> Floats:
        """Return each pair's partial correlation, which is 0 if it has no rows."""
        return np.asarray(np.vecdot(self.x, self.y) / np.maximum(self.sizes.sum(axis=1), 1))

    def influences(self, correlation: Floats) -> Floats:
        """Return each row's value of the influence function of a correlation, at `correlation`.

        Their total, over the effective sample size, is the rows' own correlation less
        `correlation`.
        """
        return self.x * self.y - correlation[:, None] * (self.x**2 + self.y**2) / 2


class Stretch:
    """Rows that are ranked on their own, so that a change of the margins plays no part."""

    def __init__(self, table: Table) -> None:
        self.rows = len(table.values)
        self._weights = np.ones(self.rows) if table.weights is None else table.weights
        scores = ndtri(pseudo_observations(table.values, table.weights)).T
        self._scores = np.vstack([scores, np.ones(self.rows), np.zeros(self.rows)])
        self._column = {name: index for index, name in enumerate(table.variables)}

    def columns(self, triples: Sequence[Triple]) -> Indices:
        """Return each regression's columns: intercept, conditioning set, padding, and the pair."""
        width = max(len(given) for _, _, given in triples)
        regressions = []
        for a, b, given in triples:
            regressors = [ONES, *(self._column[name] for name in given)]
            padding = [ZEROS] * (width - len(given))
            regressions.append([*regressors, *padding, self._column[a], self._column[b]])
        return np.array(regressions)

    def residuals(self, columns: Indices) -> Residuals:
        """Run the regressions, each on the rows that are complete for its own variables.

        A pair gets only zeros if it has too few rows, or if nothing is left of one of its
        variables.
        """
        values = self._scores[columns]
        gaps = np.isnan(values)
        sizes = self._weights * ~gaps.any(axis=1)
        # Scale the weights so that they add up to Kish's effective sample size.
        sizes *= (sizes.sum(axis=1) / np.maximum((sizes**2).sum(axis=1), TINY))[:, None]
        values[gaps] = 0
        values *= np.sqrt(sizes)[:, None]
        # Modified Gram-Schmidt: project each regressor out of all the series after it.
        for index in range(columns.shape[1] - 2):
            unit = _unit(values[:, index])
            later = values[:, index + 1 :]
            later -= (later @ unit[:, :, None]) * unit[:, None]
        x, y = _unit(values[:, -2]), _unit(values[:, -1])
        total = sizes.sum(axis=1)
        known = x.any(axis=1) & y.any(axis=1) & (total >= regressor_counts(columns) + SPARE_ROWS)
        scale = np.sqrt(total * known)[:, None]
        return Residuals(x * scale, y * scale, sizes * known[:, None])

    def interval(self, triple: Triple) -> tuple[float, float, float] | tuple[None, None, None]:
        """Return the partial correlation and the ends of its 95% interval, if it has the rows.

        The interval is that of Fisher's z, widened for heavy tails and for serial dependence.
        """
        residuals = self.residuals(self.columns([triple]))
        rows = float(residuals.sizes.sum())
        if not rows:
            return None, None, None
        unclipped = (residuals.x * residuals.y).sum() / rows
        correlation = float(np.clip(unclipped, NEGLIGIBLE - 1, 1 - NEGLIGIBLE))
        # The variance of the influences, over the (1 - r²)² that it is for Gaussian rows.
        influences = residuals.influences(np.array([correlation]))
        tail_factor = (influences**2).sum() / rows / (1 - correlation**2) ** 2
        of_x, of_y = visible_autocorrelations(np.vstack([residuals.x, residuals.y]))
        bartlett_factor = max(1 + 2 * of_x @ of_y, 1)
        _, _, given = triple
        effective_size = (rows - len(given) - 3) / bartlett_factor
        # Both factors are estimates, so the quantile is Student's, on half the degrees of freedom.
        quantile = stdtrit(max(effective_size / 2, 1), 1 - ALPHA / 2)
        margin = quantile * math.sqrt(max(tail_factor, 1) / effective_size)
        centre = math.atanh(correlation)
        return correlation, math.tanh(centre - margin), math.tanh(centre + margin)


def regressor_counts(columns: Indices) -> Floats:
    """Count each regression's regressors, with the intercept and without the padding."""
    return np.asarray((columns[:, :-2] != ZEROS).sum(axis=1), dtype=np.float64)


def _unit(vectors: Floats) -> Floats:
    """Scale each vector to length 1, or to zeros if it is only rounding error."""
    squares = np.vecdot(vectors, vectors)
    return np.asarray(vectors / np.sqrt(np.where(squares > NEGLIGIBLE, squares, np.inf))[:, None])
