"""Empirical Bayes shrinkage of the correlations that a tree could hold (Stephens, 2017).

Each pair's z statistic is taken to be its true value plus standard normal noise. The true values
come from a mixture of centred normals, whose shares are estimated from pairs that were not chosen
for their strength. A posterior mean under that prior stays right for the pairs that were.
"""

import math

import numpy as np
from scipy.special import ndtr, softmax

from .._support.arrays import Floats, effective_sample_size
from .._support.normal import mean_scores

# The variances of the mixture's parts. The first part is the pairs with no correlation at all.
VARIANCES = np.append(0, 4.0 ** np.arange(10))
# A few pairs cannot tell no correlation from weak ones, so three parts start with a pair each.
# No other part is ruled out, since a selected pair may be far stronger than all the unselected.
PSEUDO_COUNTS = np.where(VARIANCES <= 4, 1.0, 0.01)
EM_STEPS = 50
HIGHEST_CORRELATION = 0.999999


def z_statistic(first: Floats, second: Floats, weights: Floats | None) -> float:
    """Fisher's z of two columns' normal scores, over its standard error under independence."""
    x, y = (c if c.ndim == 1 else mean_scores(*ndtr(c)) for c in (first, second))
    complete = np.isfinite(x + y)
    x, y = x[complete], y[complete]
    weights = np.ones(len(x)) if weights is None else weights[complete]
    spread = math.sqrt((weights @ x**2) * (weights @ y**2))
    if not spread:
        return 0.0
    correlation = np.clip(weights @ (x * y) / spread, -HIGHEST_CORRELATION, HIGHEST_CORRELATION)
    return math.atanh(correlation) * math.sqrt(max(effective_sample_size(weights) - 3, 0))


def shrinkage_factors(z: Floats, unselected: Floats) -> Floats:
    """For each z statistic, the ratio of its posterior mean to itself."""
    log_shares = np.zeros(len(VARIANCES))
    for _ in range(EM_STEPS):
        log_shares = np.log(_memberships(unselected, log_shares).sum(axis=0) + PSEUDO_COUNTS)
    return np.asarray(_memberships(z, log_shares) @ (VARIANCES / (1 + VARIANCES)))


def _memberships(z: Floats, log_shares: Floats) -> Floats:
    """The probability that each z comes from each part of the mixture."""
    log_densities = -(z[:, None] ** 2 / (1 + VARIANCES) + np.log1p(VARIANCES)) / 2
    return np.asarray(softmax(log_shares + log_densities, axis=1))
