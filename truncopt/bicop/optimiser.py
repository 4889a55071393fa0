"""Maximum likelihood for one parametric pair copula, by BFGS within bounds.

The first estimate of the curvature is the outer product of the scores, as in the method of Berndt,
Hall, Hall and Hausman (1974). pyvinecopulib's own fit is not used, because it takes no starting
values and needs several times as many evaluations.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
import pyvinecopulib as pv

from .._support.arrays import Floats
from .._support.linalg import solve
from .._support.workers import in_pieces
from .discrete_likelihood import DiscreteLikelihood
from .families import HIGHEST_GUMBEL_IN_R
from .lookup_catalogue import highest_tawn_theta
from .pair_sample import PairSample

HIGHEST_CORRELATION = 0.99999  # At 1, the likelihood of equal ranks is unbounded.
BOUND_MARGIN = 1e-6  # Some densities are singular on the bounds of their parameters.

# The optimiser stops when its next step would gain fewer nats than the tolerance. These constants
# trade time against precision, and were chosen by judgement.
ROUGH_TOLERANCE = 0.1  # Enough to choose between families.
FINE_TOLERANCE = 1e-4  # Enough to report the parameters.
TOLERANCE_ROWS = 20_000  # Beyond this, the tolerance grows with the rows and keeps the same digits.
MOST_STEPS = 25
DIFFERENCE_STEP = 1e-7
BACKTRACKING_DIVISOR = 3
CURVATURE_DIVISOR = 4  # Lengthens the next step where the likelihood proved not to be concave.


class Start(NamedTuple):
    """A parametric copula from which the optimiser starts."""

    family: str
    rotation: int
    parameters: Floats

    def bicop(self) -> Any:
        """The `Bicop`, with its parameters moved inside their bounds."""
        family, lower, upper = _family_bounds(self.family)
        return pv.Bicop(family, self.rotation, self.parameters.clip(lower, upper)[:, None])


class Likelihood:
    """A pair's log-likelihood as the optimiser sees it. For a discrete pair it is approximate."""

    def __init__(self, pair: PairSample) -> None:
        self.pair = pair
        self.discrete = DiscreteLikelihood(pair) if pair.discrete else None

    def terms(self, bicop: Any) -> Floats:
        """The log-density of each row of `pair.values`."""
        if self.discrete:
            return self.discrete.log_density(bicop)
        return np.asarray(np.log(in_pieces(bicop.pdf, self.pair.values)))

    def scores(self, bicop: Any, terms: Floats, upper: Floats) -> Floats:
        """The derivative of each of the `terms` by each parameter.

        Forward differences are quicker than pyvinecopulib's own scores. They turn backwards at the
        `upper` bounds.
        """
        values = bicop.parameters.ravel()
        steps = np.diag(
            np.where(values + DIFFERENCE_STEP > upper, -DIFFERENCE_STEP, DIFFERENCE_STEP)
        )
        moved = (pv.Bicop(bicop.family, bicop.rotation, (values + s)[:, None]) for s in steps)
        slopes = np.array([self.terms(near) - terms for near in moved]).T / steps.diagonal()
        return np.where(np.isfinite(slopes), slopes, 0)


def maximise(
    likelihood: Likelihood, start: Start, *, for_r: bool = False, tolerance: float = FINE_TOLERANCE
) -> tuple[Any, float]:
    """The `Bicop` of the start's family and rotation with the highest log-likelihood, and that.

    With `for_r`, the parameters stay within what R's VineCopula accepts.
    """
    family, lower, upper = _bounds(start, for_r=for_r)
    pair = likelihood.pair
    tolerance *= max(pair.effective_rows / TOLERANCE_ROWS, 1)

    def evaluate(values: Floats) -> tuple[Any, Floats, float]:
        bicop = pv.Bicop(family, start.rotation, values[:, None])
        terms = likelihood.terms(bicop)
        return bicop, terms, float(pair.total(terms))

    values = start.parameters.clip(lower, upper)
    bicop, terms, loglik = evaluate(values)
    scores = likelihood.scores(bicop, terms, upper)
    gradient = pair.total(scores)
    curvature = (scores.T if pair.weights is None else scores.T * pair.weights) @ scores
    for _ in range(MOST_STEPS):
        step = _bounded_step(gradient, curvature, lower - values, upper - values)
        while gradient @ step > tolerance:
            trial_values = (values + step).clip(lower, upper)
            trial, terms, trial_loglik = evaluate(trial_values)
            if trial_loglik > loglik:
                break
            step /= BACKTRACKING_DIVISOR
        else:  # No step promises more than the tolerance.
            break
        values, bicop, loglik = trial_values, trial, trial_loglik
        next_gradient = pair.total(likelihood.scores(bicop, terms, upper))
        _update_curvature(curvature, step, gradient - next_gradient)
        gradient = next_gradient
    return bicop, loglik


def _update_curvature(curvature: Floats, step: Floats, observed: Floats) -> None:
    """The BFGS update, in place, from the fall of the gradient that was `observed` over a step."""
    predicted = curvature @ step
    if min(observed @ step, predicted @ step) > 0:
        curvature += np.outer(observed, observed) / (observed @ step)
        curvature -= np.outer(predicted, predicted) / (predicted @ step)
    else:
        curvature /= CURVATURE_DIVISOR


def _bounded_step(gradient: Floats, curvature: Floats, down: Floats, up: Floats) -> Floats:
    """Newton's step, limited to between `down` and `up` by an active-set method.

    Each parameter that reaches a bound is held there, and the step is solved again for the others.
    """
    step = np.zeros_like(gradient)
    if not np.isfinite(curvature).all():
        return step
    free = ~(((down == 0) & (gradient <= 0)) | ((up == 0) & (gradient >= 0)))
    while free.any():
        inner = curvature[np.ix_(free, free)]
        inner += np.diag(1e-6 * np.abs(inner.diagonal()) + 1e-12)  # A ridge keeps it regular.
        direction = np.zeros_like(step)
        direction[free] = solve(inner, (gradient - curvature @ step)[free])
        with np.errstate(divide="ignore", invalid="ignore"):
            room = (np.where(direction > 0, up, down) - step) / direction
        room[direction == 0] = np.inf
        step += min(room.min(), 1) * direction
        if room.min() >= 1:
            break
        free[room.argmin()] = False
    return step


def highest_parameters(name: str) -> list[float]:
    """The upper bounds of a family's parameters. Tawn's are those of a symmetric copula."""
    highest: list[float] = _bounds(Start(name, 0, np.ones(3)), for_r=False)[2].tolist()
    return highest


def _bounds(start: Start, *, for_r: bool) -> tuple[Any, Floats, Floats]:
    """The family's bounds, narrowed for a Tawn copula and for R."""
    family, lower, upper = _family_bounds(start.family)
    if start.family == "tawn":
        asymmetries = start.parameters[:2]
        upper = np.minimum(upper, [1, 1, highest_tawn_theta(asymmetries.min())])
        if for_r:  # VineCopula's Tawn copulas have one asymmetry parameter fixed at 1.
            fixed = asymmetries.argmax()
            lower = lower.copy()
            lower[fixed] = upper[fixed] = 1
    if start.family == "gumbel" and for_r:
        upper = np.minimum(upper, HIGHEST_GUMBEL_IN_R)
    return family, lower, upper


@functools.cache
def _family_bounds(name: str) -> tuple[Any, Floats, Floats]:
    """pyvinecopulib's family of this name, and the lower and upper bounds of its parameters."""
    family = getattr(pv.BicopFamily, name)
    bicop = pv.Bicop(family)
    lower = bicop.parameters_lower_bounds.ravel() + BOUND_MARGIN
    upper = bicop.parameters_upper_bounds.ravel() - BOUND_MARGIN
    if name in ("gaussian", "student"):
        lower[0], upper[0] = -HIGHEST_CORRELATION, HIGHEST_CORRELATION
    return family, lower, upper
