"""Choose the truncation level, by adding trees to a pilot fit while the data support them."""

import math

import numpy as np
from scipy.special import expit, logit, logsumexp

from ..estimators.base import Estimator, Tree
from ..settings import Progress
from .anneal import annealed
from .constraints import UNCONSTRAINED, Constraints
from .pilot import SHARES, pair_statistics, posterior_mean_share, share_logliks
from .top_down import better_start
from .trees import (
    NEIGHBOURS,
    Shape,
    Step,
    build_vine,
    join_all,
    maximum_spanning_tree,
    promising_joins,
    shape_of,
    siblings,
)

# The search's constants were tuned on some of the tables in docs/benchmarks.md.
LOG_BAYES_FACTOR_THRESHOLD = 2.0  # A higher one gives fewer spurious trees, and misses weak ones.
PILOT_EFFORT = 0.3  # The effort of a pilot's annealing is this, divided by its number of trees.


def choose_truncation(
    step: Step, pilot: Estimator, *, penalty: float, seed: int | None, progress: Progress
) -> Shape:
    """The pilot's structure, to which `step` has added trees for as long as they were supported.

    `penalty` is in nats per parameter. With a `seed`, a short annealing search precedes each tree
    above the second, since better lower trees may make that tree unnecessary.
    """
    vine = [step(pilot, pilot.leaves, progress)]
    highest_level = min(len(pilot.leaves), pilot.rows - 2)
    while len(vine) + 1 < highest_level and supports_next_tree(pilot, vine[-1], penalty, progress):
        if seed is not None and len(vine) > 1:
            if len(pilot.leaves) > NEIGHBOURS + 1:  # On fewer variables, annealing needs no help.
                vine = better_start(vine, pilot, progress)
            effort = PILOT_EFFORT / len(vine)
            shape = annealed(pilot, vine, effort=effort, seed=(seed, len(vine)), progress=progress)
            vine = build_vine(pilot, shape, progress)
            if not supports_next_tree(pilot, vine[-1], penalty, progress):
                break
        vine.append(step(pilot, vine[-1], progress))
    return shape_of(vine)


def supports_next_tree(
    pilot: Estimator,
    tree: Tree,
    penalty: float,
    progress: Progress,
    constraints: Constraints = UNCONSTRAINED,
) -> bool:
    """Whether a tree should be added above `tree`, which takes two things.

    First, the pairs that it could link must depend more than by chance, as judged by the Bayes
    factor of the mixture in `pilot`. Pairs that screening left out count as independent.

    Second, the best such tree must be expected to gain on new rows. There, a dependent pair keeps
    its log-likelihood less a nat for each parameter, and an independent one loses as much as it
    seemed to gain. Pairs that would not pay their penalty are left out.
    """
    candidates = join_all(pilot, constraints.allowed(promising_joins(pilot, tree)), progress)
    possible = sum(math.comb(len(group), 2) for group in siblings(tree).values())
    screened_out = possible - len(candidates)
    mixture = share_logliks(candidates) + screened_out * np.log1p(-SHARES)
    if logsumexp(mixture) - math.log(len(SHARES)) <= LOG_BAYES_FACTOR_THRESHOLD:
        return False
    logliks, parameters, log_bayes_factors = pair_statistics(maximum_spanning_tree(candidates))
    p_dependent = expit(log_bayes_factors + logit(posterior_mean_share(mixture)))
    expected_gains = p_dependent * (logliks - parameters) - (1 - p_dependent) * logliks
    return bool(expected_gains[logliks > penalty * parameters].sum() > 0)
