"""Put conditions on the scale of their variables' normal scores."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..errors import TruncOptError, quoted
from ..margins.base import Margin, Margins, Uniform
from .conditions import Condition

BEYOND = "For tails beyond a table, Python takes a SciPy distribution as a margin."


class ScoreInterval(NamedTuple):
    """The scores between which a variable lies, and its value if that was given."""

    low: float = -math.inf
    high: float = math.inf
    value: float | None = None

    @property
    def is_point(self) -> bool:
        return self.low == self.high

    def within(self, other: "ScoreInterval") -> "ScoreInterval | None":
        """What both allow."""
        low, high = max(self.low, other.low), min(self.high, other.high)
        if self.is_point != other.is_point:
            point, wide = (self, other) if self.is_point else (other, self)
            return point if wide.low < point.low < wide.high else None
        if low < high or self[:2] == other[:2]:
            return ScoreInterval(low, high, other.value if self.value is None else self.value)
        return None


def score_intervals(conditions: Iterable[Condition], margins: Margins) -> dict[str, ScoreInterval]:
    intervals: dict[str, ScoreInterval] = {}
    for condition in conditions:
        name, interval = condition.name, _interval(condition, margins[condition.name])
        if not (both := interval.within(intervals.get(name, ScoreInterval()))):
            raise TruncOptError(f"No value of {name!r} meets all its conditions. Widen them.")
        intervals[name] = both
    return intervals


def _interval(condition: Condition, margin: Margin) -> ScoreInterval:
    relation, (value, is_quantile) = condition.relation, _number(condition, margin)
    if is_quantile or not margin.labels:
        _check_covered(condition, value, margin, is_quantile=is_quantile)
    if is_quantile:
        score = float(ndtri(value))
        value = float(margin.values(np.array([score]))[0])
    if is_quantile and not margin.is_atom(value):
        upper, lower, point = score, score, (score, score)
    else:
        (upper, lower), point = margin.cell(value), margin.point(value)  # type: ignore[assignment]
    if relation == "=" and point:
        return ScoreInterval(*point, value)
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
    raise TruncOptError(
        f"No value in the margin of {condition.name!r}, which runs from {margin.ends[0]:g} to "
        f"{margin.ends[1]:g}, meets {str(condition)!r}. Choose values that occur. {BEYOND}"
    )


def _number(condition: Condition, margin: Margin) -> tuple[float, bool]:
    """The condition's value on the margin's scale, and whether it is a quantile's probability."""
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
    low, high = margin.quantiles if is_quantile else margin.ends
    if low <= number <= high:
        return
    if isinstance(margin, Uniform):
        raise TruncOptError(
            f"{str(condition)!r} is not on the copula scale, from 0 to 1. "
            "For your own units, add `--margins DATA`."
        )
    mark = "q" if is_quantile else ""
    raise TruncOptError(
        f"{str(condition)!r} lies outside its margin, which covers {mark}{low:.6g} to "
        f"{mark}{high:.6g}. Stay within that, or leave that end open. {BEYOND}"
    )
