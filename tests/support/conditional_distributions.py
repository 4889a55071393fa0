"""Vines whose conditional laws and tails are known without our sampler."""

import numpy as np
import pyvinecopulib as pv
from scipy.integrate import quad
from scipy.stats import norm

import truncopt
from tests.support.samples import names


def as_fit(vinecop):
    return truncopt.read_vine(vinecop, names=names(vinecop.dim))


def gaussian_bicop(correlation):
    return pv.Bicop(pv.BicopFamily.gaussian, 0, np.array([[correlation]]))


def gaussian_vine(size, level, seed):
    """A fit, and its correlations, from the linear map that pyvinecopulib draws with."""
    rng, structure = np.random.default_rng(seed), pv.RVineStructure.sample(size, seeds=[seed + 1])
    structure.truncate(level - 1)
    copulas = [
        [
            gaussian_bicop(rng.choice([-1, 1]) * rng.uniform(0.4, 0.85) * 0.7**tree)
            for _ in range(size - 1 - tree)
        ]
        for tree in range(level - 1)
    ]
    vinecop = pv.Vinecop.from_structure(structure, pair_copulas=copulas)
    root = norm.ppf(vinecop.inverse_rosenblatt(norm.cdf(np.eye(size))))
    return as_fit(vinecop), root.T @ root


def gaussian_errors(seed, count, draws):
    """The standardised errors of conditional means and spreads, and the effective sample size."""
    (fit, correlations), rng = gaussian_vine(30, 4, seed), np.random.default_rng(seed)
    given, scores = rng.choice(30, count, replace=False), rng.uniform(-1, 1, count)
    scores = norm.ppf(0.99) * np.where(rng.random(count) < 0.5, np.sign(scores), scores)
    slopes = np.linalg.solve(correlations[np.ix_(given, given)], correlations[given])
    mean, variance = scores @ slopes, 1 - (slopes * correlations[given]).sum(axis=0)
    free = np.setdiff1d(range(30), given)
    conditions = {fit.variables[at]: score for at, score in zip(given, scores, strict=True)}
    margins = dict.fromkeys(fit.variables, norm())
    frame = fit.simulate(draws, given=conditions, margins=margins, seed=seed)
    standard = (frame.to_numpy()[:, free] - mean[free]) / np.sqrt(variance[free])
    size = frame.attrs["worth"]
    errors = standard.mean(axis=0), (standard.std(axis=0) - 1) * np.sqrt(2)
    return np.array(errors) * np.sqrt(size), size


def gaussian_tail():
    """Three leaves of a star, all above their quantile, with the chance by one integral."""
    structure = pv.CVineStructure([1, 2, 3, 4], 1)
    vinecop = pv.Vinecop.from_structure(structure, pair_copulas=[[gaussian_bicop(0.7)] * 3])
    fit, quantile = as_fit(vinecop), 0.9995
    hub = fit.levels[2].separators[0].variables

    def density(score):
        return norm.pdf(score) * norm.sf((norm.ppf(quantile) - 0.7 * score) / np.sqrt(0.51)) ** 3

    events = {name: (quantile, None) for name in fit.variables if name not in hub}
    return fit, events, quad(density, -3, 10, epsabs=0)[0]


def clayton_tail(theta=0.5, quantile=9e-6):
    """The Clayton copula of three variables is a vine, with a closed distribution function."""
    first, second = (
        pv.Bicop(pv.BicopFamily.clayton, 0, np.array([[t]])) for t in (theta, theta / (1 + theta))
    )
    copulas = [[first, first], [second]]
    fit = as_fit(pv.Vinecop.from_structure(pv.DVineStructure([1, 2, 3]), pair_copulas=copulas))
    events = dict.fromkeys(fit.variables, (None, quantile))
    return fit, events, (3 * quantile**-theta - 2) ** (-1 / theta)
