"""Tables with ties and gaps, and their likelihood by pyvinecopulib alone."""

import numpy as np
import pandas as pd
import pyvinecopulib as pv
from scipy.stats import norm, poisson, rankdata

from tests.support.samples import names
from tests.support.simulation import random_vinecop, simulate


def zeros(share):
    return lambda normal: np.maximum(normal - norm.ppf(share), 0)


def counts(mean):
    return lambda normal: poisson.ppf(norm.cdf(normal), mean)


# Each turns standard normal values into a column of that kind.
KINDS = {f"{share}% zeros": zeros(share / 100) for share in (5, 10, 15, 20, 50, 70, 90)} | {
    "30% at a cap": lambda normal: np.minimum(normal, norm.ppf(0.7)),
    "Poisson(1)": counts(1),
    "Poisson(10)": counts(10),
    "binary": lambda normal: (normal > 0) * 1.0,
    "binary, 10% ones": lambda normal: (normal > norm.ppf(0.9)) * 1.0,
    "rounded to 1 sd": np.round,
    "rounded to 0.25 sd": lambda normal: np.round(4 * normal),
}


def chain(correlation, rows=2000, size=5, seed=0):
    """Normal columns, each correlated so much with the one before it."""
    lags = np.abs(np.subtract.outer(range(size), range(size)))
    noise = np.random.default_rng(seed).normal(size=(rows, size))
    return pd.DataFrame(noise @ np.linalg.cholesky(correlation**lags).T, columns=names(size))


def tied(kind, frame):
    return pd.DataFrame(KINDS[kind](frame.to_numpy()), columns=frame.columns)


def latent_vine(size, rows, seed=0):
    """Normal columns from a random vine of level 4, with tails and asymmetry."""
    return simulate(random_vinecop(size, 4, seed), rows, seed).apply(norm.ppf)


def gappy(frame, share, seed=0):
    return frame.mask(np.random.default_rng(seed).random(frame.shape) < share)


def copula_scale(frame, discrete):
    """pyvinecopulib's layout: each column's F, then F just below for the discrete ones."""
    rows = len(frame)
    at = [
        rankdata(frame[n], "max") / rows if n in discrete else rankdata(frame[n]) / (rows + 1)
        for n in frame
    ]
    below = [(rankdata(frame[name], "min") - 1) / rows for name in frame if name in discrete]
    return np.asfortranarray(np.column_stack([*at, *below]))


def chain_bits(frame, correlation):
    """The discrete likelihood of the true Gaussian chain, in bits a row."""
    size, copula = frame.shape[1], pv.Bicop(pv.BicopFamily.gaussian, 0, np.array([[correlation]]))
    model = pv.Vinecop.from_structure(
        structure=pv.DVineStructure(list(range(1, size + 1)), 1),
        pair_copulas=[[copula] * (size - 1)],
        var_types=["d"] * size,
    )
    return model.loglik(copula_scale(frame, list(frame))) / len(frame) / np.log(2)
