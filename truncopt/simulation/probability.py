"""Estimate P(event | conditions) as P(event and conditions) / P(conditions).

Both terms are estimated by importance sampling from rows that meet them, so a rare event takes no
longer than a common one. In a mixture, each term is summed over the vines before the division.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from scipy.special import logsumexp, softmax

from .._support.arrays import Floats
from .._support.keywords import check_known
from .._support.workers import one_blas_thread
from ..errors import TruncOptError
from ..margins.base import Margins
from ..settings import Progress, whole
from ..structure import Levels
from ..vine.evaluator import WeightedRows
from .conditions import Condition, Conditions, parse_conditions
from .importance_sampling import (
    MOST_CLIPPED,
    ConditionalSampler,
    Estimate,
    impossible,
    is_impossible,
)
from .query import Model, Probability, WhatIfOptions
from .score_intervals import ScoreInterval, score_intervals

# A region is a box: an interval of normal scores for each variable that it restricts.
Region = dict[str, ScoreInterval]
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


def probability(
    model: Model,
    event: Conditions,
    given: Conditions,
    options: Mapping[str, Any],
    progress: Progress,
    *,
    any_of: bool,
) -> Probability:
    """Estimate the probability that all the events occur, or with `any_of` at least one."""
    check_known(options, WhatIfOptions)
    model = model.at(options.get("level"))
    seed = whole("`--seed`", options.get("seed", 0), least=0)
    events = parse_conditions(event, model.variables)
    conditions = list(chain(*parse_conditions(given, model.variables)))
    if not events:
        raise TruncOptError("A probability needs an event. Add one, as in `--event 'flow>900'`.")
    named = {condition.name for condition in chain(conditions, *events)}
    margins = _margins(model, named, options)
    known = score_intervals(conditions, margins)
    event_regions = [score_intervals(comparisons, margins) for comparisons in events]
    for name, interval in chain.from_iterable(region.items() for region in event_regions):
        if interval.is_point:
            raise TruncOptError(f"One exact value of {name!r} has probability 0. Ask for a range.")
    # Together with the conditions, the event is a union of regions.
    alternatives = [[region] for region in event_regions] if any_of else [event_regions]
    intersections = (_intersection(known, alternative) for alternative in alternatives)
    regions = [region for region in intersections if region]
    question = _question(events, conditions, any_of=any_of)
    if not regions:  # The conditions rule the event out.
        return Probability(0.0, 0.0, None, question=question)
    if known in regions:  # The conditions imply the event.
        return Probability(1.0, 0.0, 1.0, question=question)

    rng = np.random.default_rng(seed)
    aim = AIMED_RELATIVE_ERROR * math.sqrt(min(len(model.vines), MOST_VINES_AVERAGED))
    estimates = []
    for done, levels in enumerate(model.vines):
        progress("Estimating", done, len(model.vines))
        with one_blas_thread():
            marginal = ConditionalSampler(levels, known, margins, rng).estimate(aim)
            joint = _estimate_union(levels, regions, margins, aim, rng)
        estimates.append((joint, marginal))
    return _ratio(estimates, question)


def _margins(model: Model, named: set[str], options: Mapping[str, Any]) -> Margins:
    """Read the margins that bear on the answer: those of named and of discrete variables."""
    needed = [name for name in model.variables if name in named or name in model.settings.discrete]
    return model.read_margins(options, needed)


def _intersection(known: Region, events: Sequence[Region]) -> Region | None:
    """Intersect the conditions with the events. Return None if they rule each other out."""
    joined = dict(known)
    for name, interval in chain.from_iterable(intervals.items() for intervals in events):
        if not (both := interval.within(joined.get(name, ScoreInterval()))):
            return None
        joined[name] = both
    return joined


def _estimate_union(
    levels: Levels,
    regions: Sequence[Region],
    margins: Margins,
    aim: float,
    rng: np.random.Generator,
) -> Estimate:
    """Estimate the probability of a union of regions, which may overlap.

    Each region is sampled on its own, and a row that lies in k of the regions counts 1 / k. This is
    the estimator of Karp and Luby (1983).
    """

    def log_share(rows: WeightedRows) -> Floats:
        inside = [_lies_in(rows, region) for region in regions]
        return np.asarray(-np.log(np.maximum(np.sum(inside, axis=0), 1)))

    of_interest = set(chain(*regions))
    aim_of_each = aim * math.sqrt(len(regions))
    estimates = []
    for region in regions:
        sampler = ConditionalSampler(levels, region, margins, rng, of_interest)
        estimates.append(sampler.estimate(aim_of_each, log_share))
    return _sum(estimates)


def _lies_in(rows: WeightedRows, region: Region) -> Any:
    within = [
        (interval.low <= rows.scores[name]) & (rows.scores[name] <= interval.high)
        for name, interval in region.items()
    ]
    return np.all(within, axis=0)


def _sum(estimates: Sequence[Estimate]) -> Estimate:
    """Add independent estimates, and propagate their errors."""
    logs, errors, clipped = np.transpose(estimates)
    shares = softmax(logs)
    return Estimate(float(logsumexp(logs)), math.hypot(*shares * errors), float(shares @ clipped))


def _ratio(by_vine: Sequence[tuple[Estimate, Estimate]], question: str) -> Probability:
    """Divide the joint probability by that of the conditions, or refuse a poor estimate."""
    joint, marginal = (_sum(estimates) for estimates in zip(*by_vine, strict=True))
    clipped = max(joint.clipped, marginal.clipped)
    if is_impossible(min(joint.log, marginal.log)) or clipped > MOST_CLIPPED:
        raise impossible()
    error = math.hypot(joint.relative_error, marginal.relative_error)
    if error > LARGEST_RELATIVE_ERROR:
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
