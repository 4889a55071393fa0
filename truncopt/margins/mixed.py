"""A margin made of atoms and a continuous distribution, which may be rounded to whole numbers."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from scipy.special import ndtr

from .._support.arrays import Floats
from .base import LARGEST_SCORE, Margin, log_probability, normal_scores, whole_if_possible

TINY = 1e-300  # A possible value keeps a finite score, however far out it lies.
# A whole number with a narrower interval of scores takes its probability from the density.
NARROW_CELL = 1e-7


class Continuous(Protocol):
    """The methods of a continuous distribution, under SciPy's names, for flat arrays."""

    def support(self) -> tuple[float, float]: ...
    def cdf(self, values: Floats, /) -> Floats: ...
    def sf(self, values: Floats, /) -> Floats: ...
    def ppf(self, below: Floats, /) -> Floats: ...
    def isf(self, above: Floats, /) -> Floats: ...
    def logpdf(self, values: Floats, /) -> Floats: ...


class Mixed(Margin):
    """The rising `atoms` have these `shares` of the probability, and `law` has the rest."""

    def __init__(
        self,
        law: Continuous,
        atoms: Sequence[float] | Floats,
        shares: Sequence[float] | Floats,
        *,
        whole: bool,
        discrete: bool,
    ) -> None:
        self.law, self.whole, self.discrete = law, whole, discrete
        self.atoms, self.shares = np.array(atoms, float), np.array(shares, float)
        self.rest = 1 - float(self.shares.sum())
        self._atoms_below = np.append(0, self.shares.cumsum())
        self._atoms_above = np.append(self.shares[::-1].cumsum()[::-1], 0)
        low, high = law.support()
        if whole:
            low, high = np.floor(low + 0.5), np.ceil(high - 0.5)
        self.ends = min([low, *self.atoms]), max([high, *self.atoms])
        self._atom_cells = self.cell(self.atoms)

    def values(self, scores: Floats) -> Any:
        flat = np.ravel(scores).clip(-LARGEST_SCORE, LARGEST_SCORE)
        upper, lower = self._atom_cells
        passed = np.searchsorted(upper, flat)  # the number of atoms below each score
        on_atom = flat >= np.append(lower, np.inf)[passed]
        low, high = ~on_atom & (flat <= 0), ~on_atom & (flat > 0)
        below = (ndtr(flat[low]) - self._atoms_below[passed[low]]) / self.rest
        above = (ndtr(-flat[high]) - self._atoms_above[passed[high]]) / self.rest
        values = np.full(len(flat), np.nan)
        values[low] = self.law.ppf(below.clip(TINY, 1 - 1e-16))
        values[high] = self.law.isf(above.clip(TINY, 1 - 1e-16))
        values[on_atom] = self.atoms[passed[on_atom]]
        if self.whole:
            values = whole_if_possible(np.ceil(values - 0.5).clip(*self.ends))
        return values.reshape(np.shape(scores))

    def cell(self, values: Any) -> Floats:
        flat = np.asarray(values, dtype=float).ravel()
        right, left = (np.searchsorted(self.atoms, flat, side) for side in ("right", "left"))
        if self.whole:
            upper = self._scores(np.floor(flat) + 0.5, right)
            lower = self._scores(np.ceil(flat) - 0.5, left)
        else:
            upper, on_atom = self._scores(flat, right), left < right
            lower = upper.copy()
            lower[on_atom] = self._scores(flat[on_atom], left[on_atom])
        return np.array([upper, lower]).reshape(2, *np.shape(values))

    def log_density(self, values: Any) -> Floats:
        flat = np.asarray(values, dtype=float).ravel()
        with np.errstate(all="ignore"):
            logs = np.log(self.rest) + self.law.logpdf(flat)
            counted = np.isin(flat, self.atoms)
            if self.whole:
                upper, lower = self.cell(flat)
                logs[flat % 1 != 0] = -np.inf
                counted |= upper - lower > NARROW_CELL
        logs[counted] = log_probability(self.cell(flat[counted]))
        return np.where(np.isnan(flat), np.nan, logs).reshape(np.shape(values))

    def point(self, value: float) -> tuple[float, float] | None:
        return None if self.whole and value % 1 else super().point(value)

    def _scores(self, points: Floats, atoms_passed: Any) -> Floats:
        """The scores of the law up to these points, together with that many of the atoms."""
        low, high = self.law.support()
        least = np.where((low < points) & (points < high), TINY, 0)
        with np.errstate(over="ignore"):  # Far out, SciPy overflows on its way to 0 or 1.
            below = self._atoms_below[atoms_passed] + self.rest * self.law.cdf(points)
            above = self._atoms_above[atoms_passed] + self.rest * self.law.sf(points)
        return normal_scores(np.maximum(below, least), np.maximum(above, least))
