"""The chance of events given conditions: that of both, over that of the conditions alone.

Each is estimated from rows that meet it, so a rare event takes no longer than a common one.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from scipy.special import logsumexp, softmax

from .._support.arrays import Floats
from .._support.keywords import check_known, picked
from .._support.workers import one_blas_thread
from ..errors import TruncOptError
from ..margins.base import Margins
from ..margins.reading import read_margins
from ..settings import Progress, whole
from ..structure import Levels
from ..tables.options import ReadOptions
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

Region = dict[str, ScoreInterval]
AIM, WORST = 0.004, 0.1  # relative errors


def probability(
    model: Model,
    event: Conditions,
    given: Conditions,
    options: Mapping[str, Any],
    progress: Progress,
    *,
    any_of: bool,
) -> Probability:
    check_known(options, WhatIfOptions)
    model, seed = model.at(options.get("level")), whole("`--seed`", options.get("seed", 0), least=0)
    events, conditions = (
        parse_conditions(event, model.variables),
        [*chain(*parse_conditions(given, model.variables))],
    )
    if not events:
        raise TruncOptError("A probability needs an event. Add one, as in `--event 'flow>900'`.")
    named = {condition.name for condition in chain(conditions, *events)}
    margins = _margins(model, named, options)
    known, each = (
        score_intervals(conditions, margins),
        [score_intervals(e, margins) for e in events],
    )
    for name, interval in chain.from_iterable(intervals.items() for intervals in each):
        if interval.is_point:
            raise TruncOptError(f"One exact value of {name!r} has no chance. Ask for a range.")
    ways = [w for e in ([[e] for e in each] if any_of else [each]) if (w := _joined(known, e))]
    question = _question(events, conditions, any_of=any_of)
    if not ways or known in ways:
        return Probability(float(bool(ways)), 0.0, float(bool(ways)) or None, question=question)
    rng, aim, found = np.random.default_rng(seed), AIM * math.sqrt(min(len(model.vines), 9)), []
    for done, levels in enumerate(model.vines):
        progress("Estimating", done, len(model.vines))
        with one_blas_thread():
            alone = ConditionalSampler(levels, known, margins, rng).estimate(aim)
            found.append((_union(levels, ways, margins, aim, rng), alone))
    return _answer(found, question)


def _margins(model: Model, named: set[str], options: Mapping[str, Any]) -> Margins:
    """Only those of the named and the discrete variables bear on the answer."""
    source, reading = options.get("margins"), picked(options, ReadOptions)
    needed = [name for name in model.variables if name in named or name in model.settings.discrete]
    return read_margins(source, model.variables, model.settings, reading, needed)


def _joined(known: Region, events: Sequence[Region]) -> Region | None:
    """None if they rule each other out."""
    joined = dict(known)
    for name, interval in chain.from_iterable(intervals.items() for intervals in events):
        if not (both := interval.within(joined.get(name, ScoreInterval()))):
            return None
        joined[name] = both
    return joined


def _union(
    levels: Levels, ways: Sequence[Region], margins: Margins, aim: float, rng: np.random.Generator
) -> Estimate:
    """The sum over the ways, in which a row counts less for each other way that it meets too."""

    def share(rows: WeightedRows) -> Floats:
        met = [
            np.all([(s.low <= rows.scores[n]) & (rows.scores[n] <= s.high) for n, s in way], axis=0)
            for way in map(dict.items, ways)
        ]
        return np.asarray(-np.log(np.maximum(np.sum(met, axis=0), 1)))

    of_interest, each = set(chain(*ways)), aim * math.sqrt(len(ways))
    vines = (ConditionalSampler(levels, way, margins, rng, of_interest) for way in ways)
    return _sum([vine.estimate(each, share) for vine in vines])


def _sum(estimates: Sequence[Estimate]) -> Estimate:
    logs, errors, clipped = np.transpose(estimates)
    shares = softmax(logs)
    return Estimate(float(logsumexp(logs)), math.hypot(*shares * errors), float(shares @ clipped))


def _answer(found: Sequence[tuple[Estimate, Estimate]], question: str) -> Probability:
    both, alone = (_sum(estimates) for estimates in zip(*found, strict=True))
    if is_impossible(min(both.log, alone.log)) or max(both.clipped, alone.clipped) > MOST_CLIPPED:
        raise impossible()
    if (error := math.hypot(both.relative_error, alone.relative_error)) > WORST:
        raise TruncOptError(
            f"The estimate would be off by {error:.0%} or more. Give fewer or milder conditions."
        )
    chance, *single = (math.exp(min(a.log - b.log, 0)) for a, b in [(both, alone), *found])
    lowest, highest = (min(single), max(single)) if single[1:] else (None, None)
    error *= chance * (error > 1e-12)
    return Probability(
        chance, error, 1 / chance if chance > 1e-300 else None, lowest, highest, question
    )


def _question(events: list[list[Condition]], given: list[Condition], *, any_of: bool) -> str:
    asked = (" or " if any_of else " and ").join(" and ".join(map(str, e)) for e in events)
    return f"{asked} | {', '.join(map(str, given))}" if given else asked
