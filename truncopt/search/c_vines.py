"""Search for C-vines, in which each tree is a star, by a beam search over the sequence of roots."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import combinations
from typing import NamedTuple

from ..estimators.base import Estimator, Join, Node, Tree, Vine
from ..settings import Progress
from .constrained_trees import Priorities
from .constraints import Constraints
from .trees import join_all

FEW_VARIABLES = 6  # With up to this many, the beam holds every sequence of roots.


class _Start(NamedTuple):
    """The lower trees of a C-vine, and their total priority."""

    vine: Vine
    total: float


def beam_width(estimator: Estimator, effort: float) -> int:
    """The width at which the search makes about as many evaluations as annealing would."""
    size = len(estimator.leaves)
    if size <= FEW_VARIABLES:
        return math.factorial(size)
    return math.ceil(2 * effort * estimator.evaluations_per_edge / size)


def c_vines(
    estimator: Estimator,
    priorities: Priorities,
    constraints: Constraints,
    *,
    level: int,
    width: int,
    progress: Progress,
) -> list[Vine]:
    """Up to `width` C-vines, of which the first has the highest total priority.

    With a width of 1, each root is the variable with the highest sum of priorities, which is the
    rule of Czado, Schepsmeier and Min (2012).
    """
    beam = [_Start([], 0.0)]
    for trees in range(1, level):
        options = []
        for start in beam:
            lower = start.vine[-1] if start.vine else estimator.leaves
            for centre, total in _star_totals(lower, priorities, constraints).items():
                options.append((start.total + total, start, lower, centre))
        options.sort(key=lambda option: -option[0])
        if trees + 1 < level:
            # Other orders of the same roots lead to much the same trees above, so they come last.
            seen: Counter[int] = Counter()
            repeats = []
            for *_, centre in options:
                repeats.append(seen[centre.mask])
                seen[centre.mask] += 1
            options = [options[i] for i in sorted(range(len(options)), key=repeats.__getitem__)]
        beam = []
        for total, start, lower, centre in options[:width]:
            star = join_all(estimator, _star(lower, centre), progress)
            beam.append(_Start([*start.vine, star], total))
    return [start.vine for start in beam]


def best_star(
    lower: Tree, priorities: Callable[[list[Join]], Iterable[float]], constraints: Constraints
) -> list[Join]:
    """The next tree of a C-vine with the highest total priority, or no joins if none is allowed."""
    totals = _star_totals(lower, priorities, constraints)
    return _star(lower, max(totals, key=totals.__getitem__)) if totals else []


def _star_totals(
    lower: Tree, priorities: Callable[[list[Join]], Iterable[float]], constraints: Constraints
) -> dict[Node, float]:
    """For each cluster that may be the centre of the next tree, the total priority of its joins."""
    roots = lower[0].mask & lower[1].mask
    allowed = constraints.allowed_roots(roots.bit_count() + len(lower), roots)
    totals = {node: 0.0 for node in lower if (node.mask ^ roots).bit_length() - 1 in allowed}
    joins = [(a, b) for a, b in combinations(lower, 2) if a in totals or b in totals]
    for join, priority in zip(joins, priorities(joins) if joins else [], strict=True):
        for node in totals.keys() & join:
            totals[node] += priority
    return totals


def _star(lower: Tree, centre: Node) -> list[Join]:
    return [(centre, node) for node in lower if node is not centre]
