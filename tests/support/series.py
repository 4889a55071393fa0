"""Rows along which nothing changes, and rows in which one pair's dependence takes a step."""

import numpy as np
import pandas as pd
import pyvinecopulib as pv
from scipy.signal import lfilter

from tests.support.samples import names


def chain(size, correlation=0.6):
    """The correlations of a Markov chain."""
    return correlation ** np.abs(np.subtract.outer(np.arange(size), np.arange(size)))


def gaussian(rng, rows, correlations):
    return rng.multivariate_normal(
        np.zeros(len(correlations)), correlations, rows, method="cholesky"
    )


def heavy_tailed(rng, rows, correlations):
    return gaussian(rng, rows, correlations) / np.sqrt(rng.chisquare(4, (rows, 1)))


def zero_inflated(rng, rows, correlations):
    return np.maximum(gaussian(rng, rows, correlations) - 0.25, 0)


def autoregressive(memory):
    def draw(rng, rows, correlations):
        return lfilter([1], [1, -memory], gaussian(rng, rows + 100, correlations), axis=0)[100:]

    return draw


def clayton(rng, rows, correlations):
    """A chain with a tau of 0.6, whatever the correlations."""
    size, bicop = len(correlations), pv.Bicop(pv.BicopFamily.clayton, 0, np.array([[3.0]]))
    structure = pv.DVineStructure(list(range(1, size + 1)), 1)
    vinecop = pv.Vinecop.from_structure(structure, pair_copulas=[[bicop] * (size - 1)])
    return vinecop.inverse_rosenblatt(rng.random((rows, size)))


ROWS = {
    "Gaussian": gaussian,
    "heavy-tailed": heavy_tailed,
    "zero-inflated": zero_inflated,
    "AR(0.5)": autoregressive(0.5),
    "Clayton": clayton,
}


def framed(values):
    return pd.DataFrame(values, columns=names(values.shape[1]))


def given_the_rest(correlations, a, b, partial):
    precision = np.linalg.inv(correlations)
    precision[a, b] = precision[b, a] = -partial * np.sqrt(precision[a, a] * precision[b, b])
    covariance = np.linalg.inv(precision)
    return covariance / np.sqrt(np.outer(*[covariance.diagonal()] * 2))


def given_the_one_between(correlations, a, b, partial):
    """The chain becomes a vine with one edge in its second tree."""
    local = correlations[a : b + 1, a : b + 1].copy()
    local[0, 2] = local[2, 0] = local[0, 2] + partial * (1 - local[0, 1] ** 2)
    precision = np.linalg.inv(correlations)
    precision[a : b + 1, a : b + 1] += np.linalg.inv(local)
    precision[a : b + 1, a : b + 1] -= np.linalg.inv(correlations[a : b + 1, a : b + 1])
    return np.linalg.inv(precision)


# The correlations before, how they change, and in which two columns.
STEPS = {
    "independent columns": (chain(10, 0), given_the_rest, 2, 6),
    "chain, given the one between": (chain(10), given_the_one_between, 3, 5),
    "chain, given the rest": (chain(10, 0.5), given_the_rest, 3, 5),
    "chain's ends, given the rest": (chain(10), given_the_rest, 0, 9),
}


def stepped(rng, case, rows=1200, partial=0.3):
    """The rows, and the names of the pair."""
    before, change, a, b = STEPS[case]
    halves = (gaussian(rng, rows // 2, c) for c in (before, change(before, a, b, partial)))
    frame = framed(np.vstack(list(halves)))
    return frame, {frame.columns[a], frame.columns[b]}
