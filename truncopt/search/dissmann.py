"""The standard selection (Dissmann, Brechmann, Czado and Kurowicka, 2013): each tree is the
maximum spanning tree on the absolute Kendall's tau of its conditional pairs."""

import math
from functools import partial

import numpy as np
from pyvinecopulib.utils import wdm
from scipy.special import ndtr

from ..estimators.base import Estimator, Node, Tree, columns_of
from ..estimators.copula import Column, ExactCopulas
from ..margins.pseudo_observations import Sample
from ..settings import Progress
from ..structure import Forest
from .trees import BATCH, join_all, possible_joins, stage_above


def dissmann_tree(copulas: Estimator, tree: Tree, progress: Progress) -> Tree:
    assert isinstance(copulas, ExactCopulas)
    joins = possible_joins(tree)
    taus: list[float] = []
    for start in range(0, len(joins), BATCH):
        progress(stage_above(joins), start, len(joins))
        part = joins[start : start + BATCH]
        taus += copulas.spread(
            partial(_strength, copulas.sample),
            [(*j, *a) for j, a in zip(part, copulas.arguments(part), strict=True)],
        )
    forest: Forest[int] = Forest()
    ranked = (joins[index] for index in np.argsort(np.negative(taus), kind="stable"))
    return join_all(
        copulas, [(a, b) for a, b in ranked if forest.connect(a.mask, b.mask)], progress
    )


def _strength(sample: Sample, join: tuple[Node, Node, Column, Column]) -> float:
    a, b, *columns = join
    first, second = (np.atleast_2d(ndtr(column)).mean(axis=0, dtype=float) for column in columns)
    weights = np.empty(0) if sample.weights is None else sample.weights
    if sample.present is not None:
        if sample.present[columns_of(a.mask ^ b.mask)].all(axis=0).sum() < sample.fewest_in_common:
            return -1.0
        rows = np.asarray(sample.present[columns_of(a.mask | b.mask)].all(axis=0))
        if rows.sum() < sample.fewest_in_common:
            return 0.0
        first, second, weights = first[rows], second[rows], weights[rows[: len(weights)]]
    tau = float(wdm(first, second, "kendall", weights))
    return abs(tau) if math.isfinite(tau) else 0.0
