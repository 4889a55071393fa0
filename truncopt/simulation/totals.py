"""The total: a weighted sum of variables in their own units, for events and conditions."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np
from scipy.special import ndtri

from .._support.arrays import Floats
from ..errors import TruncOptError, quoted, unknown, warn
from ..margins.base import Margin, Margins, Uniform
from ..margins.empirical import Empirical
from ..margins.estimation import smoothed
from .conditions import Condition
from .score_intervals import OutOfRange, ScoreInterval, score_intervals

TOTAL = "total"
# A region is a box: an interval of normal scores for each variable that it restricts. The interval
# of the total is in the total's own units.
Region = dict[str, ScoreInterval]
# Totals count as equal if they differ by less than this share of their usual size.
ROUNDING = 1e-12
# A margin's spread and atoms are looked for at these scores.
PROBED_SCORES = np.linspace(-3, 3, 241)


def parse_total(total: Any, variables: Collection[str]) -> dict[str, float]:
    """The coefficients other than 0, from a mapping or from texts. There are none without a total.

    >>> parse_total(["a=2", "b=c=-0.5"], ["a", "b=c"])
    {'a': 2.0, 'b=c': -0.5}
    """
    if total is None:
        return {}
    if TOTAL in variables:
        raise TruncOptError(
            f"This run has a variable named {TOTAL!r}, which is the name that `--total` gives the "
            "sum. Rename that column and fit again."
        )
    coefficients: dict[str, float] = {}
    for name, value in _entries(total):
        if name not in variables:
            raise unknown("variable", name, variables)
        if name in coefficients:
            raise TruncOptError(f"`--total` names {name!r} twice. Give it one coefficient.")
        try:
            coefficients[name] = float(value)
        except (TypeError, ValueError):
            coefficients[name] = math.nan
        if not math.isfinite(coefficients[name]):
            raise TruncOptError(
                f"The coefficient of {name!r} in `--total` must be a number, not {value!r}."
            )
    if not any(coefficients.values()):
        raise TruncOptError("`--total` needs a variable with a coefficient other than 0.")
    return {name: value for name, value in coefficients.items() if value}


def _entries(total: Any) -> Iterable[tuple[Any, Any]]:
    if hasattr(total, "items"):  # a mapping or a Series
        return [(str(name), value) for name, value in total.items()]
    texts = list(total) if isinstance(total, list | tuple) else [total]
    for text in texts:
        if not isinstance(text, str) or "=" not in text:
            raise TruncOptError(
                f"Write each part of `--total` as NAME=COEFFICIENT, such as flow=1, not {text!r}."
            )
    return [text.rpartition("=")[::2] for text in texts]


def names_with_total(variables: Collection[str], coefficients: Collection[str]) -> list[str]:
    """The names that a condition may use."""
    return [*variables, TOTAL] if coefficients else list(variables)


def check_units(coefficients: Collection[str], margins: Margins, *, copula_scale: bool) -> None:
    """Refuse a total of categories, and warn of one that has no units by oversight."""
    if labelled := [name for name in coefficients if margins[name].labels]:
        raise TruncOptError(
            f"{quoted(labelled)} are categories, which cannot be added up. "
            "Leave them out of `--total`."
        )
    has_no_units = all(isinstance(margins[name], Uniform) for name in coefficients)
    if coefficients and has_no_units and not copula_scale:
        warn(
            "There are no margins, so the total adds up values on the copula scale, from 0 to 1. "
            "For your own units, add `--margins DATA`."
        )


def with_densities(
    margins: Margins, coefficients: Collection[str], conditions: Iterable[Condition]
) -> Margins:
    """Smooth the empirical margins of a total that is given exactly, since that takes a density."""
    if not any(c.name == TOTAL and c.relation == "=" for c in conditions):
        return margins
    smooth = {name: smoothed(margins[name]) for name in coefficients if not margins[name].discrete}
    return {**margins, **{name: m for name, m in smooth.items() if not _has_atoms(m)}}


class Total:
    """A weighted sum under these margins."""

    def __init__(self, coefficients: Mapping[str, float], margins: Margins) -> None:
        self.coefficients, self.margins = coefficients, margins
        probed = {n: c * margins[n].values(PROBED_SCORES) for n, c in coefficients.items()}
        self.spreads = {name: float(np.ptp(terms)) for name, terms in probed.items()}
        self.rounding = ROUNDING * sum(np.abs(terms).max() for terms in probed.values())

    def terms(self, scores: Mapping[str, Floats], given: Region) -> Floats:
        """Each variable's value times its coefficient, with a row for each variable."""
        terms = []
        for name, coefficient in self.coefficients.items():
            value = given.get(name, ScoreInterval()).value
            if value is None:
                terms.append(coefficient * self.margins[name].values(scores[name]))
            else:
                terms.append(np.full(len(scores[name]), coefficient * value))
        return np.array(terms)

    def beyond_margins(self, scores: Mapping[str, Floats], given: Region) -> Floats:
        """Each row's share of the spread whose variables lie beyond an empirical margin's rows."""
        beyond = np.zeros(len(next(iter(scores.values()))))
        for name, spread in self.spreads.items():
            margin = self.margins[name]
            if isinstance(margin, Empirical) and given.get(name, ScoreInterval()).value is None:
                # An end that several rows share is a bound, such as zero, and cuts nothing off.
                low, high = (not margin.is_atom(end) for end in margin.ends)
                first, last = ndtri(margin.quantiles)
                beyond += spread * (low & (scores[name] < first) | high & (scores[name] > last))
        return beyond / (sum(self.spreads.values()) or 1)

    def continuous(self, given: Region) -> list[str]:
        """The variables that have neither atoms nor a given value, from the widest spread down."""
        free = [
            name for name in self.coefficients if given.get(name, ScoreInterval()).value is None
        ]
        smooth = [name for name in free if not _has_atoms(self.margins[name])]
        return sorted(smooth, key=lambda name: -self.spreads[name])

    def interval(self, condition: Condition, value: float, given: Region) -> ScoreInterval:
        """The totals that meet one condition, in which `value` is the number or the quantile."""
        ends = [
            sorted(c * end for end in self.margins[n].ends) for n, c in self.coefficients.items()
        ]
        least, greatest = np.sum(ends, axis=0)
        below, above = value - self.rounding, value + self.rounding
        if above < least or below > greatest:
            raise OutOfRange.of(
                condition,
                f"{str(condition)!r} lies outside what the margins allow, which is a total from "
                f"{least:.6g} to {greatest:.6g}. Stay within that, or fit with `--margins auto`.",
                above=below > greatest,
            )
        if condition.relation == "=":
            ends_of_value = (value, value) if self.continuous(given) else (below, above)
            return ScoreInterval(*ends_of_value, value)
        end = {">": above, ">=": below, "<": below, "<=": above}[condition.relation]
        return ScoreInterval(low=end) if ">" in condition.relation else ScoreInterval(high=end)


def region_of(
    conditions: Collection[Condition],
    margins: Margins,
    total: Total | None,
    quantile: Callable[[float], float],
) -> Region:
    """The region that meets all the conditions. `quantile` is the total's quantile function."""
    if total is None:
        return score_intervals(conditions, margins)
    region = score_intervals((c for c in conditions if c.name != TOTAL), margins)
    for condition in (c for c in conditions if c.name == TOTAL):
        number, is_quantile = condition.as_number()
        if math.isnan(number):
            raise TruncOptError(
                "A condition on the total needs a number with a decimal point, such as 3.2, or a "
                f"quantile between 0 and 1, such as q0.99, not {condition.value!r}."
            )
        interval = total.interval(condition, quantile(number) if is_quantile else number, region)
        if not (both := interval.within(region.get(TOTAL, ScoreInterval()))):
            raise TruncOptError("No total meets all its conditions. Widen them.")
        region[TOTAL] = both
    return region


def _has_atoms(margin: Margin) -> bool:
    upper, lower = margin.discretise(PROBED_SCORES)
    return margin.discrete or bool((lower < upper).any())
