"""Reading the margins, and putting conditions on the scale of their normal scores."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from ..errors import TruncOptError, quoted, warn
from ..settings import Settings
from ..tables.columns.ties import heavily_tied
from ..tables.options import ReadOptions, checked_options
from ..tables.reading import read_variables
from ..tables.table import Table
from .conditions import Condition
from .margins import Frozen, Margin, Observed, Uniform

Margins = Mapping[str, Margin]
BEYOND = "For tails beyond a table, Python takes a SciPy distribution as a margin."


class Span(NamedTuple):
    """The scores between which a variable lies, and its value if that was given."""

    low: float = -math.inf
    high: float = math.inf
    value: float | None = None

    @property
    def is_point(self) -> bool:
        return self.low == self.high

    def within(self, other: "Span") -> "Span | None":
        """What both allow."""
        low, high = max(self.low, other.low), min(self.high, other.high)
        if self.is_point != other.is_point:
            point, wide = (self, other) if self.is_point else (other, self)
            return point if wide.low < point.low < wide.high else None
        if low < high or self[:2] == other[:2]:
            return Span(low, high, other.value if self.value is None else self.value)
        return None


def read_margins(
    source: Any, names: Sequence[str], settings: Settings, reading: ReadOptions
) -> dict[str, Margin]:
    """From a table, or from a mapping to columns and distributions."""
    checked_options(reading)
    found: dict[str, Margin] = {}
    if isinstance(source, Mapping):
        found = {n: _margin(n, source[n], settings) for n in names if n in source}
        if bare := [name for name in names if name not in found]:
            warn(f"There is no margin for {quoted(bare)}, so these are on the copula scale.")
    elif source is not None:
        found = margins_of(as_fitted(source, names, settings, reading), settings.discrete)
    elif given := [name for name, value in reading.items() if value is not None]:
        raise TruncOptError(f"`--{given[0]}` says how to read a table. Add `--margins DATA`.")
    if latent := [name for name in names if name in settings.discrete and name not in found]:
        warn(
            f"The run has {quoted(latent)} as discrete, which takes margins. Without them it acts "
            "as a continuous copula, and that is a somewhat different model. Add `--margins DATA`."
        )
    return {name: found.get(name) or Uniform() for name in names}


def as_fitted(data: Any, names: Sequence[str], settings: Settings, reading: ReadOptions) -> Table:
    reading = {**reading, "missing": reading.get("missing") or settings.missing}
    return read_variables(data, names, reading, None, settings.weights, like=[settings])


def margins_of(table: Table, discrete: Collection[str]) -> dict[str, Margin]:
    tied = heavily_tied(table)
    return {
        name: Observed(column, table.weights, discrete=name in discrete, tied=name in tied)
        for name, column in zip(table.variables, table.values.T, strict=True)
    }


def _margin(name: str, source: Any, settings: Settings) -> Margin:
    way_out = "Give a column of numbers, or a frozen SciPy distribution such as norm(0, 1)."
    try:
        if hasattr(source, "isf"):
            column = np.array([source.ppf(0.5)], dtype=float)
        else:
            column = np.asarray(source, dtype=float)
    except (TypeError, ValueError):
        column = np.empty(0)
    if column.ndim != 1 or not np.isfinite(column).any() or np.isinf(column).any():
        raise TruncOptError(f"The margin of {name!r} is not usable. {way_out}")
    if hasattr(source, "isf"):
        return Frozen(source, discrete=name in settings.discrete)
    return margins_of(Table((name,), column[:, None]), settings.discrete)[name]


def spans_of(conditions: Iterable[Condition], margins: Margins) -> dict[str, Span]:
    spans: dict[str, Span] = {}
    for condition in conditions:
        name, span = condition.name, _span(condition, margins[condition.name])
        if not (both := span.within(spans.get(name, Span()))):
            raise TruncOptError(f"No value of {name!r} meets all its conditions. Widen them.")
        spans[name] = both
    return spans


def _span(condition: Condition, margin: Margin) -> Span:
    _, relation, value, is_quantile = condition
    _check_covered(condition, margin)
    if is_quantile:
        score = float(ndtri(value))
        value = float(margin.values(np.array([score]))[0])
    if is_quantile and not margin.is_atom(value):
        upper, lower, point = score, score, (score, score)
    else:
        (upper, lower), point = margin.cell(value), margin.point(value)  # type: ignore[assignment]
    if relation == "=" and point:
        return Span(*point, value)
    ends = {">": upper, ">=": lower, "<": lower, "<=": upper}
    if relation != "=":
        span = Span(low=ends[relation]) if ">" in relation else Span(high=ends[relation])
        if span.low < span.high:
            return span
    raise TruncOptError(
        f"No value in the margin of {condition.name!r}, which runs from {margin.ends[0]:g} to "
        f"{margin.ends[1]:g}, meets {str(condition)!r}. Choose values that occur. {BEYOND}"
    )


def _check_covered(condition: Condition, margin: Margin) -> None:
    low, high = margin.quantiles if condition.is_quantile else margin.ends
    if low <= condition.number <= high:
        return
    if isinstance(margin, Uniform):
        raise TruncOptError(
            f"{str(condition)!r} is not on the copula scale, from 0 to 1. "
            "For your own units, add `--margins DATA`."
        )
    mark = "q" * condition.is_quantile
    raise TruncOptError(
        f"{str(condition)!r} lies outside its margin, which covers {mark}{low:.6g} to "
        f"{mark}{high:.6g}. Stay within that, or leave that end open. {BEYOND}"
    )
