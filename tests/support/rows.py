"""Known vines as fits, and the closed forms of a Gaussian vine with gaps."""

import numpy as np
import pandas as pd
import pyvinecopulib as pv
from scipy import stats

import truncopt
from tests.support.samples import names
from truncopt.settings import Settings


def fit_of(vinecop, discrete=()):
    levels = truncopt.read_vine(vinecop, names=names(vinecop.dim)).levels
    return truncopt.Fit(levels, Settings(method="imported", discrete=tuple(discrete)))


def gaussian_vine(size, level, seed=0):
    """A fit and its correlation matrix, which comes from pyvinecopulib's own transform."""
    rng = np.random.default_rng(seed)
    structure = pv.RVineStructure.sample(size, seeds=[seed + 1])
    structure.truncate(level - 1)
    copulas = [
        [
            pv.Bicop(pv.BicopFamily.gaussian, 0, np.array([[rng.uniform(-0.9, 0.9) * 0.8**tree]]))
            for _ in range(size - 1 - tree)
        ]
        for tree in range(level - 1)
    ]
    vinecop = pv.Vinecop.from_structure(structure, pair_copulas=copulas)
    root = stats.norm.ppf(vinecop.inverse_rosenblatt(stats.norm.cdf(np.eye(size))))
    return fit_of(vinecop), root.T @ root


def normal_margins(fit):
    return dict.fromkeys(fit.variables, stats.norm())


def normal_rows(correlation, rows, missing=0.0, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.multivariate_normal(np.zeros(len(correlation)), correlation, rows)
    values[rng.random(values.shape) < missing] = np.nan
    return pd.DataFrame(values, columns=names(len(correlation)), index=np.arange(rows)[::-1] * 3)


def conditional_normal(correlation, row):
    """The mean and covariance of all cells, given those that are known."""
    known = ~np.isnan(row)
    slopes = np.linalg.solve(correlation[np.ix_(known, known)], correlation[known]).T
    return slopes @ row[known], correlation - slopes @ correlation[known]


def normal_logpdf(correlation, row):
    known = ~np.isnan(row)
    if not known.any():
        return 0.0
    return stats.multivariate_normal(cov=correlation[np.ix_(known, known)]).logpdf(row[known])
