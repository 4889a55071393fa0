"""One vine under conditions: how likely they are, and draws that meet them.

Only the core matters to the conditions: the smallest vine that holds them. It is sampled by
importance, unless all its weights are equal. The other variables follow from it exactly.
"""

import math
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from ..errors import TruncOptError
from ..estimators.sample import Floats
from ..structure import Levels
from ..tables.table import effective_rows
from .order import drawing_order
from .proposal import learned
from .scales import Margins, Span
from .walk import NOTHING, Walk, is_drawn, walked

ROWS_AT_ONCE = 5000
MOST_TRIED = 400_000
LEAST_WORTH = 0.1  # of the draws
MOST_STRAINED = 0.02


class Estimate(NamedTuple):
    """Of the conditions' chance, or their density on the copula scale."""

    log: float
    relative_error: float
    strained: float  # the share of it that rests on scores which were cut off


class Conditioned:
    def __init__(
        self,
        levels: Levels,
        spans: Mapping[str, Span],
        margins: Margins,
        rng: np.random.Generator,
        watched: Collection[str] = (),
    ) -> None:
        """The core holds the `watched` variables too."""
        urgency = dict.fromkeys(watched, 1)
        urgency |= {name: 2 if is_drawn(name, spans, margins) else 3 for name in spans}
        self._steps = drawing_order(levels, urgency)
        end = max((at + 1 for at, s in enumerate(self._steps) if s.name in urgency), default=0)
        self._core, self._spans, self._margins, self._rng = self._steps[:end], spans, margins, rng
        size = sum(is_drawn(step.name, spans, margins) for step in self._core)
        self._proposal, self.exact = learned(lambda noise: self._walk(noise).log_weights, size, rng)

    def estimate(
        self, relative_error: float, log_factor: Callable[[Walk], Floats] | None = None
    ) -> Estimate:
        """To about that error, if the budget allows. `log_factor` weighs each row further."""
        logs, strained = np.empty(0), np.empty(0, bool)
        while True:
            walk = self._tried(max(ROWS_AT_ONCE, min(len(logs) // 2, 50_000)))
            logs = np.append(logs, walk.log_weights + (log_factor(walk) if log_factor else 0))
            strained, weights = np.append(strained, walk.strained), softmax(logs)
            error = float(np.std(weights * len(logs)) / math.sqrt(len(logs)))
            if error <= relative_error or len(logs) >= MOST_TRIED or logs.max() < NOTHING / 2:
                mean = float(logsumexp(logs)) - math.log(len(logs))
                return Estimate(mean, error, float(weights @ strained))

    def draw(self, rows: int) -> tuple[dict[str, Floats], float]:
        """Each variable's scores, and how many independent draws they are worth."""
        core, worth = self._resampled(rows)
        walk = Walk(self._steps, self._margins, rows)
        for step in self._steps:
            if step.name in core:
                walk.set(step, core[step.name], self._spans.get(step.name))
            else:
                walk.draw(step, self._rng.standard_normal(rows))
        if self._spans and np.count_nonzero(walk.strained) > MOST_STRAINED * rows + 1:
            raise impossible()
        return walk.scores, worth

    def _walk(self, noise: Floats) -> Walk:
        return walked(self._core, self._spans, self._margins, noise)

    def _tried(self, rows: int) -> Walk:
        noise, correction = self._proposal.draw(rows, self._rng)
        walk = self._walk(noise)
        walk.log_weights += correction
        return walk

    def _resampled(self, rows: int) -> tuple[dict[str, Floats], float]:
        """Systematically, from so many weighted rows that few are taken twice."""
        walks = [self._tried(rows if self.exact else max(rows, ROWS_AT_ONCE))]
        while True:
            logs = np.concatenate([walk.log_weights for walk in walks])
            if logs.max() < NOTHING / 2:
                raise impossible()
            if self.exact:
                return walks[0].scores, rows
            weights, needed = softmax(logs), max(rows, ROWS_AT_ONCE // 5)
            # Aim at one effective row a draw, and settle for half where that is dear.
            share = effective_rows(weights) / needed
            if share >= (1 if len(logs) < 1.5 * needed else 0.5) or len(logs) >= MOST_TRIED:
                break
            walks.append(self._tried(ROWS_AT_ONCE))
        places = (np.arange(rows) + self._rng.random()) / rows
        taken = np.searchsorted(weights.cumsum()[:-1], places)
        worth = min(rows**2 / float((np.bincount(taken) ** 2).sum()), effective_rows(weights))
        if worth < LEAST_WORTH * rows or effective_rows(weights) < ROWS_AT_ONCE / 25:
            raise TruncOptError(
                f"Under these conditions {rows} draws would be worth only {worth:.0f} independent "
                "ones, which is too poor a sample. Give fewer conditions, or milder ones."
            )
        taken = self._rng.permutation(taken)
        names = walks[0].scores
        return {n: np.concatenate([walk.scores[n] for walk in walks])[taken] for n in names}, worth


def impossible() -> TruncOptError:
    return TruncOptError(
        "The model finds these conditions all but impossible together: one has a chance under "
        "1e-10 given the others, and that cannot be computed. Give fewer, or milder ones."
    )
