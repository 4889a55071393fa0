"""Estimate the top clusters of a vine directly, by removing one variable after another.

Some variable of a cherry tree lies in a single cluster. Given its partners there, it is independent
of all other variables, and without it a cherry tree remains. So this module regresses each variable
on a few others, removes the variables that further regressors would help least, notes their
clusters, and repeats. The clusters that it finds need not fit together into a vine.

No large matrix is inverted, so there may be more variables than rows.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .._support.arrays import Floats
from .._support.linalg import inverses
from ..settings import Progress

Indices = NDArray[np.intp]

# A variable's regression on all others is approximated by one on its partners and this many more.
# On simulated vines, 2 found fewer true clusters, and 8 hardly more.
EXTRA_REGRESSORS = 4
REMOVED_SHARE = 0.1  # The share of the variables that may go before the regressions are repeated.
MOST_NUMBERS = 2**21  # The size of the largest array, which sets how many regressions run at once.


def peeled_clusters(correlation: Floats, level: int, progress: Progress) -> list[list[int]]:
    """As many clusters of `level` variables as a cherry tree has, in the order of their removal.

    The correlation matrix must be positive definite.
    """
    size = len(correlation)
    remaining = np.arange(size)
    clusters = []
    while len(remaining) > level:
        progress("Finding the top clusters", size - len(remaining), size)
        partners, losses = best_partners(correlation[np.ix_(remaining, remaining)], level - 1)
        removed = np.zeros(len(remaining), bool)
        most = math.ceil(REMOVED_SHARE * (len(remaining) - level))
        for variable in np.argsort(losses, kind="stable")[:most]:
            if not removed[partners[variable]].any():
                removed[variable] = True
                clusters.append(remaining[[variable, *partners[variable]]].tolist())
        remaining = remaining[~removed]
    return [*clusters, remaining.tolist()]


def best_partners(correlation: Floats, count: int) -> tuple[Indices, Floats]:
    """For each variable, `count` regressors by stepwise selection, and the loss from using no more.

    The loss is the logarithm of the factor by which the residual variance grows.
    """
    size = len(correlation)
    steps = min(count + EXTRA_REGRESSORS, size - 1)
    blocks = np.array_split(np.arange(size), min(math.ceil(size**2 * steps / MOST_NUMBERS), size))
    chosen = np.concatenate([_forward_selection(correlation, block, steps) for block in blocks])
    return _backward_elimination(correlation, chosen, count)


def _forward_selection(correlation: Floats, targets: Indices, steps: int) -> Indices:
    """For each target, add `steps` times the regressor that explains most of what is left.

    Each array has a row for each target and a column for each candidate. The covariances and
    variances are conditional on that target's regressors so far, and `factors` holds the columns of
    the Cholesky factor that belong to those regressors.
    """
    rows = np.arange(len(targets))
    covariances = correlation[targets]
    variances = np.ones_like(covariances)
    variances[rows, targets] = np.inf  # This marks a variable that is no longer a candidate.
    factors = np.empty((len(targets), steps, len(correlation)))
    chosen = np.empty((len(targets), steps), np.intp)
    for step in range(steps):
        explained = np.where(np.isinf(variances), -1, covariances**2 / variances)
        best = chosen[:, step] = explained.argmax(axis=1)
        spread = np.sqrt(variances[rows, best])[:, None]
        through_earlier = (factors[rows, :step, best][:, None] @ factors[:, :step])[:, 0]
        factor = factors[:, step] = (correlation[best] - through_earlier) / spread
        covariances -= covariances[rows, best][:, None] / spread * factor
        variances -= factor**2
        variances[rows, best] = np.inf
    return chosen


def _backward_elimination(
    correlation: Floats, chosen: Indices, count: int
) -> tuple[Indices, Floats]:
    """Drop each variable's least useful regressor until `count` remain. See `best_partners`.

    The variable comes first in its precision matrix, whose corner is therefore the reciprocal of
    the residual variance. Dropping a regressor leaves the Schur complement of that matrix.
    """
    rows = np.arange(len(chosen))
    members = np.c_[rows, chosen]
    precision = inverses(correlation[members[:, :, None], members[:, None, :]])
    with_all = precision[:, 0, 0].copy()
    kept = np.ones(chosen.shape, bool)
    for _ in range(chosen.shape[1] - count):
        diagonal = np.where(kept, precision.diagonal(axis1=1, axis2=2)[:, 1:], 1)
        weakest = np.where(kept, precision[:, 0, 1:] ** 2 / diagonal, np.inf).argmin(axis=1)
        column = precision[rows, weakest + 1]
        precision -= column[:, :, None] * column[:, None, :] / diagonal[rows, weakest, None, None]
        kept[rows, weakest] = False
    return chosen[kept].reshape(-1, count), np.log(with_all / precision[:, 0, 0])
