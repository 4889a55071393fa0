"""The answers to questions about a probability or a risk, and how they print.

This module loads no numerical library, so that the public interface can import it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from .._support.rows import Part, Printable, Rows
from ..wording import worded

# Even where nothing is simulated, a model that was fitted to rows knows no more digits than this.
DIGITS = 2
ONE_DIGIT_ERROR = 0.05  # A larger relative error leaves only one digit.
REAL_ERROR = (
    "That takes the model and its margins as true. The real error is larger, in a tail often many "
    "times: give the run's table as `--interval DATA` to see it."
)


@dataclass(frozen=True, repr=False)
class Probability(Printable):
    """The probability of an event. `float()` gives the estimate.

    Attributes
    ----------
    probability, standard_error : float
        The estimate, and the error of the simulation alone.
    once_in : float or None
        The event comes once in so many rows.
    lowest, highest : float or None
        For a mixture, the range over its runs.
    question : str
        The events and the conditions, as text.
    low, high : float or None
        With `interval`, a 95% confidence interval of the probability.
    subset_estimate : float or None
        With `interval`, the probability under a fit to just the question's few variables.
    resampling : str or None
        With `interval`, how it was made, in words.
    return_period, return_period_low, return_period_high : float or None
        With `per_year`, the mean number of years between the event's rows, and its interval. Each
        is None if it is infinite.
    """

    probability: float
    standard_error: float
    once_in: float | None
    lowest: float | None = None
    highest: float | None = None
    question: str = ""
    low: float | None = None
    high: float | None = None
    subset_estimate: float | None = None
    resampling: str | None = None
    return_period: float | None = None
    return_period_low: float | None = None
    return_period_high: float | None = None

    def __float__(self) -> float:
        return self.probability

    def parts(self) -> Sequence[Part]:
        digits = 1 if self.standard_error > ONE_DIGIT_ERROR * self.probability else DIGITS
        line = f"P({self.question}) = {_probability(self.probability, digits, self.standard_error)}"
        if self.once_in:
            joint = ":" if self.low is None else ", or"
            line += f"{joint} once in {significant(self.once_in, digits)} rows"
        if self.low is not None and self.high is not None:
            low, high = (_probability(end, DIGITS) for end in (self.low, self.high))
            line += f", with a 95% interval of {low} to {high}"
        parts = [f"{line}.", *self._period(digits)]
        if self.lowest is not None:
            parts.append(f"The single runs give {self.lowest:.2g} to {self.highest:.2g}.")
        if self.resampling is None:
            error = (
                f"a standard error of {self.standard_error:.1g}"
                if self.standard_error
                else "no error"
            )
            return [*parts, worded(f"The simulation alone has {error}. {REAL_ERROR}")]
        if self.subset_estimate is not None:
            subset = _probability(self.subset_estimate, DIGITS)
            parts.append(f"A fit to just the variables of the question gives {subset}.")
        return [*parts, self.resampling]

    def _period(self, digits: int) -> list[str]:
        if self.return_period is None:
            return []
        line = f"The return period is {significant(self.return_period, digits)} years"
        if self.return_period_low is not None:
            line += f", with a 95% interval of {significant(self.return_period_low, DIGITS)}"
            longest = self.return_period_high
            line += (
                " years or more" if longest is None else f" to {significant(longest, DIGITS)} years"
            )
        if " | " in self.question:
            line += ", if that many rows a year meet the conditions"
        return [f"{line}."]


@dataclass(frozen=True, repr=False)
class Risk(Printable):
    """The tail of a total.

    Attributes
    ----------
    value_at_risk : float
        The total's quantile, with no change of sign.
    expected_shortfall : float
        The total's mean beyond that: below it if `quantile` is under one half, and else above.
    contributions : dict of str to float
        Each variable's part of the expected shortfall. They add up to it.
    quantile : float
        The probability of the quantile.
    standard_error, shortfall_standard_error, contribution_standard_errors
        The errors of the first three, from the simulation alone.
    given : str
        The conditions, as text.
    low, high, shortfall_low, shortfall_high : float or None
        With `interval`, 95% confidence intervals of the value at risk and the expected shortfall.
    subset_estimate : float or None
        With `interval`, the value at risk under a fit to just the question's few variables.
    resampling : str or None
        With `interval`, how they were made, in words.
    """

    value_at_risk: float
    expected_shortfall: float
    contributions: dict[str, float]
    quantile: float
    standard_error: float
    shortfall_standard_error: float
    contribution_standard_errors: dict[str, float]
    given: str = ""
    low: float | None = None
    high: float | None = None
    shortfall_low: float | None = None
    shortfall_high: float | None = None
    subset_estimate: float | None = None
    resampling: str | None = None

    def parts(self) -> Sequence[Part]:
        at = f"{100 * self.quantile:.10g}%" + (f", given {self.given}," if self.given else "")
        side = "above" if self.quantile >= 0.5 else "below"
        value = _with_error(self.value_at_risk, self.standard_error, self.low, self.high)
        shortfall = _with_error(
            self.expected_shortfall,
            self.shortfall_standard_error,
            self.shortfall_low,
            self.shortfall_high,
        )
        parts: list[Part] = [
            f"The total's value at risk at {at} is {value}.",
            f"Its expected shortfall, the mean {side} that, is {shortfall}.",
            Rows(map(self._contribution, self.contributions)),
        ]
        if self.resampling is None:
            return [*parts, worded(f"Each error is that of the simulation alone. {REAL_ERROR}")]
        if self.subset_estimate is not None and self.low is not None and self.high is not None:
            subset = to_error(self.subset_estimate, (self.high - self.low) / 100)
            parts.append(f"A fit to just these variables gives a value at risk of {subset}.")
        return [*parts, self.resampling]

    def _contribution(self, name: str) -> dict[str, str]:
        value, error = self.contributions[name], self.contribution_standard_errors[name]
        row = {"variable": name, "contribution": to_error(value, error)}
        if self.expected_shortfall:
            row["share"] = f"{value / self.expected_shortfall:z.0%}"
        return row | {"simulation error": significant(error, 1)}


def significant(value: float, digits: int) -> str:
    """Write a number with so many significant digits.

    >>> significant(62_911_673, 2), significant(0.04987, 2), significant(3e20, 1)
    ('63,000,000', '0.05', '3e+20')
    """
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 100 <= abs(rounded) < 1e15 else f"{rounded:g}"


def to_error(value: float, error: float) -> str:
    """Write a number down to the last digit whose unit is no smaller than its error.

    >>> to_error(-1234.567, 0.04), to_error(1234.567, 4), to_error(0.5, 0)
    ('-1,234.6', '1,230', '0.5')
    """
    if error <= 1e-9 * abs(value):
        return significant(value, 6)
    decimals = -math.ceil(math.log10(error))
    return f"{round(value, decimals):z,.{max(decimals, 0)}f}"


def _probability(value: float, digits: int, error: float = 0.0) -> str:
    """Near 1, the digits that count are those of the complement, as far as they are known."""
    if not 0.99 < value < 1:
        return f"{value:.{digits}g}"
    return to_error(value, max(error, (1 - value) / 10**digits))


def _with_error(value: float, error: float, low: float | None, high: float | None) -> str:
    if low is None or high is None:
        return f"{to_error(value, error)}, with a simulation error of {significant(error, 1)}"
    middle, start, end = (to_error(x, max(error, (high - low) / 100)) for x in (value, low, high))
    return f"{middle}, with a 95% interval of {start} to {end}"
