"""The quick pilot fit from which the penalty and the truncation level are chosen.

The pairs that a tree could link are modelled as a mixture: an unknown share of them is dependent,
and the rest are independent. Each pair's Bayes factor against independence comes from the
approximation of Schwarz (1978), and together they give a posterior for the share.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from .._support.arrays import Floats
from ..bicop.families import FAMILIES, Families, Penalty
from ..estimators.base import Tree
from ..estimators.tabulated import TabulatedCopulas
from ..margins.pseudo_observations import Sample

# The prior of the share of dependent pairs gives each of these values the same probability.
SHARES = np.geomspace(0.002, 0.998, 40)


class PairStatistics(NamedTuple):
    """One entry for each pair that has a copula with parameters."""

    logliks: Floats
    parameters: Floats
    log_bayes_factors: Floats


def bic_penalty(sample: Sample) -> float:
    """BIC's penalty per parameter in nats, but no less than AIC's."""
    return max(math.log(sample.effective_rows) / 2, 1)


def copula_pilot(sample: Sample, *, smooth: bool) -> TabulatedCopulas:
    """An estimator that never chooses independence, so that every pair has a Bayes factor."""
    families = Families(tuple(FAMILIES))
    return TabulatedCopulas(sample, families, Penalty(bic_penalty(sample)), smooth=smooth)


def pair_statistics(nodes: Tree) -> PairStatistics:
    figures = [(n.gain, n.effective_rows, n.parameters) for n in nodes if n.parameters]
    bits, rows, parameters = np.reshape(figures, (-1, 3)).T
    logliks = bits * rows * math.log(2)
    return PairStatistics(logliks, parameters, logliks - parameters * np.log(rows) / 2)


def share_logliks(nodes: Tree) -> Floats:
    """The log-likelihood of each of the SHARES, relative to that of no dependent pair."""
    factors = pair_statistics(nodes).log_bayes_factors
    return np.array([np.logaddexp(np.log1p(-s), np.log(s) + factors).sum() for s in SHARES])


def posterior_mean_share(logliks: Floats) -> float:
    """The posterior mean of the share of dependent pairs, from `share_logliks`."""
    return float(softmax(logliks) @ SHARES)
