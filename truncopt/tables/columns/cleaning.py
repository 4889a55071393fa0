"""Turn named columns into a table of variables: choose, transform, drop gaps and check."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from ..._support.arrays import Flags
from ...errors import TruncOptError, quoted, unworded, warn
from ...wording import argument
from ..cells import is_missing
from ..limits import MIN_ROWS_TO_FIT
from ..options import Options
from ..sheet import Column, Rows, Sheet, clean_name, known
from ..table import Table
from .calendar import Calendar, find_calendar
from .changes import changes, check_positive, consecutive_rows, warn_if_autocorrelated
from .gaps import warn_of_codes
from .incomplete import usable_rows
from .ranks import check_and_warn
from .series import long_table_advice, series_keys
from .shifts import warn_if_dropping_shifts
from .variables import (
    ChosenColumns,
    choose_variables,
    find_column,
    observation_weights,
    with_reasons,
)

# What a table is read for. A refit puts new pair copulas on a given structure.
Purpose = Literal["fit", "refit", "question", "margins"]

# The relative error up to which a last row counts as the sum of the others, as totals are rounded.
SUM_TOLERANCE = 1e-4


def clean_table(
    sheet: Sheet, options: Options, group: str | None, weighted_by: str | None, purpose: Purpose
) -> Table:
    """The sheet's variables on its usable rows, with a warning for each guess that was made."""
    size = len(sheet.columns[0].content) if sheet.columns else 0
    if size < 2:
        raise TruncOptError(f"The table has too few rows ({size}). Bring more rows.")
    try:
        return _cleaned(sheet, options, group, weighted_by, purpose)
    except TruncOptError as error:
        message = unworded(error)
        if (
            purpose not in ("fit", "refit")
            or size >= MIN_ROWS_TO_FIT
            or "bring more" in message.lower()
        ):
            raise
        raise TruncOptError(
            f"{message} The table also has too few rows: {size}, and a fit needs {MIN_ROWS_TO_FIT}."
        ) from None


def _cleaned(
    sheet: Sheet, options: Options, group: str | None, weighted_by: str | None, purpose: Purpose
) -> Table:
    size = len(sheet.columns[0].content)
    grouping = None if group is None else find_column(sheet, group)
    weight_column = None if weighted_by is None else find_column(sheet, weighted_by)
    reserved = {c: role for c, role in ((grouping, "group"), (weight_column, "weights")) if c}
    calendar = find_calendar(sheet)
    keys = series_keys(sheet, calendar, grouping)
    labels = dict.fromkeys(calendar.columns, "date") | dict.fromkeys(keys, "identifier")
    choice = choose_variables(sheet, options, reserved, labels)
    jointly = purpose != "margins"
    if jointly and keys and len(choice.variables) == 1:
        raise _one_measurement_error(choice, calendar, keys, grouping)
    if jointly:
        _check_count(choice)
    if purpose in ("fit", "refit"):
        _warn_of_unordered(choice, options, grouped=grouping is not None)
    if keys:
        within = " Changes are taken within each." if options.transform else ""
        warn(long_table_advice(keys, calendar, grouping, batch=not grouping) + within)
    warn_of_codes(choice.variables)
    empty = np.logical_and.reduce([np.isnan(values) for values in choice.variables.values()])
    weights = observation_weights(sheet, weight_column, options, empty) if weight_column else None

    rows = np.arange(size)
    positive = not any(np.any(values <= 0) for values in choice.variables.values())
    if kind := options.transform:
        if kind == "log-returns":
            check_positive(sheet, choice.variables, may_exclude=not options.fixed_columns)
        pairs = consecutive_rows(size, calendar.stamps, [c.texts for c in (grouping, *keys) if c])
        choice.variables = {
            n: changes(sheet, n, v, kind, pairs) for n, v in choice.variables.items()
        }
        rows = pairs[0]  # a change belongs to the later of its two rows
        if weights is not None:
            weights = weights[rows]
    group_gaps = {grouping.name: _gaps_in_text(grouping, options)[rows]} if grouping else {}
    if options.missing != "pairwise":
        _leave_out_constant(choice, group_gaps)
    usable = usable_rows(choice.variables, group_gaps, options)
    if options.missing != "pairwise":
        groups = _stripped(grouping.texts if grouping else None, rows)
        warn_if_dropping_shifts(choice.variables, usable, groups)
    if weights is not None and not weights[usable].all():
        warn(f"Left out {np.count_nonzero(usable & (weights == 0))} rows of weight 0.")
        usable &= weights > 0
    if len(kept := np.flatnonzero(usable)) < 2:
        raise TruncOptError(f"The table has too few usable rows ({len(kept)}). Bring more rows.")
    table = Table(
        tuple(choice.variables),
        np.column_stack([values[kept] for values in choice.variables.values()]),
        sheet.source,
        len(rows) - len(kept),
        (*sheet.left_out, *choice.left_out.items()),
        row_numbers=rows[kept] + 1,
        dates=_stripped(calendar.dates, rows[kept]),
        groups=_stripped(grouping.texts if grouping else None, rows[kept]),
        weights=None if weights is None else weights[kept],
        written_dates=_stripped(calendar.written, rows[kept]),
        categories={} if options.transform else _categories(choice),
    )
    if jointly:
        check_and_warn(table, may_exclude=not options.fixed_columns)
    if purpose == "fit" and not keys:
        warn_if_autocorrelated(table, positive=positive)
    _warn_if_last_row_is_a_sum(table, sheet.place(rows[kept[-1]]))
    return table


def _one_measurement_error(
    choice: ChosenColumns, calendar: Calendar, keys: list[Column], grouping: Column | None
) -> TruncOptError:
    """The error for a long table with one column of values, which needs a pivot."""
    message = f"Only {quoted(choice.variables)} is a measurement. "
    message += long_table_advice(keys, calendar, grouping, batch=not grouping and len(keys) > 1)
    dates = len(set(calendar.stamps or ()))
    if dates < MIN_ROWS_TO_FIT:
        message += (
            f" That leaves {dates} rows, and a fit needs {MIN_ROWS_TO_FIT}: bring more dates too."
        )
    return TruncOptError(message)


def _categories(choice: ChosenColumns) -> dict[str, tuple[str, ...]]:
    """The labels of each variable that is an ordered category."""
    orders = {name: choice.columns[name].order for name in choice.variables}
    return {name: order for name, order in orders.items() if order}


def _warn_of_unordered(choice: ChosenColumns, options: Options, *, grouped: bool) -> None:
    """Warn of factors that are fitted as numbers. With two levels either order will do."""
    kept = set(map(clean_name, options.keep))
    for name, values in choice.variables.items():
        if choice.columns[name].unordered and name not in kept and len(set(known(values))) > 2:
            by_group = f", or fit each category apart with `truncopt batch --by {argument(name)}`"
            warn(
                f"{name!r} is an unordered category, but its codes are fitted as if they were "
                f"ordered. Leave it out with `--exclude {argument(name)}`"
                f"{'' if grouped else by_group}. If the codes do have an order, add "
                f"`--keep {argument(name)}`."
            )


def _stripped(texts: Sequence[str] | None, rows: Rows) -> tuple[str, ...] | None:
    return None if texts is None else tuple(texts[row].strip() for row in rows)


def _gaps_in_text(column: Column, options: Options) -> Flags:
    """Which rows lack a label in this column."""
    spellings = {text.removeprefix(f"{column.name}=").casefold() for text in options.na}
    return np.array([is_missing(t) or t.strip().casefold() in spellings for t in column.texts])


def _check_count(choice: ChosenColumns) -> None:
    """Refuse a table with fewer than two variables."""
    if (
        len(choice.variables) == 1
        and not choice.asked
        and "excluded" not in choice.left_out.values()
    ):
        raise TruncOptError(
            f"The table holds one series, {quoted(choice.variables)}, and at least two columns of "
            "numbers are needed. Join it with others by date, one column for each."
        )
    if len(choice.variables) < 2:
        found = f"only {quoted(choice.variables)}" if choice.variables else "none"
        raise TruncOptError(
            f"At least two columns of numbers are needed, and the table has {found}. "
            "Check `--columns` and `--exclude`, and in a text file `--delimiter`."
        )


def _leave_out_constant(choice: ChosenColumns, group_gaps: dict[str, Flags]) -> None:
    """Leave out columns that vary only in the incomplete rows, which are about to be dropped.

    If most rows are incomplete, nothing is left out, since the gaps are then the problem to report.
    """
    lost = np.logical_or.reduce([*map(np.isnan, choice.variables.values()), *group_gaps.values()])
    if not lost.any() or np.count_nonzero(~lost) < max(MIN_ROWS_TO_FIT, len(lost) / 2):
        return
    constant = {
        name: "constant in the complete rows"
        for name, values in choice.variables.items()
        if name not in choice.asked and values[~lost].min() == values[~lost].max()
    }
    if constant:
        warn(f"Left out {with_reasons(constant)}.")
        choice.left_out |= constant
        choice.variables = {n: v for n, v in choice.variables.items() if n not in constant}
        _check_count(choice)


def _warn_if_last_row_is_a_sum(table: Table, place: str) -> None:
    """Warn of a spreadsheet's unlabelled total, seen in half of the columns and at least two."""
    last = table.values[-1]
    with np.errstate(all="ignore"):
        sums = np.isclose(table.values[:-1].sum(axis=0), last, rtol=SUM_TOLERANCE, atol=0)
        matches = np.count_nonzero(sums & (last != 0))
    if len(table.values) >= MIN_ROWS_TO_FIT and matches >= max(2, len(last) / 2):
        warn(f"The last row, {place}, is the sum of the others. Leave it out with `--rows`.")
