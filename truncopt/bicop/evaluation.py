"""A pair copula's density, h-functions and inverse h-functions, in normal scores.

The h-function h(u | v) is the distribution function of one argument given the other (Aas, Czado,
Frigessi and Bakken, 2009). For discrete arguments, derivatives of the copula become differences
(Panagiotelis, Czado and Joe, 2012).

A column is an array of normal scores with NaN in its gaps. A continuous variable has one score for
each row. A discrete one has two, in an array of shape (2, rows): the scores of its distribution
function at the value, and just below it.

The Gaussian copula has closed forms in scores, which hold however far out they lie. Every other
family is evaluated by pyvinecopulib, which clips probabilities at 1e-10, or 6.36 in scores.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np
from scipy.ndimage import map_coordinates, spline_filter
from scipy.special import ndtr, ndtri

from .._support.arrays import Flags, Floats
from .._support.workers import in_pieces
from ..structure import PairCopula
from .vinecopulib import to_bicop

SMALLEST_PROBABILITY = 1e-10  # pyvinecopulib clips its arguments and results to this.
LARGEST_SCORE = float(-ndtri(SMALLEST_PROBABILITY))
CLIPPED_SCORE = LARGEST_SCORE - 0.02  # Scores beyond this one are taken to have been clipped.
SMALLEST_DENSITY = 1e-300
# Where a discrete row's probability cancels to nothing, the density is averaged at these shares of
# the way across its rectangle.
AVERAGING_SHARES = (0.02, 0.25, 0.5, 0.75, 0.98)
# Square roots of primes, so that the weighted sum of a row's ends identifies the row.
ROW_KEY_FACTORS = (1.0, 2**0.5, 3**0.5, 5**0.5)

# pyvinecopulib inverts these families quickly. The others are quicker by Newton's method.
INVERTED_BY_LIBRARY = ("student", "clayton", "tll")
MOST_NEWTON_STEPS = 60
# In scores. Convergence is quadratic, so the step after such a residual is good to about 1e-7.
LAST_RESIDUAL = 5e-4
NARROWEST_BRACKET = 1e-9
STARTING_GRID = np.linspace(-5, 5, 41)  # For many rows, starting values are interpolated on this.


class BivariateCopula:
    """A pair copula as a function of two columns. Each method concerns the first given the second.

    >>> copula = BivariateCopula(PairCopula("gaussian", 0, (0.6,), 1))
    >>> copula.h_function(np.array([1.0]), np.array([-1.0]))  # (1 + 0.6) / 0.8
    array([2.])
    """

    def __init__(self, copula: PairCopula, *, swapped: bool = False) -> None:
        """If `swapped`, the first column is the copula's second argument."""
        self.family, self._copula, self._is_swapped = copula.family, copula, swapped
        self._correlation = copula.parameters[0] if self.family == "gaussian" else 0.0
        self._residual_deviation = math.sqrt(max(1 - self._correlation**2, 1e-12))

    def log_density(self, first: Floats, second: Floats) -> Floats:
        """The log-density of each row, and NaN where either column has a gap."""
        if self.family == "indep":
            return np.where(_gaps(first) | _gaps(second), np.nan, 0.0)
        if self.family == "gaussian" and first.ndim == second.ndim == 1:
            conditional = self.h_function(first, second)
            return (first**2 - conditional**2) / 2 - math.log(self._residual_deviation)
        uniforms, types = self._uniforms(first, second)
        density = _on_complete_rows(partial(density_at, self._bicop, types), uniforms, types)
        logarithm = np.log(np.fmax(density, SMALLEST_DENSITY))
        return np.where(_gaps(first) | _gaps(second), np.nan, logarithm)

    def h_function(self, first: Floats, second: Floats) -> Floats:
        """The scores of the first column's conditional distribution, given the second column."""
        if self.family == "indep":
            return np.where(_gaps(second), np.nan, first)
        if self.has_closed_form(second):
            return (first - self._correlation * second) / self._residual_deviation
        if first.ndim == 1:
            found = self._library_h_function(first, second)
        else:
            found = np.array([self._library_h_function(end, second, tied=True) for end in first])
        # A probability of 0 or 1 stays so, and a NaN from a copula's far tail is no gap.
        found = np.where(np.isinf(first) | np.isnan(found), first, found)
        return np.where(_gaps(second), np.nan, found)

    def inverse_h_function(self, conditional: Floats, second: Floats) -> Floats:
        """The scores of the first argument that `h_function` takes to the `conditional` ones."""
        if self.family == "indep":
            return conditional
        if self.has_closed_form(second):
            return self._correlation * second + self._residual_deviation * conditional
        if second.ndim == 1 and self.family in INVERTED_BY_LIBRARY:
            inverse = self._bicop.hinv1 if self._is_swapped else self._bicop.hinv2
            return _to_scores(in_pieces(inverse, self._uniforms(conditional, second)[0]))
        if len(conditional) < 2 * STARTING_GRID.size**2:
            return self._newton(conditional, second, start=conditional)
        middle = second if second.ndim == 1 else _to_scores(ndtr(second).mean(axis=0))
        spacing = STARTING_GRID[1] - STARTING_GRID[0]
        places = (np.array([conditional, middle]) - STARTING_GRID[0]) / spacing
        start = map_coordinates(self._starting_values, places, mode="nearest", prefilter=False)
        return self._newton(conditional, second, start)

    def has_closed_form(self, second: Floats) -> bool:
        """Whether the h-function given this column is exact in the tails, and clips nothing."""
        return self.family == "indep" or (self.family == "gaussian" and second.ndim == 1)

    def _library_h_function(self, first: Floats, second: Floats, *, tied: bool = False) -> Floats:
        uniforms, types = self._uniforms(first, second)
        bicop = _with_types(self._bicop, types)
        function = partial(in_pieces, bicop.hfunc1 if self._is_swapped else bicop.hfunc2)
        if tied and second.ndim > 1:
            return _to_scores(_on_complete_rows(function, uniforms, ("d", "d")))
        return _to_scores(function(uniforms))

    def _uniforms(self, first: Floats, second: Floats) -> tuple[Floats, tuple[str, str]]:
        return as_uniforms(second, first) if self._is_swapped else as_uniforms(first, second)

    @cached_property
    def _bicop(self) -> Any:
        return to_bicop(self._copula)

    @cached_property
    def _starting_values(self) -> Floats:
        """The inverse h-function on the starting grid, as the coefficients of a cubic spline."""
        axes = np.meshgrid(STARTING_GRID, STARTING_GRID, indexing="ij")
        conditional, second = (axis.ravel() for axis in axes)
        table = self._newton(conditional, second, start=conditional)
        return np.asarray(spline_filter(table.reshape(STARTING_GRID.size, -1), mode="nearest"))

    def _newton(self, target: Floats, second: Floats, start: Floats) -> Floats:
        """Newton's method, safeguarded by bisection. In scores an h-function is nearly straight."""
        target = target.clip(0.01 - LARGEST_SCORE, LARGEST_SCORE - 0.01)
        solution = start.clip(-LARGEST_SCORE, LARGEST_SCORE)
        open_rows, scores = np.arange(len(target)), solution.copy()
        low, high = np.full(len(target), -LARGEST_SCORE), np.full(len(target), LARGEST_SCORE)
        for _ in range(MOST_NEWTON_STEPS):
            uniforms, types = self._uniforms(scores, second)
            bicop = _with_types(self._bicop, types)
            reached = _to_scores((bicop.hfunc1 if self._is_swapped else bicop.hfunc2)(uniforms))
            low, high = np.where(reached < target, (scores, high), (low, scores))
            slope = bicop.pdf(uniforms) * np.exp((reached**2 - scores**2) / 2)
            proposed = scores + (target - reached) / np.fmax(slope, 1e-100)
            in_bracket = (low <= proposed) & (proposed <= high)
            solution[open_rows] = scores = np.where(in_bracket, proposed, (low + high) / 2)
            converged = in_bracket & (np.abs(target - reached) < LAST_RESIDUAL)
            go_on = ~converged & (high - low > NARROWEST_BRACKET)
            if not go_on.any():
                break
            open_rows, scores, target = open_rows[go_on], scores[go_on], target[go_on]
            second, low, high = second[..., go_on], low[go_on], high[go_on]
        return solution


def as_uniforms(first: Floats, second: Floats) -> tuple[Floats, tuple[str, str]]:
    """Two columns as pyvinecopulib takes them, and their types: "c" or "d".

    If either is discrete there are four columns: both upper ends, and then both lower ends.
    """
    types = ("c" if first.ndim == 1 else "d", "c" if second.ndim == 1 else "d")
    if "d" not in types:
        return np.asarray(ndtr([first, second]).T, dtype=float), types
    first, second = np.atleast_2d(ndtr(first)), np.atleast_2d(ndtr(second))
    return np.array([first[0], second[0], first[-1], second[-1]]).T, types


def distinct_rows(uniforms: Floats) -> tuple[Any, Any]:
    """Where each distinct row of four ends first occurs, and which of them each row is."""
    key = sum(factor * end for factor, end in zip(ROW_KEY_FACTORS, uniforms.T, strict=True))
    return np.unique(key, return_index=True, return_inverse=True)[1:]


def density_at(
    bicop: Any, types: tuple[str, str], uniforms: Floats, *, mend: bool = True
) -> Floats:
    """A `Bicop`'s density at complete rows, as `as_uniforms` gives them.

    A discrete row's probability is a difference of nearly equal numbers, which can cancel to
    nothing. To `mend` that, the continuous density is averaged inside the row's rectangle.
    """
    density = in_pieces(_with_types(bicop, types).pdf, uniforms)
    if mend and "d" in types and (lost := ~(density > SMALLEST_DENSITY)).any():
        upper, lower = uniforms[lost, :2], uniforms[lost, 2:]
        inside = (lower + (upper - lower) * at for at in product(AVERAGING_SHARES, repeat=2))
        density[lost] = np.mean([in_pieces(bicop.pdf, points) for points in inside], axis=0)
    return density


def is_clipped(column: Floats) -> Flags:
    """The rows that lie, with their whole interval, beyond what pyvinecopulib resolves."""
    ends = np.atleast_2d(column)
    return np.asarray((ends[0] < -CLIPPED_SCORE) | (ends[-1] > CLIPPED_SCORE))


def _on_complete_rows(
    function: Callable[[Floats], Floats], uniforms: Floats, types: tuple[str, str]
) -> Floats:
    """Apply a function of rows, leaving NaN in the gaps. Equal discrete rows are computed once."""
    complete = ~np.isnan(uniforms[:, 0] + uniforms[:, 1])
    rows = uniforms if complete.all() else uniforms[complete]
    result = np.full(len(uniforms), np.nan)
    if len(rows) and types == ("d", "d"):
        once, which = distinct_rows(rows)
        result[complete] = function(np.asfortranarray(rows[once]))[which]
    elif len(rows):
        result[complete] = function(np.asfortranarray(rows))
    return result


def _with_types(bicop: Any, types: tuple[str, str]) -> Any:
    return bicop.with_var_types(list(types)) if "d" in types else bicop


def _gaps(column: Floats) -> Flags:
    return np.asarray(np.isnan(column if column.ndim == 1 else column[0]))


def _to_scores(uniforms: Floats) -> Floats:
    return np.asarray(ndtri(uniforms.clip(SMALLEST_PROBABILITY, 1 - SMALLEST_PROBABILITY)))
