"""Turn conditions in the user's units into intervals of normal scores, through the margins.

An exact value of a continuous variable becomes a single score. An atom, which is a value with a
positive probability, becomes the whole interval of scores that lead to it.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..errors import TruncOptError, quoted
from ..margins.base import Margin, Margins, Uniform
from .conditions import Condition

TAIL_ADVICE = (
    "For tails beyond a table, fit with `--margins auto`. "
    "Python also takes a SciPy distribution as a margin."
)


class OutOfRange(TruncOptError):
    """A condition lies beyond its margin, so that either all values meet it or none does."""

    always_met = False

    @classmethod
    def of(cls, condition: Condition, message: str, *, above: bool) -> "OutOfRange":
        """The error for a condition whose value is `above` the margin, or else below it."""
        error = cls(message)
        error.always_met = ("<" if above else ">") in condition.relation
        return error


class ScoreInterval(NamedTuple):
    """The normal scores between which a variable lies, and its value if that was given."""

    low: float = -math.inf
    high: float = math.inf
    value: float | None = None

    @property
    def is_point(self) -> bool:
        return self.low == self.high

    def within(self, other: "ScoreInterval") -> "ScoreInterval | None":
        """Return the intersection with another interval, or None if it is empty."""
        low, high = max(self.low, other.low), min(self.high, other.high)
        if self.is_point != other.is_point:
            point, wide = (self, other) if self.is_point else (other, self)
            return point if wide.low < point.low < wide.high else None
        if low < high or (self.low, self.high) == (other.low, other.high):
            return ScoreInterval(low, high, other.value if self.value is None else self.value)
        return None


def score_intervals(conditions: Iterable[Condition], margins: Margins) -> dict[str, ScoreInterval]:
    """Return, for each variable, the interval that meets all of its conditions."""
    intervals: dict[str, ScoreInterval] = {}
    for condition in conditions:
        name = condition.name
        interval = _interval(condition, margins[name])
        if not (both := interval.within(intervals.get(name, ScoreInterval()))):
            raise TruncOptError(f"No value of {name!r} meets all its conditions. Widen them.")
        intervals[name] = both
    return intervals


def _interval(condition: Condition, margin: Margin) -> ScoreInterval:
    """Return the scores that meet one condition, or refuse a condition that none meets."""
    relation = condition.relation
    value, is_quantile = _number(condition, margin)
    if is_quantile or not margin.labels:
        _check_covered(condition, value, margin, is_quantile=is_quantile)
    if is_quantile:
        score = float(ndtri(value))
        value = float(margin.values(np.array([score]))[0])
    if is_quantile and not margin.is_atom(value):
        upper = lower = score
        point: tuple[float, float] | None = (score, score)
    else:
        upper, lower = margin.cell(value)
        point = margin.point(value)
    if relation == "=" and point:
        return ScoreInterval(*point, value)
    # A strict inequality leaves out the scores of the value itself, from `lower` to `upper`.
    ends = {">": upper, ">=": lower, "<": lower, "<=": upper}
    if relation != "=":
        interval = (
            ScoreInterval(low=ends[relation])
            if ">" in relation
            else ScoreInterval(high=ends[relation])
        )
        if interval.low < interval.high:
            return interval
    if margin.labels:
        raise TruncOptError(
            f"No row in the margin of {condition.name!r} meets {str(condition)!r}. "
            "Choose categories that occur."
        )
    raise OutOfRange(
        f"No value in the margin of {condition.name!r}, which runs from {margin.ends[0]:g} to "
        f"{margin.ends[1]:g}, meets {str(condition)!r}. Choose values that occur. {TAIL_ADVICE}"
    )


def _number(condition: Condition, margin: Margin) -> tuple[float, bool]:
    """Return the condition's value as a number, and whether it is a quantile's probability.

    The number of a category is its position among the margin's labels.
    """
    number, is_quantile = condition.as_number()
    for position, label in enumerate(margin.labels):
        if str(label).strip() == str(condition.value).strip() or (
            label == number and not is_quantile
        ):
            return position, False
    if margin.labels and not is_quantile:
        raise TruncOptError(
            f"{condition.name!r} has no category {condition.value!r}. From the lowest up, its "
            f"categories are {quoted(margin.labels, most=20)}."
        )
    if math.isnan(number):
        raise TruncOptError(
            f"The condition on {condition.name!r} needs a number with a decimal point, such as "
            f"3.2, or a quantile between 0 and 1, such as q0.99, not {condition.value!r}. A label "
            "needs `--margins DATA` in which the column is an ordered category."
        )
    return number, is_quantile


def _check_covered(
    condition: Condition, number: float, margin: Margin, *, is_quantile: bool
) -> None:
    """Refuse a value or a quantile outside the range that the margin covers."""
    low, high = margin.quantiles if is_quantile else margin.ends
    if low <= number <= high:
        return
    if isinstance(margin, Uniform):
        raise TruncOptError(
            f"{str(condition)!r} is not on the copula scale, from 0 to 1. "
            "For your own units, add `--margins DATA`."
        )
    mark = "q" if is_quantile else ""
    raise OutOfRange.of(
        condition,
        f"{str(condition)!r} lies outside its margin, which covers {mark}{low:.6g} to "
        f"{mark}{high:.6g}. Stay within that, or leave that end open. {TAIL_ADVICE}",
        above=number > high,
    )
