"""Estimate P(event | conditions) as P(event and conditions) / P(conditions).

Both terms are estimated by importance sampling from rows that meet them, so a rare event takes no
longer than a common one. In a mixture, each term is summed over the vines before the division.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from scipy.special import softmax

from .._support.arrays import Floats
from .._support.workers import one_blas_thread
from ..errors import TruncOptError
from ..margins.base import Margins
from ..settings import Progress, silent
from ..structure import Levels
from ..vine.evaluator import WeightedRows
from .answers import Probability
from .conditions import Condition, Conditions, parse_conditions
from .extrapolation import CHECKED_ROWS, Extrapolation, extrapolation, of_mixture, tll_edges
from .importance_sampling import MOST_CLIPPED, Estimate, impossible, is_impossible, sum_of
from .query import Model
from .scenario import ROUGH_ERROR, Question, Scenario
from .score_intervals import OutOfRange, ScoreInterval
from .totals import Region, names_with_total

# Sampling stops at the first relative standard error, and an answer is refused above the second.
# They trade accuracy against time, and were chosen by judgement.
AIMED_RELATIVE_ERROR = 0.004
LARGEST_RELATIVE_ERROR = 0.1
# The errors of a mixture's vines average out, so each may be larger. That is relied on for this
# many vines at most, since a few of them may carry most of the probability.
MOST_VINES_AVERAGED = 9
# A smaller relative error is rounding, and the answer is exact.
ROUNDING_ERROR = 1e-12
# Below this, the return period 1 / probability comes close to overflowing.
SMALLEST_INVERTIBLE = 1e-300


@dataclass(frozen=True)
class ProbabilityQuestion:
    """The probability that all the events occur, or with `any_of` at least one."""

    base: Question
    events: list[list[Condition]]
    any_of: bool

    @classmethod
    def parsed(
        cls,
        model: Model,
        event: Conditions,
        given: Conditions,
        options: Mapping[str, Any],
        *,
        any_of: bool,
    ) -> "ProbabilityQuestion":
        base = Question.parsed(model, given, options)
        events = parse_conditions(event, names_with_total(model.variables, base.coefficients))
        if not events:
            raise TruncOptError(
                "A probability needs an event. Add one, as in `--event 'flow>900'`."
            )
        return cls(base, events, any_of)

    @property
    def names(self) -> set[str]:
        """The variables that the question is about."""
        return self.base.names | {condition.name for condition in chain(*self.events)}

    def figures(self, model: Model, margins: Margins) -> tuple[tuple[float, ...], Extrapolation]:
        """The probability under a refit, roughly."""
        found, extrapolated = self.answer(model, margins, silent, rough=True)
        return (found.probability,), extrapolated

    def answer(
        self, model: Model, margins: Margins, progress: Progress, *, rough: bool = False
    ) -> tuple[Probability, Extrapolation]:
        """Estimate the probability, and how much of it lies beyond the data of a `tll` copula.

        A `rough` answer serves as one of many. It is never refused for being very small.
        """
        scenario = Scenario(model, margins, self.base, rough=rough)
        with one_blas_thread():
            known = scenario.region(self.base.conditions)
            of_events = [_event_region(scenario, event, rough=rough) for event in self.events]
        # Together with the conditions, the event is a union of regions.
        alternatives = [[region] for region in of_events] if self.any_of else [of_events]
        intersections = (_intersection(known, alternative) for alternative in alternatives)
        regions = [region for region in intersections if region is not None]
        question = _question(self.events, self.base.conditions, any_of=self.any_of)
        if not regions:  # The conditions rule the event out.
            return Probability(0.0, 0.0, None, question=question), Extrapolation()
        if known in regions:  # The conditions imply the event.
            return Probability(1.0, 0.0, 1.0, question=question), Extrapolation()

        aim = ROUGH_ERROR if rough else AIMED_RELATIVE_ERROR
        aim *= math.sqrt(min(len(model.vines), MOST_VINES_AVERAGED))
        estimates: list[tuple[Estimate, Estimate]] = []
        extrapolations = []
        for levels, rows in zip(model.vines, model.fitted_rows, strict=True):
            progress("Estimating", len(estimates), len(model.vines))
            with one_blas_thread():
                marginal = scenario.sampler(levels, known).estimate(aim)
                joint, extrapolated = _estimate_union(scenario, levels, rows, regions, aim)
            estimates.append((joint, marginal))
            extrapolations.append(extrapolated)
        found = _ratio(estimates, question, scenario.quantile_error, rough=rough)
        return found, of_mixture(extrapolations)


def _event_region(scenario: Scenario, event: list[Condition], *, rough: bool) -> Region | None:
    """The region of one event. Under a refit's margins, all values may meet it, or none (None)."""
    comparisons = []
    for comparison in event:
        try:
            scenario.region([comparison])
            comparisons.append(comparison)
        except OutOfRange as error:
            if not rough:
                raise
            if not error.always_met:
                return None
    region = scenario.region(comparisons)
    for name, interval in region.items():
        if interval.is_point:
            raise TruncOptError(f"One exact value of {name!r} has probability 0. Ask for a range.")
    return region


def _intersection(known: Region, events: Sequence[Region | None]) -> Region | None:
    """Intersect the conditions with the events. Return None if they rule each other out."""
    joined = dict(known)
    for event in events:
        if event is None:
            return None
        for name, interval in event.items():
            if not (both := interval.within(joined.get(name, ScoreInterval()))):
                return None
            joined[name] = both
    return joined


def _estimate_union(
    scenario: Scenario,
    levels: Levels,
    fitted_rows: float | None,
    regions: Sequence[Region],
    aim: float,
) -> tuple[Estimate, Extrapolation]:
    """Estimate the probability of a union of regions, which may overlap.

    Each region is sampled on its own, and a row that lies in k of the regions counts 1 / k. This is
    the estimator of Karp and Luby (1983).
    """

    def log_share(rows: WeightedRows) -> Floats:
        inside = [_lies_in(rows, region) for region in regions]
        return np.asarray(-np.log(np.maximum(np.sum(inside, axis=0), 1)))

    of_interest = set(chain(*regions))
    fixed = [name for name, interval in regions[0].items() if interval.is_point]
    edges = tll_edges(levels, scenario.variables_of(of_interest), fixed)
    aim_of_each = aim * math.sqrt(len(regions))
    estimates, extrapolations = [], [Extrapolation()]
    for region in regions:
        sampler = scenario.sampler(levels, region, of_interest)
        estimates.append(sampler.estimate(aim_of_each, log_share))
        if edges:
            rows = sampler.weighted_rows(CHECKED_ROWS)
            weights = softmax(rows.log_weights)
            extrapolations.append(
                extrapolation(sampler.marginal, edges, rows.scores, weights, fitted_rows)
            )
    return sum_of(estimates), max(extrapolations)


def _lies_in(rows: WeightedRows, region: Region) -> Any:
    within = [
        (interval.low <= rows.scores[name]) & (rows.scores[name] <= interval.high)
        for name, interval in region.items()
    ]
    return np.all(within, axis=0)


def _ratio(
    by_vine: Sequence[tuple[Estimate, Estimate]], question: str, more_error: float, *, rough: bool
) -> Probability:
    """Divide the joint probability by that of the conditions, or refuse a poor estimate."""
    joint, marginal = (sum_of(estimates) for estimates in zip(*by_vine, strict=True))
    for term in [marginal] if rough else [joint, marginal]:
        if is_impossible(term.log) or term.clipped > MOST_CLIPPED:
            raise impossible()
    error = math.hypot(joint.relative_error, marginal.relative_error, more_error)
    if error > LARGEST_RELATIVE_ERROR and not rough:
        raise TruncOptError(
            f"The estimate would be off by {error:.0%} or more. Give fewer or milder conditions."
        )
    value = _quotient(joint, marginal)
    of_each = [_quotient(*estimates) for estimates in by_vine]
    is_mixture = len(by_vine) > 1
    return Probability(
        probability=value,
        standard_error=error * value if error > ROUNDING_ERROR else 0.0,
        once_in=1 / value if value > SMALLEST_INVERTIBLE else None,
        lowest=min(of_each) if is_mixture else None,
        highest=max(of_each) if is_mixture else None,
        question=question,
    )


def _quotient(joint: Estimate, marginal: Estimate) -> float:
    """Divide two estimates. Their noise must not carry a probability above 1."""
    return math.exp(min(joint.log - marginal.log, 0))


def _question(events: list[list[Condition]], given: list[Condition], *, any_of: bool) -> str:
    """Write the question as it stands inside P(...)."""
    asked = (" or " if any_of else " and ").join(" and ".join(map(str, e)) for e in events)
    return f"{asked} | {', '.join(map(str, given))}" if given else asked
