"""Finds pairs whose dependence rises and falls, which no parametric pair copula can describe.

The correlation ratio is the share of one variable's variance that the means within bins of the
other explain. Where the dependence is monotone, it is close to the squared correlation.
"""

import numpy as np

from .._support.arrays import Floats
from ..margins.pseudo_observations import Sample
from ..structure import Forest

BINS = 8
# The share of the variance that the correlation ratio must explain beyond the correlation.
LEAST_EXCESS = 0.05
# That share times the number of rows is about chi-squared, with BINS - 2 degrees of freedom, if the
# dependence is linear. Chance passes this value for one pair in 200 million.
LEAST_STATISTIC = 50.0


def missed_non_monotone_pair(sample: Sample, first_tree: list[tuple[int, int]]) -> bool:
    """Whether the first tree lacks a pair whose dependence rises and falls.

    A pair counts if its correlation ratio exceeds that of an edge on the path between its two ends.
    A vine of monotone copulas can itself give distant pairs a weak dependence that rises and falls.
    Those pairs would not enter a maximum spanning tree, so they do not count.
    """
    ratio, linear = _shares_explained(sample)
    least = max(LEAST_EXCESS, LEAST_STATISTIC / sample.effective_rows)
    # A straight line gives under half of what the bins explain.
    found = np.argwhere(ratio - linear > np.fmax(linear, least)).tolist()
    strength = np.fmax(ratio, ratio.T)
    edges = {frozenset(edge) for edge in first_tree}
    pairs = [*first_tree, *((a, b) for a, b in found if a != b)]
    forest: Forest[int] = Forest()
    return any(
        forest.connect(a, b) and frozenset((a, b)) not in edges
        for a, b in sorted(pairs, key=lambda pair: -strength[pair])
    )


def _shares_explained(sample: Sample) -> tuple[Floats, Floats]:
    """Two matrices: the correlation ratios, binned by the first index, and squared correlations."""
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
    return ratio, linear
