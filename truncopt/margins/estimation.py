"""Estimate the margin of a column, and those of a run."""

import json
from typing import Any

from .._support.arrays import Floats
from ..errors import TruncOptError, quoted, unknown, warn
from ..settings import MarginChoices, Progress, silent
from ..tables.sheet import clean_name
from ..tables.table import Table
from .auto import estimate_auto, frequencies
from .base import Margin
from .building import build_margin, margin_of
from .checking import check_margin
from .columns import Tally
from .distributions import is_distribution
from .empirical import Empirical, labelled_margins_of
from .families import estimate_family, family_named, name_of_family
from .fitted import FittedMargin
from .given import law_in, parameter_names, parameters_of
from .sharpening import CRITICAL_VALUE

WITHOUT_FAMILY = ("auto", "empirical")
POOR_DISTANCE = 0.1  # between two distribution functions, beyond what chance explains


def fit_margin(
    column: Floats, weights: Floats | None = None, kind: str = "auto", *, discrete: bool = False
) -> Margin:
    """Fit a margin to a column of numbers, which may have gaps."""
    return build_margin(_estimate("the column", kind, Tally.of(column, weights)), discrete=discrete)


def smoothed(margin: Margin) -> Margin:
    """An empirical margin as `auto` would fit its column. Any other margin stays as it is."""
    if not isinstance(margin, Empirical) or margin.is_category:
        return margin
    return build_margin(estimate_auto(margin.tally), discrete=margin.discrete)


def checked_choice(variable: str, choice: Any) -> str | FittedMargin:
    """The kind of margin that is to be fitted, or the margin itself if it is given whole."""
    if isinstance(choice, FittedMargin):
        return FittedMargin(variable, choice.kind, choice.parameters, choice.distribution)
    choice = name_of_family(choice) or choice
    if isinstance(choice, str):
        if choice.startswith("<"):
            raise TruncOptError(
                f"The margin {choice} of {variable!r} was an object in Python, which a command "
                "cannot name. Reuse it with `--like RUN`."
            )
        if (law := law_in(choice)) is None:
            if choice not in WITHOUT_FAMILY:
                family_named(choice)
            return choice
        choice = law
    if not is_distribution(choice):
        raise TruncOptError(
            f"The margin of {variable!r} must be auto, empirical, the name of a SciPy family, or "
            f"an object with `cdf` and `ppf`, not {type(choice).__name__}."
        )
    if (parameters := parameters_of(choice)) is None:
        return FittedMargin(variable, type(choice).__name__, None, choice)
    return _fitted(variable, parameters.get("given", "Kde1d"), parameters)


def fit_margins(
    table: Table, choices: MarginChoices | None, progress: Progress = silent
) -> dict[str, FittedMargin] | None:
    """Fit the chosen margin to each column of a table, on the rows that have it."""
    if choices is None:
        return None
    named = named_choices(table, choices)
    fitted: dict[str, FittedMargin] = {}
    kept_as_seen = []
    for name, column in labelled_margins_of(table, table.discrete).items():
        progress("Fitting margins", len(fitted), len(table.variables))
        choice = named.get(name, choices.default)
        if name not in named and not _suits(choice, column):
            choice = "auto"
            kept_as_seen.append(name)
        fitted[name] = _fit_column(name, choice, column)
        if isinstance(choice, str) and choice not in WITHOUT_FAMILY:
            _warn_of_poor_fit(fitted[name], column)
    if kept_as_seen:
        warn(f"{quoted(kept_as_seen)} have too few values for that family, and get auto margins.")
    return fitted


def named_choices(table: Table, choices: MarginChoices) -> dict[str, Any]:
    """The choices for single variables, under the table's spelling of their names."""
    spelled = {clean_name(name): name for name in (*table.variables, *dict(table.columns_left_out))}
    for name in choices.named:
        if clean_name(name) not in spelled:
            raise unknown("variable", name, table.variables)
    return {spelled[clean_name(name)]: choice for name, choice in choices.named.items()}


def _suits(kind: str, column: Empirical) -> bool:
    """No family suits categories, and only one of counts suits a few discrete values."""
    if kind in WITHOUT_FAMILY:
        return True
    has_few = column.discrete and column.tally.has_few_values
    return not column.is_category and (not has_few or hasattr(family_named(kind), "pmf"))


def _fit_column(name: str, choice: str | FittedMargin, column: Empirical) -> FittedMargin:
    if isinstance(choice, FittedMargin):
        given = FittedMargin(name, choice.kind, choice.parameters, choice.distribution)
        if list(margin_of(given, discrete=column.discrete).labels) != list(column.labels):
            raise TruncOptError(
                f"The margin given for {name!r} does not have the column's categories. Use auto."
            )
        return given
    if column.is_category and choice in WITHOUT_FAMILY:
        return _fitted(name, choice, frequencies(column.tally) | {"labels": list(column.labels)})
    if not _suits(choice, column):
        raise TruncOptError(
            f"{name!r} has only {len(column.tally.values)} different values, which the "
            f"family {choice!r} does not suit. Choose auto for it."
        )
    parameters = _estimate(name, choice, column.tally)
    if choice == "empirical":
        parameters["tied"] = column.tied
    return _fitted(name, choice, parameters)


def _warn_of_poor_fit(fitted: FittedMargin, column: Empirical) -> None:
    """No family is exact, so this warns only of a distance that is both certain and large."""
    tally = column.tally
    distance = check_margin(margin_of(fitted, discrete=column.discrete), column).distance
    rows = 1 / (tally.weights**2 / tally.counts).sum()
    if distance > POOR_DISTANCE + CRITICAL_VALUE / rows**0.5:
        warn(
            f"The family {fitted.kind!r} fits {fitted.variable!r} poorly: the distribution "
            f"functions differ by up to {distance:.2f}. Choose another kind, such as auto."
        )


def _estimate(variable: str, kind: str, tally: Tally) -> dict[str, Any]:
    if kind == "empirical":
        return frequencies(tally)
    return estimate_auto(tally) if kind == "auto" else estimate_family(variable, kind, tally)


def _fitted(variable: str, kind: str, parameters: dict[str, Any]) -> FittedMargin:
    if "arguments" in parameters:
        names = parameter_names(family_named(kind))
        parameters = parameters | {"names": names[: len(parameters["arguments"])]}
    return FittedMargin(variable, kind, json.dumps(parameters, separators=(",", ":")))
