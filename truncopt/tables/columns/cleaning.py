"""From named columns to a table of variables."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from ...errors import TruncOptError, quoted, warn
from ...wording import argument
from ..cells import is_missing
from ..options import Options
from ..sheet import Column, Rows, Sheet, clean_name, known
from ..table import Table
from .calendar import find_calendar
from .changes import changes, steps, warn_if_persistent
from .gaps import Flags, usable_rows, warn_of_codes
from .ranks import ENOUGH_TO_COMPARE, review
from .series import advice, series_keys
from .variables import Choice, choose, find_column, observation_weights, with_reasons

# What a table is read for. A refit puts new pair copulas on a given structure.
Purpose = Literal["fit", "refit", "question", "margins"]


def clean_table(
    sheet: Sheet, options: Options, group: str | None, weighted_by: str | None, purpose: Purpose
) -> Table:
    if (size := len(sheet.columns[0].content) if sheet.columns else 0) < 2:
        raise TruncOptError(f"The table has too few rows ({size}). Bring more rows.")
    grouping = None if group is None else find_column(sheet, group)
    weighing = None if weighted_by is None else find_column(sheet, weighted_by)
    reserved = {c: role for c, role in ((grouping, "group"), (weighing, "weights")) if c}
    calendar = find_calendar(sheet)
    keys = series_keys(sheet, calendar, grouping)
    labels = dict.fromkeys(calendar.columns, "date") | dict.fromkeys(keys, "identifier")
    choice = choose(sheet, options, reserved, labels)
    jointly = purpose != "margins"
    if jointly and keys and len(choice.variables) == 1:
        dates = len(set(calendar.stamps or ()))
        few = (
            f" That leaves {dates} rows, and a fit needs {ENOUGH_TO_COMPARE}: bring more dates too."
        )
        raise TruncOptError(
            f"Only {quoted(choice.variables)} is a measurement. "
            + advice(keys, batch=not grouping and len(keys) > 1)
            + few * (dates < ENOUGH_TO_COMPARE)
        )
    if jointly:
        _check_count(choice)
    if purpose in ("fit", "refit"):
        _warn_of_unordered(choice, options, grouped=grouping is not None)
    if keys:
        within = " Changes are taken within each." * bool(options.transform)
        warn(advice(keys, batch=not grouping) + within)
    warn_of_codes(choice.variables)
    empty = np.logical_and.reduce([np.isnan(values) for values in choice.variables.values()])
    weights = observation_weights(sheet, weighing, options, empty) if weighing else None

    rows = np.arange(size)
    if kind := options.transform:
        pairs = steps(size, calendar.stamps, [c.texts for c in (grouping, *keys) if c])
        choice.variables = {
            n: changes(sheet, n, v, kind, pairs) for n, v in choice.variables.items()
        }
        rows, weights = pairs[0], None if weights is None else weights[pairs[0]]
    group_gaps = {grouping.name: _gaps_in_text(grouping, options)[rows]} if grouping else {}
    if options.missing != "pairwise":
        _leave_out_constant(choice, group_gaps)
    gaps = {name: np.isnan(values) for name, values in choice.variables.items()}
    usable = usable_rows(gaps, group_gaps, options.missing)
    if weights is not None and not weights[usable].all():
        warn(f"Left out {np.count_nonzero(usable & (weights == 0))} rows of weight 0.")
        usable &= weights > 0
    if len(kept := np.flatnonzero(usable)) < 2:
        raise TruncOptError(
            f"The table has too few complete rows ({len(kept)}). Use `--missing pairwise`, or "
            "leave out the columns with the most missing values with `--exclude`."
        )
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
        review(table)
    if purpose == "fit" and not keys:
        warn_if_persistent(table)
    _warn_if_last_row_is_a_sum(table, sheet.place(rows[kept[-1]]))
    return table


def _categories(choice: Choice) -> dict[str, tuple[str, ...]]:
    orders = {name: choice.columns[name].order for name in choice.variables}
    return {name: order for name, order in orders.items() if order}


def _warn_of_unordered(choice: Choice, options: Options, *, grouped: bool) -> None:
    """Two categories can be put in either order, so only three or more draw a warning."""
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
    spellings = {text.removeprefix(f"{column.name}=").casefold() for text in options.na}
    return np.array([is_missing(t) or t.strip().casefold() in spellings for t in column.texts])


def _check_count(choice: Choice) -> None:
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
            "Check `--columns`, `--exclude` and `--delimiter`."
        )


def _leave_out_constant(choice: Choice, group_gaps: dict[str, Flags]) -> None:
    """A column may vary only in the rows that are about to be dropped."""
    lost = np.logical_or.reduce([*map(np.isnan, choice.variables.values()), *group_gaps.values()])
    if not lost.any() or np.count_nonzero(~lost) < max(ENOUGH_TO_COMPARE, len(lost) / 2):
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
    last = table.values[-1]
    with np.errstate(all="ignore"):
        sums = np.isclose(table.values[:-1].sum(axis=0), last, rtol=1e-4, atol=0)
        matches = np.count_nonzero(sums & (last != 0))
    if len(table.values) >= ENOUGH_TO_COMPARE and matches >= max(2, len(last) / 2):
        warn(f"The last row, {place}, is the sum of the others. Leave it out with `--rows`.")
