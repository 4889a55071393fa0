"""Read the `margins` of a question: a table, or a mapping to columns and distributions.

The columns of a mapping are read as the table that they came from would be. So
`{**frame, "x": law}` keeps the run's observation weights, transform, pivot and treatment of gaps.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from difflib import SequenceMatcher, get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from ..errors import TruncOptError, quoted, warn
from ..settings import Settings, missing_codes
from ..tables.as_fitted import read_as_fitted
from ..tables.options import ReadOptions, checked_options
from ..tables.table import Table
from .base import Margin, Uniform
from .building import margin_of
from .distributions import distribution_margin, is_distribution
from .empirical import labelled_margins_of
from .estimation import smoothed
from .fitted import FittedMargin
from .pooling import own_margins

# Of difflib's ratio: one wrong letter in seven is a typing error, and more is another name.
SIMILAR_NAMES = 0.85
Columns = dict[Any, "pd.Series[Any]"]


def read_margins(
    source: Any,
    variables: Sequence[str],
    settings: Settings,
    reading: ReadOptions,
    needed: Collection[str] | None = None,
    *,
    own: Sequence[Mapping[str, FittedMargin] | None] = (),
    copula_scale: bool = False,
    smooth: bool = False,
) -> dict[str, Margin]:
    """Each variable's margin: from `source`, or else the run's `own`, or else uniform.

    `own` has the margins of each run of a mixture, and `copula_scale` passes over them.
    With `smooth`, empirical margins are fitted as `auto` does, so that they have a density and
    reach beyond their table. Only a `needed` variable draws a warning for lacking a margin. By
    default all are needed.
    """
    checked_options(reading)
    if copula_scale and source is not None:
        raise TruncOptError("Give `--margins` or `--copula-scale`, not both.")
    own = () if copula_scale else own
    needed = variables if needed is None else needed
    found: dict[str, Margin] = {}
    if isinstance(source, Mapping):
        _warn_of_misspelt(source, variables, settings)
        found = _from_mapping(source, variables, settings, reading)
        others = [name for name in variables if name not in found]
        found |= own_margins(own, others, settings.discrete, smooth=smooth)
        if bare := [name for name in variables if name in needed and name not in found]:
            warn(f"There is no margin for {quoted(bare)}, so these are on the copula scale.")
    elif source is not None:
        table = read_as_fitted(source, variables, [settings], reading)
        found |= labelled_margins_of(table, settings.discrete)
    elif given := [name for name, value in reading.items() if value is not None]:
        raise TruncOptError(f"`--{given[0]}` says how to read a table. Add `--margins DATA`.")
    else:
        found = own_margins(own, variables, settings.discrete, smooth=smooth)
    if smooth:
        found = {name: smoothed(margin) for name, margin in found.items()}
    if latent := [name for name in variables if name in settings.discrete and name not in found]:
        warn(
            f"The run has {quoted(latent)} as discrete, which takes margins. Without them it acts "
            "as a continuous copula, and that is a somewhat different model. Add `--margins DATA`."
        )
    return {name: found.get(name) or Uniform() for name in variables}


def _from_mapping(
    source: Mapping[Any, Any], variables: Sequence[str], settings: Settings, reading: ReadOptions
) -> dict[str, Margin]:
    found: dict[str, Margin] = {
        name: distribution_margin(name, source[name], discrete=name in settings.discrete)
        for name in variables
        if is_distribution(source.get(name))
    }
    found |= {
        name: margin_of(source[name], discrete=name in settings.discrete)
        for name in variables
        if isinstance(source.get(name), FittedMargin)
    }
    columns = {name: _column(value) for name, value in source.items() if _is_column(value)}
    for name in variables:
        if name in source and name not in found and not _has_values(columns.get(name)):
            raise TruncOptError(
                f"The margin of {name!r} is not usable. Give a column of numbers, an ordered "
                "category, or a frozen SciPy distribution such as norm(0, 1)."
            )
    # Dates, weights and the like belong to the variables that have as many rows as they do.
    companions = {name: column for name, column in columns.items() if name not in variables}
    own = {name: columns[name] for name in variables if name in columns}
    for table in _tables(own, companions, settings, reading):
        found |= labelled_margins_of(table, settings.discrete)
    pivot = reading.get("pivot") or settings.pivot
    if pivot in companions and (wide := [name for name in variables if name not in source]):
        long = _frame(companions, len(companions[pivot]))
        table = read_as_fitted(long, wide, [settings], reading, margins_only=True)
        found |= labelled_margins_of(table, settings.discrete)
    return found


def _tables(
    own: Columns, companions: Columns, settings: Settings, reading: ReadOptions
) -> list[Table]:
    """Columns of the same length are the rows of one table."""
    groups: dict[tuple[int, bool], Columns] = defaultdict(dict)
    takes_returns = settings.transform == "log-returns" and not reading.get("transform")
    for name, column in own.items():
        are_returns = takes_returns and column.dtype.kind in "if" and bool((column < 0).any())
        groups[len(column), are_returns][name] = column
    tables = []
    for (rows, are_returns), columns in groups.items():
        options: dict[str, Any] = dict(reading) | {"pivot": None}
        if are_returns:
            warn(f"{quoted(columns)} have negative values, and are taken as log-returns already.")
            options["transform"] = "none"
        frame = _frame(columns | companions, rows)
        if not (options.get("missing") or settings.missing) and _mostly_gaps(frame[list(columns)]):
            options["missing"] = "pairwise"
        if _needs_no_reading(columns, settings, options):
            tables.append(Table(tuple(columns), frame[list(columns)].to_numpy(float)))
        else:
            tables.append(
                read_as_fitted(frame, list(columns), [settings], options, margins_only=True)
            )
    return tables


def _needs_no_reading(columns: Columns, settings: Settings, options: Mapping[str, Any]) -> bool:
    """Complete numbers stand as they are, even a constant that the reader would refuse."""
    if settings.weights or settings.transform or missing_codes(settings):
        return False
    if any(value is not None for value in options.values()):
        return False
    return all(
        c.dtype.kind in "biuf" and np.isfinite(c.astype(float)).all() for c in columns.values()
    )


def _mostly_gaps(frame: pd.DataFrame) -> bool:
    """Such columns are separate samples that were padded to one length."""
    return bool(frame.isna().any(axis=1).mean() > 0.5)


def _frame(columns: Columns, rows: int) -> pd.DataFrame:
    """Those with this many rows, matched by position. The first one's index may hold dates."""
    chosen = {name: column for name, column in columns.items() if len(column) == rows}
    index = next(iter(chosen.values())).index
    return pd.DataFrame({name: column.array for name, column in chosen.items()}, index=index)


def _is_column(value: Any) -> bool:
    try:
        return not is_distribution(value) and np.ndim(value) == 1
    except ValueError:  # Its rows differ in length.
        return False


def _column(value: Any) -> "pd.Series[Any]":
    return value if isinstance(value, pd.Series) else pd.Series(value)


def _has_values(column: "pd.Series[Any] | None") -> bool:
    return column is not None and bool(column.notna().any())


def _warn_of_misspelt(
    source: Mapping[Any, Any], variables: Sequence[str], settings: Settings
) -> None:
    """A frame's other columns are passed over in silence, and so are spare distributions."""
    without_law = [name for name in variables if not is_distribution(source.get(name))]
    for key, value in source.items():
        if key in (*variables, settings.weights, settings.pivot) or not without_law:
            continue
        meant = [name for name in without_law if _is_misspelling(str(key), name)]
        if is_distribution(value):
            meant = meant or get_close_matches(str(key), without_law) or without_law
        if meant:
            warn(
                f"`margins` has {key!r}, which is no variable of this run, so it is not used. "
                f"Did you mean {'one of ' if len(meant) > 1 else ''}{quoted(meant)}?"
            )


def _is_misspelling(typed: str, name: str) -> bool:
    """Whether two names differ only in case, spacing, the order of letters or a single letter."""
    one, other = ([c for c in text.casefold() if c.isalnum()] for text in (typed, name))
    if list(filter(str.isdigit, one)) != list(filter(str.isdigit, other)):
        return False  # "gauge 11" and "gauge 12" are different gauges.
    return (
        sorted(one) == sorted(other) or SequenceMatcher(None, one, other).ratio() >= SIMILAR_NAMES
    )
