"""Estimate a quantile of a total and the mean beyond it, from rows that are aimed at that tail.

The mean is over exactly the tail's probability: where the total has an atom at the quantile, only
the part of it that is needed counts (Acerbi and Tasche, 2002). A variable's contribution is the
mean of its own term over the same rows, so the contributions add up (Euler allocation).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.arrays import Flags, Floats
from ..errors import TruncOptError
from ..settings import Progress, silent
from ..vine.evaluator import WeightedRows
from .extrapolation import CHECKED_ROWS, Extrapolation, extrapolation, of_mixture, tll_edges
from .importance_sampling import (
    FEWEST_ROWS_AT_ONCE,
    MOST_CLIPPED,
    MOST_ROWS_AT_ONCE,
    MOST_ROWS_TRIED,
    ROWS_AT_ONCE,
    impossible,
    is_impossible,
    sum_of,
)
from .query import Model
from .total_sampling import TotalSampler, sampler_for
from .totals import TOTAL, Region, Total

MOST_TERMS = 2**24  # This bounds the memory: the rows, times the variables of the total.
# An answer is refused if the probability beyond its quantile has a larger relative error.
LARGEST_RELATIVE_ERROR = 0.1
# The mean of a term at the quantile is taken from this share of the tail, the part next to it.
NEAREST_SHARE = 0.2


class Tail(NamedTuple):
    """The quantile, the mean beyond it and each term's, with their Monte Carlo standard errors."""

    quantile: float
    quantile_error: float
    mean: float
    mean_error: float
    contributions: Floats
    contribution_errors: Floats
    probability_error: float  # The relative error of the probability beyond the quantile.
    extrapolated: Extrapolation = Extrapolation()
    # The share of the tail in which a variable lies beyond the rows of its empirical margin. Each
    # counts by its spread.
    cut_off: float = 0.0


class _Sample(NamedTuple):
    """Weighted rows. The last two axes of each array are the vines and their rows."""

    terms: Floats
    weights: Floats  # A sum of these is a probability, given the conditions.
    clipped: Flags


def estimate_tail(
    model: Model,
    region: Region,
    total: Total,
    probability: float,
    aim: float,
    rng: np.random.Generator,
    progress: Progress = silent,
) -> Tail:
    """The tail beyond the quantile at `probability`, given the region, to about the error `aim`."""
    upper, size = probability >= 0.5, min(probability, 1 - probability)
    count = len(model.vines)
    samplers: list[TotalSampler] = []
    masses = []
    for levels in model.vines:
        progress("Finding the tail", len(samplers), count)
        conditions = sampler_for(levels, region, total.margins, total, rng)
        masses.append(conditions.estimate(aim * math.sqrt(count) / 2))
        samplers.append(TotalSampler(levels, region, total, rng))
        samplers[-1].aim_at_tail(masses[-1].log + math.log(size), upper=upper)
    mass = sum_of(masses)
    if is_impossible(mass.log) or mass.clipped > MOST_CLIPPED:
        raise impossible()

    most = min(MOST_ROWS_TRIED, MOST_TERMS // len(total.coefficients)) // count
    more = max(ROWS_AT_ONCE // count, FEWEST_ROWS_AT_ONCE)
    first = [sampler.with_terms(more) for sampler in samplers]
    terms, logs, clipped = _stacked(first)
    while True:
        rows = logs.shape[1]
        sample = _Sample(terms, np.exp(logs - mass.log) / rows, clipped)
        tail, shares = _summarise(sample, total.rounding, size, mass.relative_error, upper=upper)
        # A heavy tail leaves the mean beyond the quantile less certain than the quantile.
        excess = abs(tail.mean - tail.quantile)
        error = max(tail.probability_error, tail.mean_error / (2 * excess) if excess else 0)
        if error <= aim or rows >= most:
            break
        needed = min(int(1.1 * rows * (error / aim) ** 2), most)
        progress("Estimating", rows, needed)
        more = min(
            max(needed - rows, FEWEST_ROWS_AT_ONCE), MOST_ROWS_AT_ONCE // count + 1, 4 * rows
        )
        added = _stacked([sampler.with_terms(more) for sampler in samplers])
        terms, logs, clipped = (
            np.concatenate(both, axis=-1)
            for both in zip((terms, logs, clipped), added, strict=True)
        )
    _check(tail, float((shares * sample.weights * clipped).sum()) / size)
    drawn = [rows for rows, _ in first]
    weights = (shares * sample.weights)[:, : len(drawn[0].log_weights)]
    return tail._replace(
        extrapolated=_extrapolated(model, region, total, samplers, drawn, weights),
        cut_off=_cut_off(total, region, drawn, weights),
    )


def _stacked(drawn: Sequence[tuple[WeightedRows, Floats]]) -> tuple[Floats, Floats, Flags]:
    """The terms, log-weights and clipped rows of all vines, with the vines as next-to-last axis."""
    return (
        np.stack([terms for _, terms in drawn], axis=1),
        np.array([rows.log_weights for rows, _ in drawn]),
        np.array([rows.clipped for rows, _ in drawn]),
    )


def _summarise(
    sample: _Sample, rounding: float, size: float, mass_error: float, *, upper: bool
) -> tuple[Tail, Floats]:
    """The tail of probability `size`, and the share with which each row belongs to it.

    `mass_error` is the relative error of the conditions' probability, which divides all weights.
    """
    sign, weights = 1 if upper else -1, sample.weights
    depths = sign * sample.terms.sum(axis=0)  # The tail is where these are largest.
    counted = weights > 0
    if not weights.sum() > size / 2:
        raise impossible()
    order = np.argsort(-depths[counted])
    descending, beyond = depths[counted][order], weights[counted][order].cumsum()

    def depth_at(probability: float) -> float:
        return float(descending[np.searchsorted(beyond[:-1], probability)])

    def standard_error(values: Floats) -> float:
        """That of the weighted sum of the values, divided by the size of the tail."""
        return math.sqrt((weights * values).var(axis=1).sum() * weights.shape[1]) / size

    start = depth_at(size)
    inside, on_edge = depths > start + rounding, abs(depths - start) <= rounding
    shares = inside + on_edge * (size - weights[inside].sum()) / weights[on_edge].sum()
    in_tail = shares * weights / size
    excess = np.where(inside, depths - start, 0)
    mean_excess = float((in_tail * excess).sum())
    error = math.hypot(standard_error(shares), mass_error)
    # Woodruff's (1952) interval: two standard errors of the probability to either side.
    quantile_error = (depth_at(size * (1 - 2 * error)) - depth_at(size * (1 + 2 * error))) / 4
    nearest = in_tail * (depths <= depth_at(size * (1 - NEAREST_SHARE)))
    contributions = (sample.terms * in_tail).sum(axis=(1, 2))
    at_start = (sample.terms * nearest).sum(axis=(1, 2)) / nearest.sum()
    contribution_errors = [
        math.hypot(standard_error(shares * (term - there)), (mean - there) * mass_error)
        for term, there, mean in zip(sample.terms, at_start, contributions, strict=True)
    ]
    tail = Tail(
        quantile=sign * start,
        quantile_error=quantile_error,
        mean=sign * (start + mean_excess),
        mean_error=math.hypot(standard_error(excess), mean_excess * mass_error),
        contributions=contributions,
        contribution_errors=np.array(contribution_errors),
        probability_error=error,
    )
    return tail, shares


def _check(tail: Tail, clipped: float) -> None:
    if clipped > MOST_CLIPPED:
        raise impossible()
    if tail.probability_error > LARGEST_RELATIVE_ERROR:
        raise TruncOptError(
            f"The probability beyond this quantile of the total would be off by "
            f"{tail.probability_error:.0%} or more. Give a milder quantile, or fewer conditions."
        )


def _extrapolated(
    model: Model,
    region: Region,
    total: Total,
    samplers: Sequence[TotalSampler],
    drawn: Sequence[WeightedRows],
    weights: Floats,
) -> Extrapolation:
    """How much of the tail lies beyond the data of a `tll` pair copula."""
    asked = {*region, *total.coefficients} - {TOTAL}
    fixed = [name for name, interval in region.items() if interval.is_point]
    found = []
    for at, levels in enumerate(model.vines):
        edges, rows = tll_edges(levels, asked, fixed), np.flatnonzero(weights[at])[:CHECKED_ROWS]
        scores = {name: column[rows] for name, column in drawn[at].scores.items()}
        vine, fitted_rows = samplers[at].marginal, model.fitted_rows[at]
        found.append(extrapolation(vine, edges, scores, weights[at, rows], fitted_rows))
    return of_mixture(found)


def _cut_off(total: Total, region: Region, drawn: Sequence[WeightedRows], weights: Floats) -> float:
    outside = np.array([total.beyond_margins(rows.scores, region) for rows in drawn])
    return float((outside * weights).sum() / weights.sum()) if weights.any() else 0.0
