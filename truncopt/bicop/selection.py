"""The exact fit of one pair copula: maximum likelihood from the lookup's best, less a charge."""

import functools
from typing import Any

import numpy as np
import pyvinecopulib as pv
from scipy.special import ndtri

from .._support.arrays import Floats
from .._support.linalg import solve
from .._support.normal import mean_scores
from .._support.workers import in_pieces
from .discrete_likelihood import DiscreteLikelihood
from .evaluation import SMALLEST_PROBABILITY
from .families import FAMILIES, HIGHEST_GUMBEL_IN_R
from .lookup_catalogue import highest_tawn_theta
from .pair_sample import PairSample
from .starting_values import CandidateFamilies, Start, offers_for
from .tll import discrete_tll, fit_tll, smooth_test_rejects

SHORTLIST = 4
RESCORED = 12
STEP = 1e-7
HIGHEST_CORRELATION = 0.99999  # at 1 the likelihood of equal ranks is unbounded
ROUGH, FINE = 0.1, 1e-4  # nats still to gain: to choose a family, and to state its parameters
ENOUGH_ROWS = 20_000  # beyond them, the tolerances hold the same digits of a parameter
MOST_STEPS = 25
TLL_ROWS = 30_000  # beyond about this many, its time grows with the square of the rows


class Likelihood:
    """What the optimiser climbs."""

    def __init__(self, pair: PairSample) -> None:
        self.pair, self.cells = pair, DiscreteLikelihood(pair) if pair.discrete else None

    def terms(self, bicop: Any) -> Floats:
        if self.cells:
            return self.cells.log_density(bicop)
        return np.asarray(np.log(in_pieces(bicop.pdf, self.pair.values)))

    def scores(self, bicop: Any, terms: Floats, upper: Floats) -> Floats:
        """By forward differences, which are quicker than pyvinecopulib's own."""
        values = bicop.parameters.ravel()
        steps = np.diag(np.where(values + STEP > upper, -STEP, STEP))
        moved = (pv.Bicop(bicop.family, bicop.rotation, (values + s)[:, None]) for s in steps)
        slopes = np.array([self.terms(near) - terms for near in moved]).T / steps.diagonal()
        return np.where(np.isfinite(slopes), slopes, 0)


def fit_pair(pair: PairSample, menu: CandidateFamilies) -> tuple[Any, float]:
    """The menu's best `Bicop`, and its log-likelihood."""

    def penalised(fit: tuple[Any, float]) -> float:
        return fit[1] - menu.cost(fit[0]) if np.isfinite(fit[1]) else -np.inf

    families = menu.families
    fitted = [(pv.Bicop(), 0.0)]
    if np.ptp(pair.values[:, :2] + pair.values[:, -2:], axis=0).min() == 0:
        return fitted[0]
    fitted *= "indep" in families
    likelihood, rows, weights = Likelihood(pair), _some_rows(pair), pair.row_weights
    exact = functools.partial(pair.loglik, mend=False)  # what pyvinecopulib cannot score loses
    if likelihood.cells or menu.only_gaussian:
        gaussian = _maximise(likelihood, ("gaussian", 0, np.array([_rough_correlation(pair)])))[0]
        if menu.only_gaussian:
            return gaussian, pair.loglik(gaussian)
        fitted += [(gaussian, exact(gaussian))] * ("gaussian" in families)
    if likelihood.cells:
        correlation = gaussian.parameters.item()
        scores = likelihood.cells.latent(correlation, rows, seed=0)
        weights = None if weights is None else weights[rows]
        offers = offers_for(scores, weights, menu)
        starts = [start for _, start in offers if start[0] != "gaussian"][:RESCORED]
        offers = [(_rescored(likelihood, start, menu), start) for start in starts]
        offers.sort(key=lambda offer: -offer[0])
    else:
        offers = offers_for(ndtri(pair.values.T), weights, menu)
    for expected, start in offers[:SHORTLIST]:
        doubt = 0.3 + 0.001 * pair.effective_rows + 0.01 * max(expected, 0)
        hope = (FAMILIES[start[0]] - 0.8) * doubt * (1 + pair.discrete)
        if not fitted or expected + hope > max(map(penalised, fitted)):
            bicop, loglik = _maximise(likelihood, start, for_r=families.for_r, tolerance=ROUGH)
            fitted.append((bicop, exact(bicop) if pair.discrete else loglik))
    if "tll" in families and likelihood.cells:
        smooth = discrete_tll(scores, likelihood.cells.latent(correlation, rows, seed=1), weights)
        fitted.append((smooth, exact(smooth)))
    elif "tll" in families and (
        not fitted or smooth_test_rejects(pair, max(fitted, key=penalised)[0])
    ):
        smooth = fit_tll(pair.values[rows], None if weights is None else weights[rows])
        fitted.append((smooth, exact(smooth)))
    bicop, loglik = max(fitted, key=penalised)
    if bicop.family.name not in FAMILIES:
        return bicop, loglik
    start = bicop.family.name, bicop.rotation, bicop.parameters.ravel()
    better, higher = _maximise(likelihood, start, for_r=families.for_r)
    return max((bicop, loglik), (better, exact(better) if pair.discrete else higher), key=penalised)


def _some_rows(pair: PairSample) -> Any:
    count = np.count_nonzero(pair.complete)
    rows = np.sort(np.random.default_rng(0).permutation(count)[:TLL_ROWS])
    # In the order of their cells, so that the order of the table plays no part.
    return rows[np.argsort(pair.which[rows], kind="stable")] if pair.discrete else rows


def _rough_correlation(pair: PairSample) -> float:
    """Mean scores hold only a share of the variance, and so understate it."""
    x, y = mean_scores(
        pair.values[:, :2].clip(SMALLEST_PROBABILITY, 1 - SMALLEST_PROBABILITY),
        pair.values[:, -2:].clip(SMALLEST_PROBABILITY, 1 - SMALLEST_PROBABILITY),
    ).T
    xx, yy, xy = (pair.total(terms) / pair.effective_rows for terms in (x * x, y * y, x * y))
    direct = xy / np.sqrt(max(xx * yy, 1e-300))
    return float(
        np.tanh(np.arctanh(np.clip(direct, -0.9999, 0.9999)) / np.clip(xx * yy, 0.25, 1) ** 0.5)
    )


def _rescored(likelihood: Likelihood, start: Start, menu: CandidateFamilies) -> float:
    """The lookup saw points that were only placed in their cells, and the cells must decide."""
    name, rotation, values = start
    family, lower, upper = _limits(name)
    bicop = pv.Bicop(family, rotation, values.clip(lower, upper)[:, None])
    return float(likelihood.pair.total(likelihood.terms(bicop))) - menu.cost(bicop)


def _maximise(
    likelihood: Likelihood, start: Start, *, for_r: bool = False, tolerance: float = FINE
) -> tuple[Any, float]:
    """BFGS within bounds, from the outer product of the scores.

    pyvinecopulib's own fit takes no start, and needs several times as many evaluations.
    """
    name, rotation, values = start
    family, lower, upper = _limits(name)
    if name == "tawn":
        upper = np.minimum(upper, [1, 1, highest_tawn_theta(values[:2].min())])
        if for_r:
            lower, held = lower.copy(), values[:2].argmax()
            lower[held] = upper[held] = 1
    if name == "gumbel" and for_r:
        upper = np.minimum(upper, HIGHEST_GUMBEL_IN_R)
    total = likelihood.pair.total
    tolerance *= max(likelihood.pair.effective_rows / ENOUGH_ROWS, 1)

    def at(values: Floats) -> tuple[Any, Floats, float]:
        bicop = pv.Bicop(family, rotation, values[:, None])
        terms = likelihood.terms(bicop)
        return bicop, terms, float(total(terms))

    values = values.clip(lower, upper)
    bicop, terms, loglik = at(values)
    scores, weights = likelihood.scores(bicop, terms, upper), likelihood.pair.weights
    gradient, curvature = (
        total(scores),
        (scores.T if weights is None else scores.T * weights) @ scores,
    )
    for _ in range(MOST_STEPS):
        step = _bounded_step(gradient, curvature, lower - values, upper - values)
        while gradient @ step > tolerance:
            trial = (values + step).clip(lower, upper)
            better, terms, higher = at(trial)
            if higher > loglik:
                break
            step /= 3
        else:
            break
        values, bicop, loglik = trial, better, higher
        following = total(likelihood.scores(bicop, terms, upper))
        change, pushed = gradient - following, curvature @ step
        if min(change @ step, pushed @ step) > 0:
            curvature += np.outer(change, change) / (change @ step)
            curvature -= np.outer(pushed, pushed) / (pushed @ step)
        else:
            curvature /= 4
        gradient = following
    return bicop, loglik


def _bounded_step(gradient: Floats, curvature: Floats, down: Floats, up: Floats) -> Floats:
    """Newton's step, with each parameter that would leave its bounds held at them in turn."""
    step = np.zeros_like(gradient)
    if not np.isfinite(curvature).all():
        return step
    free = ~(((down == 0) & (gradient <= 0)) | ((up == 0) & (gradient >= 0)))
    while free.any():
        inner = curvature[np.ix_(free, free)]
        inner += np.diag(1e-6 * np.abs(inner.diagonal()) + 1e-12)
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


@functools.cache
def _limits(name: str) -> tuple[Any, Floats, Floats]:
    family = getattr(pv.BicopFamily, name)
    bicop = pv.Bicop(family)
    # Some densities are singular on the bounds themselves.
    lower = bicop.parameters_lower_bounds.ravel() + 1e-6
    upper = bicop.parameters_upper_bounds.ravel() - 1e-6
    if name in ("gaussian", "student"):
        lower[0], upper[0] = -HIGHEST_CORRELATION, HIGHEST_CORRELATION
    return family, lower, upper
