"""One vine under conditions that involve a total, by importance sampling.

The conditions on single variables are met as `ConditionalSampler` meets them. The noise that drives
it is then shifted, in stages, until it leads to the totals that matter. For a range of the total,
rows outside it get no weight. For an exact total, the last of its variables in the sampling order
takes the one value that completes the sum, and the row is weighted by the density of that value.
"""

import math
from collections.abc import Callable, Collection

import numpy as np
from scipy.special import softmax

from .._support.arrays import Flags, Floats
from .._support.normal import LOG_IMPOSSIBLE
from ..errors import TruncOptError
from ..margins.base import LARGEST_SCORE, Margins
from ..structure import Levels
from ..vine.evaluator import Interval, WeightedRows
from .importance_sampling import ConditionalSampler
from .score_intervals import ScoreInterval
from .shifts import ShiftMixture
from .totals import TOTAL, Region, Total

# These trade time against the variance of an estimate, and were chosen by judgement.
BASE_ROWS = 2000
ROWS_PER_DIMENSION = 20
# Each stage is fitted to this share of its rows, those that come closest to the target.
CLOSEST_SHARE = 0.1
FEWEST_CLOSEST = 5
MOST_STAGES = 16
STAGES_AT_TARGET = 2

# Gives the least and the greatest total to aim at, from a stage's totals and log-weights.
Target = Callable[[Floats, Floats], tuple[float, float]]


def sampler_for(
    levels: Levels,
    region: Region,
    margins: Margins,
    total: Total | None,
    rng: np.random.Generator,
    of_interest: Collection[str] = (),
) -> ConditionalSampler:
    """The sampler for a region. Its rows hold the total if that is restricted or of interest."""
    if total and (TOTAL in region or TOTAL in of_interest):
        return TotalSampler(levels, region, total, rng, of_interest)
    return ConditionalSampler(levels, region, margins, rng, of_interest)


class TotalSampler(ConditionalSampler):
    """Samples a vine given conditions. Beside the variables' scores, its rows hold the total."""

    def __init__(
        self,
        levels: Levels,
        region: Region,
        total: Total,
        rng: np.random.Generator,
        of_interest: Collection[str] = (),
    ) -> None:
        self._total, self._range = total, region.get(TOTAL, ScoreInterval())
        boxes = {name: interval for name, interval in region.items() if name != TOTAL}
        continuous = total.continuous(boxes) if self._range.is_point else []
        of_interest = {*of_interest, *total.coefficients} - {TOTAL}
        super().__init__(levels, boxes, total.margins, rng, of_interest, last=continuous)
        self._boxes = boxes
        self._completing = self._completing_variable(continuous) if self._range.is_point else None
        self._shifts: ShiftMixture | None = None
        if TOTAL in region:
            self.exact = False
            self._adapt(lambda totals, log_weights: (self._range.low, self._range.high))

    def aim_at_tail(self, log_probability: float, *, upper: bool) -> None:
        """Adapt to the tail of the total that has this probability together with the conditions."""
        sign = 1 if upper else -1

        def tail(totals: Floats, log_weights: Floats) -> tuple[float, float]:
            order = np.argsort(-sign * totals)
            logs = np.where(self._in_range(totals), log_weights, LOG_IMPOSSIBLE)[order]
            beyond = np.logaddexp.accumulate(logs) - math.log(len(logs))
            start = totals[order[np.searchsorted(beyond[:-1], log_probability)]]
            start = float(np.clip(start, self._range.low, self._range.high))
            return (start, self._range.high) if upper else (self._range.low, start)

        self._adapt(tail)

    def weighted_rows(self, rows: int) -> WeightedRows:
        return self.with_terms(rows)[0]

    def with_terms(self, rows: int) -> tuple[WeightedRows, Floats]:
        """Weighted rows, and the terms of their totals."""
        if self._shifts:
            standard, log_ratios = self._shifts.draw(rows, self._rng)
        else:
            standard, log_ratios = (
                self._rng.standard_normal((len(self._drawn), rows)),
                np.zeros(rows),
            )
        noise, more_ratios = self._proposed_noise(standard)
        found = self._transformed(noise)
        terms = self._total.terms(found.scores, self._boxes)
        if self._completing:
            found = self._completed(self._completing, noise, terms)
            totals = np.full(rows, self._range.low)
        else:
            totals = terms.sum(axis=0)
        found.scores[TOTAL] = totals
        meets = True if self._completing else self._in_range(totals)
        log_weights = np.where(meets, found.log_weights + log_ratios + more_ratios, LOG_IMPOSSIBLE)
        return found._replace(log_weights=log_weights), terms

    def _in_range(self, totals: Floats) -> Flags:
        return np.asarray((self._range.low <= totals) & (totals <= self._range.high))

    def _completing_variable(self, continuous: Collection[str]) -> str:
        """The last of the total's variables in the sampling order that has no given value."""
        free = [
            name
            for name in self.marginal.order
            if name in self._total.coefficients
            and self._boxes.get(name, ScoreInterval()).value is None
        ]
        if not free or free[-1] not in continuous:
            raise TruncOptError(
                "One exact total cannot be met here, since some of its variables are discrete or "
                "fixed. Give a narrow range instead, with one condition for each end."
            )
        return free[-1]

    def _completed(self, name: str, noise: Floats, terms: Floats) -> WeightedRows:
        """Make the rows again, with the value of `name` that gives the total, and mend `terms`."""
        coefficient, margin = self._total.coefficients[name], self._total.margins[name]
        position = list(self._total.coefficients).index(name)
        terms[position] = self._range.low - np.delete(terms, position, axis=0).sum(axis=0)
        values = terms[position] / coefficient
        scores, allowed = margin.cell(values)[0], self._boxes.get(name, ScoreInterval())
        possible = (allowed.low < scores) & (scores < allowed.high) & (abs(scores) < LARGEST_SCORE)
        scores = np.where(possible, scores, 0.0)
        found = self._transformed(noise, {name: Interval(scores, scores)})
        log_density = np.where(possible, margin.log_density(values), LOG_IMPOSSIBLE)
        log_density = np.fmax(log_density - math.log(abs(coefficient)), LOG_IMPOSSIBLE)
        return found._replace(log_weights=found.log_weights + log_density)

    def _adapt(self, target: Target) -> None:
        """Move the shifts towards a target in stages, as the cross-entropy method does."""
        if not (size := len(self._drawn)):
            return
        shifts, stages_at_target = self._shifts or ShiftMixture.initial(size), 0
        for _ in range(MOST_STAGES):
            standard, log_ratios = shifts.draw(BASE_ROWS + ROWS_PER_DIMENSION * size, self._rng)
            noise, more_ratios = self._proposed_noise(standard)
            found = self._transformed(noise)
            totals = self._total.terms(found.scores, self._boxes).sum(axis=0)
            log_weights = found.log_weights + log_ratios + more_ratios
            low, high = target(totals, log_weights)
            closest = _closest(np.maximum(np.maximum(low - totals, totals - high), 0))
            shifts = shifts.fitted(standard[:, closest], softmax(log_weights[closest]), self._rng)
            lower, upper = np.quantile(totals, [CLOSEST_SHARE, 1 - CLOSEST_SHARE])
            stages_at_target += low <= upper and lower <= high
            if stages_at_target == STAGES_AT_TARGET:
                break
        if self._completing:  # Its noise is not used, so a shift would only add to the variance.
            shifts = shifts.unshifted_in(self._drawn.index(self._completing))
        self._shifts = shifts


def _closest(distances: Floats) -> Flags:
    """The rows that come closest to the target, and all that have reached it.

    Ties at the limit are left out if possible. A total that is mostly zero would else never move.
    """
    limit = np.quantile(distances, CLOSEST_SHARE)
    closer = distances < limit
    return np.asarray(closer if closer.sum() >= FEWEST_CLOSEST else distances <= limit)
