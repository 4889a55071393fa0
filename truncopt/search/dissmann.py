"""The standard selection of Dissmann, Brechmann, Czado and Kurowicka (2013).

Each tree is the maximum spanning tree on the absolute Kendall's tau of its conditional pairs.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from pyvinecopulib.utils import wdm
from scipy.special import ndtr

from ..estimators.base import Estimator, Join, Node, Tree, columns_of
from ..estimators.copula import Column, ExactCopulas
from ..margins.pseudo_observations import Sample
from ..settings import Progress
from ..structure import Forest
from .trees import BATCH, join_all, possible_joins, stage_name


def dissmann_tree(copulas: Estimator, tree: Tree, progress: Progress) -> Tree:
    """The next tree above `tree`, with its pair copulas fitted."""
    joins = possible_joins(tree)
    taus = _absolute_taus(copulas, joins, progress)
    forest: Forest[int] = Forest()
    ranked = (joins[index] for index in np.argsort(np.negative(taus), kind="stable"))
    return join_all(
        copulas, [(a, b) for a, b in ranked if forest.connect(a.mask, b.mask)], progress
    )


def remembered_taus(
    copulas: Estimator, progress: Progress
) -> Callable[[Sequence[Join]], list[float]]:
    """A function that gives the absolute Kendall's tau of joins, and computes each only once."""
    known: dict[Join, float] = {}

    def taus(joins: Sequence[Join]) -> list[float]:
        new = [join for join in joins if join not in known]
        known.update(zip(new, _absolute_taus(copulas, new, progress), strict=True))
        return [known[join] for join in joins]

    return taus


def _absolute_taus(copulas: Estimator, joins: list[Join], progress: Progress) -> list[float]:
    assert isinstance(copulas, ExactCopulas)
    taus: list[float] = []
    for start in range(0, len(joins), BATCH):
        progress(stage_name(joins), start, len(joins))
        part = joins[start : start + BATCH]
        taus += copulas.spread(
            partial(_absolute_tau, copulas.sample),
            [
                (*join, *columns)
                for join, columns in zip(part, copulas.arguments(part), strict=True)
            ],
        )
    return taus


def _absolute_tau(sample: Sample, join: tuple[Node, Node, Column, Column]) -> float:
    """The absolute Kendall's tau of a conditional pair, with discrete values at their midpoints.

    It is 0 if the cluster has too few complete rows. If even the pair has too few, it is −1, so
    that the pair is chosen last.
    """
    a, b, *columns = join
    first, second = (np.atleast_2d(ndtr(column)).mean(axis=0, dtype=float) for column in columns)
    weights = np.empty(0) if sample.weights is None else sample.weights
    if sample.present is not None:
        if sample.present[columns_of(a.mask ^ b.mask)].all(axis=0).sum() < sample.fewest_in_common:
            return -1.0
        rows = np.asarray(sample.present[columns_of(a.mask | b.mask)].all(axis=0))
        if rows.sum() < sample.fewest_in_common:
            return 0.0
        first, second = first[rows], second[rows]
        if sample.weights is not None:
            weights = weights[rows]
    tau = float(wdm(first, second, "kendall", weights))
    return abs(tau) if math.isfinite(tau) else 0.0
