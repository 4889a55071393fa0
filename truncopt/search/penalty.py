"""What a quick pilot says of chance: what a parameter must gain, and how many trees are real."""

import math
from collections import Counter

import numpy as np
from scipy.special import expit, logit, logsumexp, softmax

from .._support.arrays import Floats
from ..bicop.families import FAMILIES, ROTATIONLESS, Families, Penalty
from ..estimators.base import Estimator, Join, Tree
from ..estimators.tabulated import TabulatedCopulas
from ..margins.pseudo_observations import Sample
from ..settings import Progress, Settings
from .anneal import annealed
from .trees import (
    NEIGHBOURS,
    Shape,
    Step,
    best_tree,
    built,
    grow,
    join_all,
    promising_joins,
    shape_of,
    siblings,
    spanning,
)

SHARES = np.geomspace(0.002, 0.998, 40)  # of dependent pairs, all equally likely beforehand
CONVINCING = 2.0  # a log Bayes factor
PILOT_EFFORT = 0.3
ABOVE_BIC, SURCHARGE = 2.0, 1.0  # nats


def copula_pilot(sample: Sample, *, smooth: bool) -> TabulatedCopulas:
    """It never chooses independence, so that every pair has a Bayes factor."""
    return TabulatedCopulas(sample, Families(tuple(FAMILIES)), Penalty(_bic(sample)), smooth=smooth)


def charge_for(sample: Sample, settings: Settings, progress: Progress) -> Penalty:
    """Under "auto", parameters cost more where few pairs depend, and so do rare families."""
    bic = _bic(sample)
    if settings.criterion != "auto":
        return Penalty(bic, bic) if settings.criterion == "bic" else Penalty()
    _, above = _low_pairs(copula_pilot(sample, smooth=False), progress)
    share = float(softmax(_likelihoods(_figures(above)[2])) @ SHARES)
    each = 1 + (1 - share) ** 1.5 * (bic + ABOVE_BIC - 1)
    families = Families.named(settings.families or "all")
    pilot = TabulatedCopulas(sample, families, Penalty(each))
    first, above = _low_pairs(pilot, progress)
    seen = Counter(pilot.families_of(first + above))
    odds = {
        name: (seen[name] + 1) / (1 if name in ROTATIONLESS else 2) for name in families.parametric
    }
    tolls = {name: math.log(max(odds.values()) / own) for name, own in odds.items()}
    return Penalty(each, tolls=tolls, surcharge=SURCHARGE)


def choose_level(
    step: Step, pilot: Estimator, *, charge: float, seed: int | None, progress: Progress
) -> Shape:
    """Add trees while they are worth it. With a `seed`, annealing first tries to do without."""
    vine = [step(pilot, pilot.leaves, progress)]

    def worth_another() -> bool:
        offered = join_all(pilot, promising_joins(pilot, vine[-1]), progress)
        possible = sum(math.comb(len(group), 2) for group in siblings(vine[-1]).values())
        return _worth_a_tree(offered, possible - len(offered), charge)

    while len(vine) + 1 < min(len(pilot.leaves), pilot.rows - 2) and worth_another():
        if seed is not None and len(vine) > 1:
            effort = PILOT_EFFORT / len(vine)
            shape = annealed(pilot, vine, effort=effort, seed=(seed, len(vine)), progress=progress)
            vine = built(pilot, shape, progress)
            if not worth_another():
                break
        vine.append(step(pilot, vine[-1], progress))
    return shape_of(vine)


def _bic(sample: Sample) -> float:
    return max(math.log(sample.effective_rows) / 2, 1)


def _low_pairs(pilot: Estimator, progress: Progress) -> tuple[Tree, Tree]:
    """The best first tree, and pairs that the next two could link; of two variables, their own."""
    vine = grow(best_tree, pilot, min(3, len(pilot.leaves)), progress)
    above = [node for tree in vine for node in join_all(pilot, _fair_joins(tree), progress)]
    return vine[0], above or vine[0]


def _fair_joins(tree: Tree) -> list[Join]:
    """Among many siblings, some that are chosen without a look at the data."""
    return [
        (node, other)
        for group in siblings(tree).values()
        for at, node in enumerate(group, 1)
        for other in group[at : at + NEIGHBOURS // 2]
    ]


def _worth_a_tree(offered: Tree, screened_out: int, charge: float) -> bool:
    """These pairs depend more than by chance, and their best tree should gain on new rows.

    There a true dependence keeps its gain less a nat for each parameter, and a false one loses it.
    """
    likelihoods = _likelihoods(_figures(offered)[2]) + screened_out * np.log1p(-SHARES)
    if logsumexp(likelihoods) - math.log(len(SHARES)) <= CONVINCING:
        return False
    gains, parameters, factors = _figures(spanning(offered))
    true = expit(factors + logit(softmax(likelihoods) @ SHARES))
    kept = true * (gains - parameters) - (1 - true) * gains
    return bool(kept[gains > charge * parameters].sum() > 0)


def _figures(nodes: Tree) -> tuple[Floats, Floats, Floats]:
    """Gains in nats, parameters, and log Bayes factors against independence, after Schwarz."""
    figures = [(n.gain, n.effective_rows, n.parameters) for n in nodes if n.parameters]
    bits, rows, parameters = np.reshape(figures, (-1, 3)).T
    gains = bits * rows * math.log(2)
    return gains, parameters, gains - parameters * np.log(rows) / 2


def _likelihoods(factors: Floats) -> Floats:
    """Of each share of dependent pairs, against none."""
    return np.array([np.logaddexp(np.log1p(-s), np.log(s) + factors).sum() for s in SHARES])
