"""The exact fit of one pair copula: maximum likelihood from the lookup's best, chosen by AIC."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyvinecopulib as pv
from scipy.special import ndtri

from ..linalg import solve
from .base import Floats
from .catalogue import FAMILIES, ROTATIONLESS, highest_tawn_theta
from .lookup import bands_of, binned, correlations, lookup, parameter_charge

SHORTLIST = 4
HIGHEST_CORRELATION = 0.99999  # at 1 the likelihood of equal ranks is unbounded
TOLERANCE = 0.02  # nats
MOST_STEPS = 25
TLL_ROWS = 30_000  # beyond about this many, its time grows with the square of the rows


def fit_pair(pair: Floats, *, nonparametric: bool) -> tuple[Any, float]:
    """The best `Bicop` for two columns of uniforms, and its log-likelihood."""
    fitted = [(pv.Bicop(), 0.0)]
    if np.ptp(pair, axis=0).min() == 0:
        return fitted[0]
    best = 0.0
    for expected, hope, start in _shortlist(pair):
        if expected + hope > best:
            fitted.append(_maximise(pair, *start))
            best = max(best, _penalised(fitted[-1]))
    if nonparametric:
        rows = np.sort(np.random.default_rng(0).permutation(len(pair))[:TLL_ROWS])
        smooth = pv.Bicop(pv.BicopFamily.tll).fit(np.asfortranarray(pair[rows]))
        fitted.append((smooth, smooth.loglik(pair)))
    return max(fitted, key=_penalised)


def _penalised(fitted: tuple[Any, float]) -> float:
    bicop, loglik = fitted
    return float(loglik - bicop.npars) if np.isfinite(loglik) else -np.inf


def _shortlist(pair: Floats) -> Iterator[tuple[float, float, tuple[str, int, Floats]]]:
    """The best rows of different families: their fit, how much refining may add, and a start."""
    table = lookup()
    x, y = ndtri(pair.T[:, None, :]).astype(np.float32)
    correlation = correlations(x, y)
    band, leaning = bands_of(correlation), 1 if correlation[0] >= 0 else -1
    offers = []
    for sign in (leaning, -leaning) if band[0] == 0 else (leaning,):
        fits = table.fits(binned(x, sign * y, band), band[0], parameter_charge(len(pair)))[0]
        first = table.starts[band[0]]
        families = table.families[first : first + fits.shape[1]]
        for name, (row, *_) in ((n, np.nonzero(families == n)) for n in FAMILIES):
            for turned in (0,) if name in ROTATIONLESS else (0, 2):
                if len(row):
                    own = fits[turned : turned + 2, row]
                    swapped, index = np.unravel_index(own.argmax(), own.shape)
                    offers.append((own.max(), name, first + row[index], sign, turned, swapped))
    for fit, name, row, sign, turned, swapped in sorted(offers, reverse=True)[:SHORTLIST]:
        count = FAMILIES[name]
        hope = (count - 0.8) * (0.3 + 0.001 * len(pair) + 0.01 * max(fit, 0))
        values = table.parameters[row, :count].copy()
        yield fit, hope, _oriented(name, values, sign < 0, turned > 0, swapped > 0)


def _oriented(
    name: str, values: Floats, negative: bool, turned: bool, swapped: bool
) -> tuple[str, int, Floats]:
    """A variant of a tabulated copula, as pyvinecopulib's family, rotation and parameters."""
    if name in ROTATIONLESS:
        values[0] *= -1 if negative else 1
        return name, 0, values
    if name == "tawn" and swapped != negative:  # a quarter turn swaps the arguments too
        values = values[[1, 0, 2]]
    if negative:
        return name, 90 if turned else 270, values
    return name, 180 if turned else 0, values


def _maximise(pair: Floats, name: str, rotation: int, values: Floats) -> tuple[Any, float]:
    """BFGS within bounds, from the outer product of the scores.

    pyvinecopulib's own fit takes no start, and needs several times as many evaluations.
    """
    family, lower, upper = _limits(name)
    if name == "tawn":
        upper = np.minimum(upper, [1, 1, highest_tawn_theta(values[:2].min())])

    def at(values: Floats) -> tuple[Any, float]:
        bicop = pv.Bicop(family, rotation, values[:, None])
        return bicop, float(np.log(bicop.pdf(pair)).sum())

    values = values.clip(lower, upper)
    bicop, loglik = at(values)
    scores = np.nan_to_num(bicop.scores(pair), posinf=0, neginf=0).clip(-1e100, 1e100)
    gradient, curvature = scores.sum(axis=0), scores.T @ scores
    for _ in range(MOST_STEPS):
        step = _bounded_step(gradient, curvature, lower - values, upper - values)
        while gradient @ step > TOLERANCE:
            trial = (values + step).clip(lower, upper)
            better, higher = at(trial)
            if higher > loglik:
                break
            step /= 3
        else:
            break
        values, bicop, loglik = trial, better, higher
        following = np.nan_to_num(bicop.scores(pair), posinf=0, neginf=0).sum(axis=0)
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
    free = ~(((down == 0) & (gradient < 0)) | ((up == 0) & (gradient > 0)))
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
