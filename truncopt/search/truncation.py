"""Choosing the level by mBICV, on an estimator that is quick and has a likelihood."""

import math
from random import Random

from ..criterion import mbicv
from ..estimators.base import Estimator, Vine
from ..settings import Progress
from .anneal import anneal
from .trees import Step

PILOT_EFFORT = 0.2


def choose_level(
    step: Step, pilot: Estimator, *, rows: float, rng: Random | None, progress: Progress
) -> int:
    """Add trees while mBICV falls. With `rng`, then drop trees while annealing makes it up."""
    highest = min(len(pilot.leaves), pilot.rows - 2)
    vine = [step(pilot, pilot.leaves, progress)]
    while len(vine) + 1 < highest:
        higher = [*vine, step(pilot, vine[-1], progress)]
        if criterion(higher, rows) >= criterion(vine, rows):
            break
        vine = higher
    if rng is None:
        return len(vine) + 1
    best, level = math.inf, len(vine) + 1
    while vine:
        vine = anneal(pilot, vine, effort=PILOT_EFFORT, rng=rng, progress=progress)[0]
        vine = best_cut(vine, rows)
        if criterion(vine, rows) >= best:
            break
        best, level, vine = criterion(vine, rows), len(vine) + 1, vine[:-1]
    return level


def best_cut(vine: Vine, rows: float) -> Vine:
    return min((vine[: top + 1] for top in range(len(vine))), key=lambda cut: criterion(cut, rows))


def criterion(vine: Vine, rows: float) -> float:
    return mbicv(
        loglik=sum(node.gain * node.effective_rows for tree in vine for node in tree) * math.log(2),
        parameters=sum(node.parameters for tree in vine for node in tree),
        dependent=[sum(node.parameters > 0 for node in tree) for tree in vine],
        rows=rows,
        variables=len(vine[0]) + 1,
    )
