"""Finds pairs whose dependence rises and falls, which no parametric pair copula can describe.

The correlation ratio is the share of one variable's variance that the means within bins of the
other explain. Where the dependence is monotone, it is close to the squared correlation.
"""

import numpy as np

from ..margins.pseudo_observations import Sample

BINS = 8
# The share of the variance that the correlation ratio must explain beyond the correlation.
LEAST_EXCESS = 0.05
# That share times the number of rows is about chi-squared, with BINS - 2 degrees of freedom, if the
# dependence is linear. Chance passes this value for one pair in 200 million.
LEAST_STATISTIC = 50.0


def non_monotone_pairs(sample: Sample) -> set[int]:
    """The bit masks of the pairs in which a straight line gives under half of what bins explain."""
    uniforms = sample.uniforms
    weights = np.ones(len(uniforms)) if sample.weights is None else sample.weights
    weights = (weights / weights.sum())[:, None]
    centred = np.nan_to_num(uniforms - 0.5)  # A gap then adds nothing to any sum.
    standardised = centred / np.sqrt(np.fmax((weights * centred**2).sum(axis=0), 1e-12))
    linear = ((weights * standardised).T @ standardised) ** 2
    ratio = np.zeros_like(linear)
    bins = np.floor(uniforms * BINS)
    for number in range(BINS):
        inside = weights * (bins == number)
        ratio += (inside.T @ standardised) ** 2 / np.fmax(inside.sum(axis=0), 1e-12)[:, None]
    least = max(LEAST_EXCESS, LEAST_STATISTIC / sample.effective_rows)
    found = np.argwhere(ratio - linear > np.fmax(linear, least)).tolist()
    return {1 << a | 1 << b for a, b in found if a != b}
