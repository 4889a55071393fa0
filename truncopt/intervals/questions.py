"""Answer a question about a probability or a risk, with an interval if its table is given."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from scipy.special import logit

from .._support.keywords import check_known
from ..errors import TruncOptError, quoted, warn
from ..margins.base import Margins
from ..settings import Progress, whole
from ..simulation.answers import Probability, Risk, significant
from ..simulation.conditions import Conditions
from ..simulation.extrapolation import warn_if_extrapolated
from ..simulation.probability import SMALLEST_INVERTIBLE, ProbabilityQuestion
from ..simulation.query import IntervalOptions, Model, ProbabilityOptions
from ..simulation.risk import RiskQuestion
from ..tables.options import ReadOptions
from ..tables.table import Table
from .fitted_table import read_fitted_table
from .half_sampling import Resampled, limits, resample

# The estimate from just the question's variables disagrees with the vine's if it lies outside the
# interval, or if its odds differ by this factor.
DISAGREEING_FACTOR = 3.0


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
    check_known(options, ProbabilityOptions)
    per_year = _checked_per_year(options.get("per_year"))
    truncated = model.at(options.get("level"))
    question = ProbabilityQuestion.parsed(model, event, given, options, any_of=any_of)
    margins, table = _read(question, model, options)
    found, extrapolated = question.answer(truncated, margins, progress)
    warn_if_extrapolated(extrapolated)
    if table is not None:
        resampled = resample(question, model, margins, table, options, progress)
        found = _probability_with_interval(found, resampled)
    if per_year is None:
        return found
    return replace(
        found,
        return_period=_years(found.probability, per_year),
        return_period_low=_years(found.high, per_year),
        return_period_high=_years(found.low, per_year),
    )


def risk(
    model: Model,
    total: Any,
    quantile: Any,
    given: Conditions,
    options: Mapping[str, Any],
    progress: Progress,
) -> Risk:
    """Estimate a total's value at risk and its expected shortfall."""
    check_known(options, IntervalOptions)
    truncated = model.at(options.get("level"))
    question = RiskQuestion.parsed(model, total, quantile, given, options)
    margins, table = _read(question, model, options)
    found, extrapolated = question.answer(truncated, margins, progress)
    warn_if_extrapolated(extrapolated)
    if table is None:
        return found
    return _risk_with_interval(found, resample(question, model, margins, table, options, progress))


def _read(
    question: ProbabilityQuestion | RiskQuestion, model: Model, options: Mapping[str, Any]
) -> tuple[Margins, Table | None]:
    """The margins, and the table of an interval. The options for reading serve both."""
    whole("`--jobs`", options.get("jobs", 1), least=1)
    if (data := options.get("interval")) is None:
        return question.base.read_margins(model, options, question.names), None
    if isinstance(data, bool | float):
        raise TruncOptError("`--interval` takes the table that the run was fitted to.")
    table = read_fitted_table(model, data, options)
    if options.get("margins") is None:
        options = {n: value for n, value in options.items() if n not in ReadOptions.__annotations__}
    return question.base.read_margins(model, options, question.names), table


def _probability_with_interval(found: Probability, resampled: Resampled) -> Probability:
    low, high = limits(found.probability, resampled.figures[:, 0])
    subset = resampled.subset_estimate
    if subset is not None and 0 < found.probability < 1:
        distance = abs(logit(subset) - logit(found.probability))
        if not low <= subset <= high or distance > math.log(DISAGREEING_FACTOR):
            _warn_of_disagreement(resampled, found.probability, subset, digits=2)
    return replace(
        found, low=low, high=high, subset_estimate=subset, resampling=resampled.description
    )


def _risk_with_interval(found: Risk, resampled: Resampled) -> Risk:
    low, high = limits(found.value_at_risk, resampled.figures[:, 0])
    shortfall_low, shortfall_high = limits(found.expected_shortfall, resampled.figures[:, 1])
    subset = resampled.subset_estimate
    if subset is not None and not low <= subset <= high:
        _warn_of_disagreement(resampled, found.value_at_risk, subset, digits=3)
    return replace(
        found,
        low=low,
        high=high,
        shortfall_low=shortfall_low,
        shortfall_high=shortfall_high,
        subset_estimate=subset,
        resampling=resampled.description,
    )


def _warn_of_disagreement(resampled: Resampled, whole: float, subset: float, digits: int) -> None:
    warn(
        f"A fit to just {quoted(resampled.names)} disagrees with the vine: it gives "
        f"{significant(subset, digits)}, and the vine {significant(whole, digits)}. A vine that "
        "links these variables through others may misjudge their joint tail. Fit them alone with "
        "`--columns`, or link them directly with `--require`, and ask that run too."
    )


def _checked_per_year(rows: Any) -> float | None:
    if rows is None:
        return None
    if isinstance(rows, bool) or not isinstance(rows, Real) or not 0 < float(rows) < math.inf:
        raise TruncOptError(
            f"`--per-year` is the number of rows in a year, such as 365.25, not {rows!r}."
        )
    return float(rows)


def _years(probability: float | None, per_year: float) -> float | None:
    """The mean time between rows with the event, or None if that is infinite or unknown."""
    rate = (probability or 0) * per_year
    return 1 / rate if rate > SMALLEST_INVERTIBLE else None
