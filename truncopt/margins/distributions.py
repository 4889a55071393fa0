"""A distribution that the user gives as a margin, such as a frozen one of SciPy's.

It may be continuous, a count, or mixed: continuous with atoms, as rain has at zero.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from .._support.arrays import Floats
from ..errors import TruncOptError
from .adapters import adapted
from .base import LARGEST_SCORE, Margin, log_probability, whole_if_possible

# The quantile function is examined at these scores, which finds every atom of 0.2% or more.
PROBES = ndtri(np.arange(0.5, 1000) / 1000)
BISECTIONS = 60  # They take the ends of an atom to the precision of a float.
# Numerical quantile functions are far more exact than this, and a hidden atom is far larger.
LARGEST_DISAGREEMENT = 0.002
# Without a `pdf`, the density is a central difference over this step of the normal score.
SCORE_STEP = 1e-4


class Atom(NamedTuple):
    """A value with a probability of its own, and the scores between which it lies."""

    value: float
    lower: float
    upper: float


def is_distribution(source: Any) -> bool:
    """Whether it has the methods of a distribution. A Series could have rows with such labels."""
    has = [callable(getattr(source, name, None)) for name in ("cdf", "ppf", "icdf")]
    return has[0] and (has[1] or has[2])


def distribution_margin(name: str, law: Any, *, discrete: bool) -> Margin:
    """The margin of the variable `name`, which the run models as `discrete` or not."""
    try:
        with np.errstate(all="ignore"):
            margin = Distribution(adapted(law), discrete=discrete)
            consistent = margin.is_consistent()
    except (TypeError, ValueError, RuntimeError):
        consistent = False
    if not consistent:
        raise TruncOptError(
            f"The margin of {name!r} is not usable: its `ppf` must give a number for each of an "
            "array of probabilities, and be the inverse of its `cdf`. At an atom, `ppf` must give "
            "the atom's exact value. A SciPy distribution needs its parameters, as in norm(0, 1)."
        )
    if discrete and not margin.has_atoms:
        raise TruncOptError(
            f"The run models {name!r} as discrete, for its zeros or other repeated values, but its "
            "margin is continuous and would never give them. Give the column itself, a discrete "
            "distribution such as poisson(2), or one whose `cdf` and `ppf` have the atom. "
            "Or fit again with `--continuous`."
        )
    return margin


class Distribution(Margin):
    """Any object with `cdf` and `ppf`. Its `sf` and `isf`, if any, sharpen the upper tail.

    Atoms are read off the quantile function, where they are flat stretches. The distribution
    function cannot be trusted with them: SciPy sets it to 0 at the lower end of the support.
    """

    def __init__(self, law: Any, *, discrete: bool) -> None:
        self._law, self.discrete = law, discrete
        self._probed = self._quantiles(PROBES)
        self._is_count = hasattr(law, "pmf") and bool((self._probed % 1 == 0).all())
        self._atoms = [] if self._is_count else self._find_atoms()
        self.ends = law.support() if hasattr(law, "support") else self._ends()

    @property
    def has_atoms(self) -> bool:
        return self._is_count or bool(self._atoms)

    def is_consistent(self) -> bool:
        """Whether the quantile function and the distribution function describe the same law."""
        if not np.isfinite(self._probed).all():
            return False
        upper, lower = ndtr(self.cell(self._probed))
        outside = np.maximum(lower - ndtr(PROBES), ndtr(PROBES) - upper)
        return bool((outside <= LARGEST_DISAGREEMENT).all())

    def values(self, scores: Floats) -> Any:
        values = self._quantiles(scores)
        return whole_if_possible(values) if self._is_count else values

    def cell(self, values: Any) -> Floats:
        values = np.asarray(values, dtype=float)
        if self._is_count:
            below = np.where(self._law.pmf(values) > 0, values - 1, values)
            return np.array([self._scores(values), self._scores(below)])
        upper = lower = self._scores(values)
        for atom in self._atoms:
            upper = np.where(values == atom.value, atom.upper, upper)
            lower = np.where(values == atom.value, atom.lower, lower)
        return np.array([upper, lower])

    def log_density(self, values: Any) -> Floats:
        flat = np.asarray(values, dtype=float).ravel()
        upper, lower = cell = self.cell(flat)
        with np.errstate(all="ignore"):
            if self._is_count or (hasattr(self._law, "pmf") and not hasattr(self._law, "pdf")):
                logs = np.log(self._law.pmf(flat))
            else:
                logs = np.where(lower < upper, log_probability(cell), self._log_pdf(flat, upper))
        logs = np.where(np.isnan(logs), -np.inf, logs)
        return np.where(np.isnan(flat), np.nan, logs).reshape(np.shape(values))

    def _log_pdf(self, values: Floats, scores: Floats) -> Floats:
        # Beside atoms, a `pdf` may or may not be scaled to the share that they leave.
        if hasattr(self._law, "logpdf") and not self._atoms:
            return np.asarray(self._law.logpdf(values), dtype=float)
        if hasattr(self._law, "pdf") and not self._atoms:
            return np.asarray(np.log(self._law.pdf(values)), dtype=float)
        inner = np.nan_to_num(scores).clip(1 - LARGEST_SCORE, LARGEST_SCORE - 1)
        step = (self._quantiles(inner + SCORE_STEP) - self._quantiles(inner - SCORE_STEP)) / 2
        for atom in self._atoms:
            step = np.minimum(step, np.abs(values - atom.value) / 2)
        between = np.array([self._scores(values + step), self._scores(values - step)])
        return np.where(np.isfinite(scores), log_probability(between) - np.log(2 * step), -np.inf)

    def point(self, value: float) -> tuple[float, float] | None:
        if hasattr(self._law, "pmf") and not hasattr(self._law, "pdf") and not self.is_atom(value):
            return None
        return super().point(value)

    def _quantiles(self, scores: Floats) -> Floats:
        scores = scores.clip(-LARGEST_SCORE, LARGEST_SCORE)
        if not hasattr(self._law, "isf"):
            return np.asarray(self._law.ppf(ndtr(scores)), dtype=float)
        values, high = np.empty(len(scores)), scores > 0
        if high.any():
            values[high] = self._law.isf(ndtr(-scores[high]))
        if not high.all():
            values[~high] = self._law.ppf(ndtr(scores[~high]))
        return values

    def _scores(self, values: Floats) -> Floats:
        flat = values.ravel()
        below = np.asarray(self._law.cdf(flat), dtype=float)
        above = self._law.sf(flat) if hasattr(self._law, "sf") else 1 - below
        scores = np.where(below < 0.5, ndtri(below), -ndtri(above))
        return np.where(np.isnan(flat), np.nan, scores).reshape(values.shape)

    def _ends(self) -> tuple[float, float]:
        low, high = self._law.ppf(np.array([0.0, 1.0]))
        return -np.inf if np.isnan(low) else low, np.inf if np.isnan(high) else high

    def _find_atoms(self) -> list[Atom]:
        values, first, counts = np.unique(self._probed, return_index=True, return_counts=True)
        repeated = (counts > 1) & np.isfinite(values)
        if not repeated.any():
            return []
        values, inside = values[repeated], PROBES[first[repeated]]
        lower, upper = (self._end_of_atoms(values, inside, side) for side in (-1, 1))
        return list(map(Atom, values, lower, upper))

    def _end_of_atoms(self, values: Floats, inside: Floats, side: int) -> Floats:
        """Bisect for the last score on one side at which each atom is still the quantile."""
        outside = np.full(len(values), side * LARGEST_SCORE)
        unbounded = self._quantiles(outside) == values
        for _ in range(BISECTIONS):
            middle = (inside + outside) / 2
            same = self._quantiles(middle) == values
            inside, outside = np.where(same, middle, inside), np.where(same, outside, middle)
        return np.where(unbounded, side * np.inf, inside)
