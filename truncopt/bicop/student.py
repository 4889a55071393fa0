"""Student pair copulas that share their degrees of freedom, fitted by maximum likelihood.

For given degrees of freedom ν, each pair has only its correlation to estimate. ν itself maximises
the sum of the pairs' log-likelihoods.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar
from scipy.special import gammaln, ndtr, ndtri, stdtrit

from .._support.arrays import Floats
from ..structure import PairCopula
from .discrete_likelihood import DiscreteLikelihood
from .evaluation import LARGEST_SCORE
from .optimiser import HIGHEST_CORRELATION
from .pair_sample import PairSample
from .selection import starting_correlation
from .vinecopulib import to_bicop

# pyvinecopulib takes ν from 2 to 50, and R's VineCopula needs it above 2.
FEWEST_DEGREES, MOST_DEGREES = 2.01, 50.0
# ν is sought as 1/ν, in which the likelihood is close to a parabola. This tolerance is well below
# the standard error of 1/ν on tables of any usual size.
INVERSE_DEGREES_TOLERANCE = 2e-3
PARABOLA_STEP = 0.04
# The correlation is sought as Fisher's z, by Newton's method with differences of this step.
Z_STEP = 1e-3
LONGEST_Z_MOVE = 0.5
LAST_Z_MOVE = 0.01  # The error that is left after so short a move is about its square.
MOST_NEWTON_STEPS = 12
HIGHEST_Z = math.atanh(HIGHEST_CORRELATION)


class StudentPair:
    """The Student copula's likelihood on one pair of columns, and a rough `correlation`."""

    def __init__(self, pair: PairSample) -> None:
        self._pair = pair
        self._discrete = DiscreteLikelihood(pair) if pair.discrete else None
        self._scores = ndtri(pair.values[:, :2].T).clip(-LARGEST_SCORE, LARGEST_SCORE)
        self.correlation = starting_correlation(pair)

    def loglik_function(self, degrees: float) -> Callable[[float], float]:
        """The log-likelihood as a function of the correlation."""
        total, discrete = self._pair.total, self._discrete
        if discrete:
            return lambda rho: total(discrete.log_density(_trial_bicop(rho, degrees)))
        x, y = student_scores(self._scores, degrees)
        return loglik_of_scores(x, y, degrees, total)


def student_copula(correlation: float, degrees: float) -> PairCopula:
    """It counts as one parameter, since its degrees of freedom are shared."""
    return PairCopula("student", 0, (correlation, degrees), 1.0)


def _trial_bicop(correlation: float, degrees: float) -> Any:
    # pyvinecopulib's distribution function interpolates between whole degrees, at twice the cost.
    return to_bicop(student_copula(correlation, round(degrees) if degrees > 10 else degrees))


def shared_degrees(pairs: Sequence[StudentPair]) -> float:
    """The degrees of freedom that suit these pairs best, each at its rough correlation.

    The two parameters are nearly orthogonal, so the correlations need not move along.
    """
    return best_degrees(partial(total_student_loglik, pairs))


def total_student_loglik(pairs: Sequence[StudentPair], degrees: float) -> float:
    """The log-likelihood of all these pairs, each at its rough correlation."""
    return sum(pair.loglik_function(degrees)(pair.correlation) for pair in pairs)


def predicted_gain_of_degrees(pairs: Sequence[StudentPair], degrees: float) -> float:
    """Roughly what the best degrees of freedom would gain over these, from a parabola in 1/ν."""
    start = 1 / degrees
    step = PARABOLA_STEP if start + 2 * PARABOLA_STEP < 1 / FEWEST_DEGREES else -PARABOLA_STEP
    points = start + step * np.arange(3)
    logliks = [total_student_loglik(pairs, 1 / point) for point in points]
    first, second, third = logliks
    steps = (np.linspace(1 / MOST_DEGREES, 1 / FEWEST_DEGREES) - start) / step
    gains = steps * (second - first) + steps * (steps - 1) / 2 * (third - 2 * second + first)
    return float(gains.max())


def best_degrees(loglik: Callable[[float], float]) -> float:
    """The degrees of freedom at which a log-likelihood is highest."""
    found = minimize_scalar(
        lambda inverse: -loglik(1 / inverse),
        bounds=(1 / MOST_DEGREES, 1 / FEWEST_DEGREES),
        options={"xatol": INVERSE_DEGREES_TOLERANCE},
    )
    if found.x < 1 / MOST_DEGREES + INVERSE_DEGREES_TOLERANCE:
        return MOST_DEGREES
    return max(round(1 / float(found.x), 2), FEWEST_DEGREES)


def best_correlation(loglik: Callable[[float], float], start: float) -> float:
    """The correlation at which a log-likelihood is highest."""
    z = math.atanh(min(max(start, -HIGHEST_CORRELATION), HIGHEST_CORRELATION))
    for _ in range(MOST_NEWTON_STEPS):
        below, at, above = (loglik(math.tanh(z + step)) for step in (-Z_STEP, 0, Z_STEP))
        slope, curvature = (above - below) / (2 * Z_STEP), (above - 2 * at + below) / Z_STEP**2
        if not math.isfinite(slope + curvature) or slope == 0:
            break
        move = -slope / curvature if curvature < 0 else math.copysign(LONGEST_Z_MOVE, slope)
        move = min(max(move, -LONGEST_Z_MOVE), LONGEST_Z_MOVE)
        z = min(max(z + move, -HIGHEST_Z), HIGHEST_Z)
        if abs(move) < LAST_Z_MOVE or abs(z) == HIGHEST_Z:
            break
    return math.tanh(z)


def loglik_of_scores(
    x: Floats, y: Floats, degrees: float, total: Callable[[Floats], float]
) -> Callable[[float], float]:
    """The log-likelihood of two columns of t scores, as a function of the correlation."""
    constant = gammaln(degrees / 2 + 1) + gammaln(degrees / 2) - 2 * gammaln((degrees + 1) / 2)
    margins = total(np.log1p(x**2 / degrees) + np.log1p(y**2 / degrees)) * (degrees + 1) / 2
    rows, squares, products = total(np.ones(len(x))), (x**2 + y**2) / degrees, 2 * x * y / degrees

    def loglik(rho: float) -> float:
        joint = total(np.log1p((squares - rho * products) / (1 - rho**2))) * (degrees + 2) / 2
        return float(rows * (constant - math.log1p(-(rho**2)) / 2) + margins - joint)

    return loglik


def student_scores(normal_scores: Floats, degrees: float) -> Floats:
    """The quantiles of Student's t at the probabilities of these normal scores."""
    return np.asarray(np.sinh(_quantile_spline(degrees)(normal_scores)))


@lru_cache(64)
def _quantile_spline(degrees: float) -> CubicSpline:
    """The quantile function is slow, but its inverse sinh is a smooth function of normal scores."""
    knots = np.linspace(-LARGEST_SCORE, LARGEST_SCORE, 161)
    return CubicSpline(knots, np.arcsinh(-np.sign(knots) * stdtrit(degrees, ndtr(-np.abs(knots)))))
