"""Tables whose joint tails are known without our code, and trials of our answers on them."""

import warnings

import numpy as np
import pandas as pd
import pyvinecopulib as pv
from scipy import stats
from scipy.integrate import quad
from scipy.signal import lfilter

import truncopt
from tests.support.conditional_distributions import gaussian_vine
from tests.support.samples import names

THETA = 2.0  # of the Gumbel truth
CORRELATION = 0.6  # of the Gaussian and the Student truth
DEGREES = 4
STORMY_SHARE, STORMY_THETA, CALM_CORRELATION = 0.4, 3.0, -0.5


def with_warnings(function, *arguments, **keywords):
    """A call's result, and the texts of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value = function(*arguments, **keywords)
    return value, [str(one.message) for one in caught if one.category is truncopt.TruncOptWarning]


def gumbel_tail(quantile, theta=THETA):
    """The probability that two variables both exceed this quantile."""
    return 1 - 2 * quantile + quantile ** (2 ** (1 / theta))


def gaussian_tail(quantile, correlation=CORRELATION):
    limit, spread = stats.norm.ppf(quantile), np.sqrt(1 - correlation**2)

    def density(x):
        return stats.norm.pdf(x) * stats.norm.sf((limit - correlation * x) / spread)

    return quad(density, limit, np.inf, epsabs=0)[0]


def student_tail(quantile):
    limit = stats.t.ppf(quantile, DEGREES)

    def density(x):
        spread = np.sqrt((1 - CORRELATION**2) * (DEGREES + x**2) / (DEGREES + 1))
        return stats.t.pdf(x, DEGREES) * stats.t.sf((limit - CORRELATION * x) / spread, DEGREES + 1)

    return quad(density, limit, np.inf, epsabs=0)[0]


def gumbel_rows(rng, rows, size):
    """The frailty construction of Marshall and Olkin. For θ = 2 the frailty is Lévy's."""
    frailty = 1 / (2 * rng.normal(size=(rows, 1)) ** 2)
    return np.exp(-((rng.exponential(size=(rows, size)) / frailty) ** (1 / THETA)))


def gaussian_rows(rng, rows, size):
    common, own = rng.normal(size=(rows, 1)), rng.normal(size=(rows, size))
    return np.sqrt(CORRELATION) * common + np.sqrt(1 - CORRELATION) * own


def student_rows(rng, rows, size):
    return gaussian_rows(rng, rows, size) / np.sqrt(rng.chisquare(DEGREES, (rows, 1)) / DEGREES)


def autoregressive_rows(rng, rows, size, coefficient=0.8):
    """Gaussian rows with standard normal margins, in which each column is an AR(1) series."""
    shocks = gaussian_rows(rng, rows + 100, size) * np.sqrt(1 - coefficient**2)
    return lfilter([1], [1, -coefficient], shocks, axis=0)[100:]


TRUTHS = {
    "Gumbel": (gumbel_rows, gumbel_tail),
    "Gaussian": (gaussian_rows, gaussian_tail),
    "Student": (student_rows, student_tail),
}


def table(make, seed, rows, size):
    return pd.DataFrame(make(np.random.default_rng(seed), rows, size), columns=names(size))


def both_above(quantile, variables):
    return [f"{name}>q{quantile}" for name in variables[:2]]


def interval_trial(truth, seed, size, rows=500, quantile=0.999, **fitting):
    """The answer with its interval, the true probability, and the warnings."""
    make, tail = TRUTHS[truth]
    frame = table(make, seed, rows, size)
    fit = truncopt.fit(frame, **fitting)
    events = both_above(quantile, fit.variables)
    found, warned = with_warnings(fit.probability, events, interval=frame, seed=seed)
    return found, tail(quantile), warned


def storms(seed, rows=1500):
    """On stormy days flow and surge rise together, and on calm days they move apart."""
    rng = np.random.default_rng(seed)
    stormy = pv.Bicop(pv.BicopFamily.gumbel, 0, np.array([[STORMY_THETA]]))
    calm = pv.Bicop(pv.BicopFamily.gaussian, 0, np.array([[CALM_CORRELATION]]))
    days = [copula.sample(rows, seeds=[seed + 1, at]) for at, copula in enumerate((stormy, calm))]
    pairs = np.where(rng.random((rows, 1)) < STORMY_SHARE, *days)
    return pd.DataFrame(np.c_[pairs, rng.random(rows)], columns=["flow", "surge", "wind"])


def storm_tail(quantile):
    stormy, calm = gumbel_tail(quantile, STORMY_THETA), gaussian_tail(quantile, CALM_CORRELATION)
    return STORMY_SHARE * stormy + (1 - STORMY_SHARE) * calm


def storm_trial(seed, quantiles):
    """For each quantile: the ratio to the truth, whether it warned, and the ratio after advice."""
    frame = storms(seed)
    fit, advised = truncopt.fit(frame), truncopt.fit(frame, families="parametric")
    found = []
    for quantile in quantiles:
        events, truth = both_above(quantile, fit.variables), storm_tail(quantile)
        first, warned = with_warnings(fit.probability, events)
        last = advised.probability(events) if warned else first
        found.append((first.probability / truth, bool(warned), last.probability / truth))
    return found


class GaussianTotal:
    """A total of a random Gaussian vine, given exact values of some variables, in closed form."""

    def __init__(self, size, seed, conditions=0):
        self.fit, covariance = gaussian_vine(size, min(size, 4), seed)
        rng, variables = np.random.default_rng(seed), self.fit.variables
        weights = rng.uniform(0.5, 1.5, size)
        given, values = rng.choice(size, conditions, replace=False), rng.uniform(-2, 2, conditions)
        slopes = np.linalg.solve(covariance[np.ix_(given, given)], covariance[given])
        self.means, self.covariance = values @ slopes, covariance - covariance[given].T @ slopes
        self.weights, self.total = weights, dict(zip(variables, weights, strict=True))
        self.mean, self.spread = weights @ self.means, np.sqrt(weights @ self.covariance @ weights)
        self.options = {
            "given": {variables[at]: value for at, value in zip(given, values, strict=True)},
            "margins": dict.fromkeys(variables, stats.norm()),
        }

    def risk(self, quantile, **options):
        return self.fit.risk(self.total, quantile, **self.options, **options)

    def truth(self, quantile):
        """The value at risk, the expected shortfall and the contributions."""
        score = stats.norm.ppf(quantile)
        beyond = np.sign(score) * stats.norm.pdf(score) / min(quantile, 1 - quantile)
        parts = self.weights * (self.means + self.covariance @ self.weights / self.spread * beyond)
        return self.mean + score * self.spread, parts.sum(), parts
