"""Search for D-vines, whose first tree is a path, by annealing the order of the variables.

The clusters of a D-vine are the stretches of consecutive variables. A move cuts the path and
rearranges the pieces, as for the travelling salesman, so only the stretches across a cut change.
"""

import math
import random
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, chain, combinations, count, permutations

import numpy as np

from .._support.arrays import Floats
from ..estimators.base import Estimator, Node, Vine
from ..settings import Progress
from .constrained_trees import Priorities, any_vine
from .constraints import Constraints
from .trees import total_score

FEW_VARIABLES = 7  # With up to this many, every order is tried. There are 2,520.
# These trade time against fit, and were set by judgement. The first temperatures are multiples of
# the mean priority of a variable's best pair, and the second of the upper trees' score for each
# variable.
PATH_TEMPERATURES = (0.2, 0.002)
VINE_TEMPERATURES = (0.5, 0.02)
PATH_MOVES_PER_VARIABLE = 1000
VINE_MOVES_PER_VARIABLE = 600
BUDGET_SHARE = 0.5  # Of the evaluations of an unconstrained search, which makes them more quickly.
RANK_DECAY = 0.25  # A partner's probability falls by the factor exp(−RANK_DECAY) with each rank.
MOVES_PER_REPORT = 100

Order = tuple[int, ...]  # The variables along the path, or along a stretch of it.


@dataclass(frozen=True)
class DVineSearch:
    """The searches for a D-vine of `level`. The `priorities` rank the edges of the first tree."""

    estimator: Estimator
    priorities: Priorities
    constraints: Constraints
    level: int
    seed: int
    progress: Progress

    def best_path(self) -> Vine:
        """The D-vine on the path of the highest total priority: a travelling salesman's path."""
        return self._vine(self._best_path)

    def best_vines(self, effort: float) -> list[Vine]:
        """D-vines with a high total score over all their trees, in no particular order."""
        size, start = len(self.estimator.leaves), self.best_path()
        if size <= FEW_VARIABLES:
            return list(map(self._vine, self._all_orders()))
        if self.level == 2:
            return [start]
        budget = self.estimator.evaluations_per_edge * sum(map(len, start)) * BUDGET_SHARE
        scale = abs(sum(n.score for tree in start[1:] for n in tree if not n.barred)) / size
        order = self._anneal(
            self._best_path,
            lambda stretches: total_score([self._nodes(stretches)]),
            longest=self.level,
            temperatures=_cooling(
                VINE_TEMPERATURES,
                scale,
                moves=effort * VINE_MOVES_PER_VARIABLE * size,
                # Each stretch is remembered in both directions.
                budget_spent=lambda: len(self._evaluated) / 2 / (effort * budget),
                progress=self.progress,
            ),
        )
        return [start, self._vine(order)]

    @cached_property
    def _pair_priorities(self) -> Floats:
        leaves = self.estimator.leaves
        matrix = np.full((len(leaves), len(leaves)), -np.inf)
        joins = self.constraints.allowed(combinations(leaves, 2))
        for (a, b), priority in zip(joins, self.priorities(joins), strict=True):
            matrix[a.serial, b.serial] = matrix[b.serial, a.serial] = priority
        return matrix

    @cached_property
    def _best_path(self) -> Order:
        size, matrix = len(self.estimator.leaves), self._pair_priorities.tolist()

        def total(pairs: Iterable[Order]) -> float:
            return float(sum(matrix[a][b] for a, b in pairs))

        if size <= FEW_VARIABLES:
            return max(self._all_orders(), key=lambda order: total(_stretches(order, 2)))
        start = _order_of(any_vine(self.constraints, size, self.level)[0])
        scale = float(np.abs(self._pair_priorities.max(axis=1)).mean())
        moves = PATH_MOVES_PER_VARIABLE * size
        temperatures = _cooling(PATH_TEMPERATURES, scale, moves, lambda: 0, self.progress)
        return self._anneal(start, total, longest=2, temperatures=temperatures)

    def _all_orders(self) -> list[Order]:
        orders = permutations(range(len(self.estimator.leaves)))
        return [o for o in orders if o[0] < o[-1] and self.constraints.allows_path(o, self.level)]

    def _anneal(
        self,
        order: Order,
        total: Callable[[list[Order]], float],
        *,
        longest: int,
        temperatures: Iterable[float],
    ) -> Order:
        """The best order met, by the `total` of its stretches of up to `longest` variables."""
        draw = random.Random(self.seed)
        partners = np.argsort(-self._pair_priorities, axis=1, kind="stable")[:, :-1].tolist()
        best, gained, most_gained = order, 0.0, 0.0
        for temperature in temperatures:
            variable = draw.choice(order)
            partner = partners[variable][int(draw.expovariate(RANK_DECAY)) % (len(order) - 1)]
            if partner == variable:
                continue
            old, new = _move(order, variable, partner, draw)
            moved = tuple(chain(*new))
            if not self.constraints.allows_path(moved, self.level):
                continue
            change = total(_across_cuts(moved, new, longest))
            change -= total(_across_cuts(order, old, longest))
            if change >= temperature * math.log(1 - draw.random()):  # The Metropolis rule.
                order, gained = moved, gained + change
                if gained > most_gained + 1e-12:
                    best, most_gained = order, gained
        return best

    @cached_property
    def _evaluated(self) -> dict[Order, Node]:
        return {(leaf.serial,): leaf for leaf in self.estimator.leaves}

    def _nodes(self, stretches: list[Order]) -> list[Node]:
        """The cluster of each stretch. Its two shorter stretches must be listed or be known."""
        known = self._evaluated
        new: dict[int, list[Order]] = {}
        for stretch in stretches:
            if stretch not in known:
                new.setdefault(len(stretch), []).append(stretch)
        for _, alike in sorted(new.items()):
            nodes = self.estimator.join([(known[s[:-1]], known[s[1:]]) for s in alike])
            for stretch, node in zip(alike, nodes, strict=True):
                known[stretch] = known[stretch[::-1]] = node
        return [known[stretch] for stretch in stretches]

    def _vine(self, order: Order) -> Vine:
        vine = []
        for length in range(2, self.level + 1):
            self.progress(f"Level {length}", 0, 1)
            vine.append(self._nodes(_stretches(order, length)))
        return vine


def _cooling(
    limits: tuple[float, float],
    scale: float,
    moves: float,
    budget_spent: Callable[[], float],
    progress: Progress,
) -> Iterator[float]:
    """A temperature for each move, which falls geometrically until the moves or the budget end."""
    first, last = limits
    for done in count():
        share = max(done / moves, budget_spent())
        if share >= 1:
            return
        if done % MOVES_PER_REPORT == 0:
            progress("Annealing", int(100 * share), 100)
        yield scale * first * (last / first) ** share


def _stretches(order: Order, length: int) -> list[Order]:
    return [order[at : at + length] for at in range(len(order) - length + 1)]


def _across_cuts(order: Order, pieces: list[Order], longest: int) -> list[Order]:
    """The stretches of an order, of up to `longest` variables, that lie in no one of its pieces."""
    spans = {
        (start, end)
        for cut in accumulate(map(len, pieces[:-1]))
        for start in range(max(cut - longest + 1, 0), cut)
        for end in range(cut + 1, min(start + longest, len(order)) + 1)
    }
    return [order[start:end] for start, end in spans]


def _move(
    order: Order, variable: int, partner: int, draw: random.Random
) -> tuple[list[Order], list[Order]]:
    """Bring a variable next to its partner. Return the pieces of the path before and after."""
    at, to = order.index(variable), order.index(partner)
    if at < to:  # The mirror image of the move on the reversed path.
        before, after = _move(order[::-1], variable, partner, draw)
        return [piece[::-1] for piece in before[::-1]], [piece[::-1] for piece in after[::-1]]
    kind = draw.random()
    if kind < 0.3:  # Reverse what lies between them, together with one of the two (2-opt).
        shift = draw.randrange(2)
        head, middle, tail = (
            order[: to + shift],
            order[to + shift : at + shift],
            order[at + shift :],
        )
        return [head, middle, tail], [head, middle[::-1], tail]
    # Move a piece that begins or ends with the variable (or-opt). It is usually a short one.
    length = 1 + (draw.randrange(len(order)) if kind < 0.5 else int(draw.expovariate(1)))
    begins, behind = draw.randrange(2), draw.randrange(2)
    start, end = (at, at + length) if begins else (max(at + 1 - length, to + 1), at + 1)
    head, between = order[: to + behind], order[to + behind : start]
    piece, tail = order[start:end], order[end:]
    turned = piece if begins == behind else piece[::-1]
    return [head, between, piece, tail], [head, turned, between, tail]


def _order_of(path: list[tuple[int, int]]) -> Order:
    """The variables along a first tree that is a path."""
    degrees = Counter(chain(*path))
    others = dict.fromkeys(degrees, 0)  # The masks of each variable's neighbours.
    for a, b in path:
        others[a] |= b
        others[b] |= a
    masks = [0, min(mask for mask, degree in degrees.items() if degree == 1)]
    for _ in path:
        masks.append(others[masks[-1]] ^ masks[-2])
    return tuple(mask.bit_length() - 1 for mask in masks[1:])
