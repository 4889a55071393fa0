"""Partial correlations of normal scores, for many pairs at once, on one stretch of rows."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from .._support.arrays import Floats
from ..margins.pseudo_observations import pseudo_observations
from ..structure import Names
from ..tables.table import Table
from .autocorrelation import visible_autocorrelations
from .significance import ALPHA

Triple = tuple[str, str, Names]  # a pair, and what is given
NEGLIGIBLE = 1e-9
SPARE_ROWS = 5  # beyond those that a regression uses up
CELLS_AT_ONCE = 2**18


class Residuals(NamedTuple):
    """By pair and row. The squares of `x`, and of `y`, add up to the `mass`, a row's worth."""

    x: Floats
    y: Floats
    mass: Floats

    def correlations(self) -> Floats:
        """By pair. It is zero for a pair without mass."""
        return np.asarray(np.vecdot(self.x, self.y) / np.maximum(self.mass.sum(axis=1), 1))

    def terms(self, correlation: Floats) -> Floats:
        """Each row's part in the distance of the rows' own correlation from this one."""
        return self.x * self.y - correlation[:, None] * (self.x**2 + self.y**2) / 2


class Stretch:
    """Rows that are ranked on their own, so that a change of the margins plays no part."""

    def __init__(self, table: Table) -> None:
        self.rows = len(table.values)
        self._weights = np.ones(self.rows) if table.weights is None else table.weights
        scores = ndtri(pseudo_observations(table.values, table.weights)).T
        self._scores = np.vstack([scores, np.ones(self.rows), np.zeros(self.rows)])
        self._column = {name: index for index, name in enumerate(table.variables)}

    def columns(self, triples: Sequence[Triple]) -> np.typing.NDArray[np.intp]:
        """For each: a constant, the given columns, zeros to fill up, and then the pair."""
        width, at = max(len(given) for *_, given in triples), self._column.__getitem__
        return np.array(
            [
                [-2, *map(at, given), *[-1] * (width - len(given)), at(a), at(b)]
                for a, b, given in triples
            ]
        )

    def residuals(self, columns: np.typing.NDArray[np.intp]) -> Residuals:
        """Each on the rows that are complete for it. Too few, or a constant, leave no mass."""
        values = self._scores[columns]
        gaps = np.isnan(values)
        mass = self._weights * ~gaps.any(axis=1)
        mass *= (mass.sum(axis=1) / np.maximum((mass**2).sum(axis=1), 1e-300))[:, None]
        values[gaps] = 0
        values *= np.sqrt(mass)[:, None]
        for index in range(columns.shape[1] - 2):
            unit, later = _unit(values[:, index]), values[:, index + 1 :]
            later -= (later @ unit[:, :, None]) * unit[:, None]
        x, y, total = _unit(values[:, -2]), _unit(values[:, -1]), mass.sum(axis=1)
        known = x.any(axis=1) & y.any(axis=1) & (total >= used_up(columns) + SPARE_ROWS)
        scale = np.sqrt(total * known)[:, None]
        return Residuals(x * scale, y * scale, mass * known[:, None])

    def interval(self, triple: Triple) -> tuple[float, float, float] | tuple[None, None, None]:
        """The correlation and its ends, by Fisher's z, widened for heavy tails and memory."""
        found = self.residuals(self.columns([triple]))
        if not (rows := float(found.mass.sum())):
            return None, None, None
        correlation = float(
            np.clip((found.x * found.y).sum() / rows, NEGLIGIBLE - 1, 1 - NEGLIGIBLE)
        )
        tails = (found.terms(np.array([correlation])) ** 2).sum() / rows / (1 - correlation**2) ** 2
        first, second = visible_autocorrelations(np.vstack(found[:2]))
        worth = (rows - len(triple[2]) - 3) / max(1 + 2 * first @ second, 1)
        margin = stdtrit(max(worth / 2, 1), 1 - ALPHA / 2) * math.sqrt(max(tails, 1) / worth)
        centre = math.atanh(correlation)
        return correlation, math.tanh(centre - margin), math.tanh(centre + margin)


def used_up(columns: np.typing.NDArray[np.intp]) -> Floats:
    """How many rows each regression costs."""
    return np.asarray((columns[:, :-2] != -1).sum(axis=1), dtype=np.float64)


def _unit(vectors: Floats) -> Floats:
    squares = np.vecdot(vectors, vectors)
    return np.asarray(vectors / np.sqrt(np.where(squares > NEGLIGIBLE, squares, np.inf))[:, None])
