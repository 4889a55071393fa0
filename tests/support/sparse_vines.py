"""Random vines with independence copulas, and the exact independences of the Gaussian ones."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from truncopt import PairCopula
from truncopt.structure import with_copulas
from truncopt.vine.vinecopulib import to_vinecop

from .samples import random_levels


def sparse_vine(size, level, share, seed, family="gaussian"):
    """About `share` of its edges are independence copulas."""
    rng = np.random.default_rng([seed, size, int(100 * share)])
    levels = random_levels(size, level, seed)

    def copula():
        if rng.random() < share:
            return PairCopula("indep", 0, (), 0)
        if family == "gaussian":
            return PairCopula(family, 0, (rng.uniform(0.3, 0.7) * rng.choice([-1, 1]),), 1)
        return PairCopula(family, int(rng.choice([0, 90, 180])), (rng.uniform(1, 2),), 1)

    return with_copulas(levels, {cluster.pair: copula() for cluster in levels.clusters()})


def correlation_of(levels):
    """From pyvinecopulib's inverse Rosenblatt transform, which is linear in normal scores."""
    factor = ndtri(to_vinecop(levels).inverse_rosenblatt(ndtr(np.eye(len(levels.variables)))))
    return pd.DataFrame(factor.T @ factor, levels.variables, levels.variables)


def is_zero_partial(correlation, a, b, given):
    at = [correlation.index.get_loc(name) for name in (a, b, *given)]
    precision = np.linalg.inv(correlation.to_numpy()[np.ix_(at, at)])
    return abs(precision[0, 1]) / np.sqrt(precision[0, 0] * precision[1, 1]) < 1e-10


def statements(names):
    """Every pair with every set of other variables, the smaller sets first."""
    for a, b in combinations(names, 2):
        rest = [name for name in names if name not in (a, b)]
        for count in range(len(rest) + 1):
            for given in combinations(rest, count):
                yield a, b, given
