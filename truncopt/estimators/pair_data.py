"""The two arguments of a pair copula, and what pyvinecopulib makes of them.

A continuous column is one row of numbers, and a discrete one is two: upper ends, and lower ends.
The discrete vine is that of Panagiotelis, Czado and Joe (2012).
"""

from itertools import product
from typing import Any

import numpy as np

from ..tables.table import effective_rows
from ..workers import in_pieces
from .sample import Floats

EDGE = 1e-10
CANCELLED = 1e-300
SHARES = (0.02, 0.25, 0.5, 0.75, 0.98)
MIXERS = (1.0, 2**0.5, 3**0.5, 5**0.5)


class Pair:
    """The rows that have both. Equal discrete rows are kept once, with their weights added."""

    def __init__(self, first: Floats, second: Floats, weights: Floats | None = None) -> None:
        self.types = ["d" if column.ndim == 2 else "c" for column in (first, second)]
        self.discrete = "d" in self.types
        a, b = np.atleast_2d(first), np.atleast_2d(second)
        ends = np.array([a[0], b[0], a[-1], b[-1]] if self.discrete else [first, second])
        self.complete = ~(np.isnan(ends[0]) | np.isnan(ends[1]))
        ends = ends if self.complete.all() else ends[:, self.complete]
        self.effective_rows: float = ends.shape[1]
        # They add up to the effective rows, so that a log-likelihood has its usual scale.
        self.row_weights = None
        if weights is not None and self.complete.any():
            self.effective_rows = effective_rows(own := weights[self.complete])
            self.row_weights = own * (self.effective_rows / own.sum())
        self.which: Any = slice(None)
        self.weights = self.row_weights
        if self.discrete:
            key = sum(mixer * end for mixer, end in zip(MIXERS, ends, strict=True))
            _, once, self.which = np.unique(key, return_index=True, return_inverse=True)
            ends, self.weights = ends[:, once], np.bincount(self.which, self.row_weights) * 1.0
        self.values = np.asfortranarray(ends.T)

    def total(self, terms: Floats) -> Any:
        """The weighted sum of terms that follow `values`."""
        return terms.sum(axis=0) if self.weights is None else self.weights @ terms

    def loglik(self, bicop: Any, *, mend: bool = True) -> float:
        return float(self.total(self._terms(bicop, mend=mend)))

    def log_densities(self, bicop: Any) -> Floats:
        """Of each row, and NaN in the gaps."""
        return self._spread(self._terms(bicop, mend=True))

    def _terms(self, bicop: Any, *, mend: bool) -> Floats:
        """A cell's mass is a difference of nearly equal numbers, which can cancel to nothing.

        To `mend` that, the density is averaged inside such a cell.
        """
        if bicop.family.name == "indep" or not len(self.values):
            return np.zeros(len(self.values))
        if not self.discrete:
            return np.asarray(np.log(in_pieces(bicop.pdf, self.values)))
        density = in_pieces(bicop.with_var_types(self.types).pdf, self.values)
        if mend and (lost := ~(density > CANCELLED)).any():
            upper, lower = self.values[lost, :2], self.values[lost, 2:]
            inside = (lower + (upper - lower) * at for at in product(SHARES, SHARES))
            density[lost] = np.mean([in_pieces(bicop.pdf, points) for points in inside], axis=0)
        return np.asarray(np.log(density))

    def conditioned(self, bicop: Any) -> tuple[Floats, Floats]:
        """Each argument given the other too."""
        typed = bicop.with_var_types(self.types) if self.discrete else bicop
        made = []
        for side, function in enumerate((typed.hfunc2, typed.hfunc1)):
            ends = [self.values]
            if self.types[side] == "d":
                ends.append(self.values.copy(order="F"))
                ends[1][:, side] = self.values[:, side + 2]
            if bicop.family.name == "indep" or not len(self.values):
                found = [self._spread(end[:, side]) for end in ends]
            else:
                given = (_inside(in_pieces(function, end), end[:, side]) for end in ends)
                found = [self._spread(column) for column in given]
            made.append(np.array(found) if found[1:] else found[0])
        return made[0], made[1]

    def _spread(self, terms: Floats) -> Floats:
        rows = np.full(len(self.complete), np.nan)
        rows[self.complete] = terms[self.which]
        return rows


def _inside(conditional: Floats, otherwise: Floats) -> Floats:
    """A NaN from the far tail of a copula must not pass for a gap."""
    return np.where(np.isnan(conditional), otherwise, conditional).clip(EDGE, 1 - EDGE)
