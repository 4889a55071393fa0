"""Pivot a table from long to wide format, with a variable for each series."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import TruncOptError, warn
from .. import limits
from ..cells import is_missing
from ..dates import moments
from ..options import Options
from ..sheet import Column, Floats, Rows, Sheet, clean_name
from .calendar import find_calendar
from .series import (
    MAX_DISTINCT_SHARE,
    combine_codes,
    determines,
    factorize,
    keys_within,
    label_columns,
    listed,
    occurs_once_per_date,
)
from .variables import choose_variables, find_column


def pivoted(
    sheet: Sheet, options: Options, group: str | None, weights: str | None
) -> tuple[Sheet, Options]:
    """The wide sheet, with a row for each date and group, and the options that apply to it.

    Options that name a column of the long table are used up here. Without `--pivot`, nothing
    changes.
    """
    if options.pivot is None:
        return sheet, options
    key = find_column(sheet, options.pivot)
    calendar = find_calendar(replace(sheet, columns=[c for c in sheet.columns if c is not key]))
    long_options, wide_options = _split_options(options, {column.name for column in sheet.columns})
    carried = [find_column(sheet, name) for name in (group, weights) if name is not None]
    if key in carried:
        raise TruncOptError(
            f"{key.name!r} cannot serve twice, as the pivot and for groups or weights. "
            "Leave out `--pivot`."
        )
    reserved = {key: "pivot"} | dict.fromkeys(carried, "group")
    stamps = calendar.stamps or _other_index(sheet, key, reserved)
    rows = _by_date(stamps)  # for each long row, its row in the wide table
    keys = [key]
    if group is not None and not determines(key, carried[0]):
        rows = combine_codes(rows, factorize(carried[0].texts)[0] + 1)
    own = factorize(key.texts)[0]
    if not occurs_once_per_date(rows, own):
        # Each station has a date several times, so look for a further key, such as a parameter.
        keys += keys_within(combine_codes(rows, own), sheet, {*reserved, *calendar.columns})
    if len(keys) > 1:
        keys.sort(key=[*sheet.index, *sheet.columns].index)  # the same names, whichever is given
        reserved |= dict.fromkeys(keys, "pivot")
        warn(f"Made variables of each combination of {listed(keys)}.")
    cells = zip(*(column.texts for column in keys), strict=True)
    series, labels = factorize(
        ["" if any(map(is_missing, c)) else " ".join(map(str.strip, c)) for c in cells]
    )
    known = (rows >= 0) & (series >= 0)
    if not known.all():
        warn(f"Left out {np.count_nonzero(~known)} rows without a date or a {listed(keys)}.")
    _refuse_duplicates(sheet, combine_codes(rows, series), keys, stamps)

    choice = choose_variables(
        sheet, long_options, reserved, dict.fromkeys(calendar.columns, "date")
    )
    # For each wide row, the first long row that belongs to it.
    firsts = np.flatnonzero(rows >= 0)[np.unique(rows[rows >= 0], return_index=True)[1]]
    limits.check_cells(len(firsts) * len(labels) * len(choice.variables))
    wide = [_carried_over(column, rows, firsts) for column in carried]
    grids: dict[str, Floats] = {}
    groups = factorize(wide[0].texts)[0] if group is not None else np.zeros(len(firsts), np.intp)
    for name, values in choice.variables.items():
        grid = np.full((len(labels), len(firsts)), np.nan)
        grid[series[known], rows[known]] = values[known]
        # A station's height differs between series, but within each it is constant.
        if len(firsts) < 2 or any(_varies(grid[:, groups == g]) for g in np.unique(groups)):
            grids[name] = grid
        else:
            choice.left_out[name] = f"constant for each {key.name}"
            warn(f"Left out {name!r}, which is constant for each {listed(keys)}.")
    columns = [
        Column(
            clean_name(f"{name} {label}" if len(grids) > 1 else label),
            row,
            order=choice.columns[name].order,
            unordered=choice.columns[name].unordered,
            measured=True,
        )
        for name, grid in grids.items()
        for label, row in zip(labels, grid, strict=True)
    ]
    if not columns:
        raise TruncOptError(
            "`--pivot` finds no measurement that varies. Check the column it names."
        )
    left_out = tuple((n, why) for n, why in choice.left_out.items() if why != "group")
    dates = [stamps[row].strip() for row in firsts]
    return Sheet(columns + wide, dates=dates, source=sheet.source, left_out=left_out), wide_options


def _varies(grid: Floats) -> bool:
    """Whether any series, which is a row of the grid, takes more than one value."""
    return bool(np.any(np.fmin.reduce(grid, 1) < np.fmax.reduce(grid, 1)))


def _other_index(sheet: Sheet, key: Column, reserved: dict[Column, str]) -> Sequence[str]:
    """A column to match rows by if there are no dates, such as a step that all series share.

    The column is added to `reserved`.
    """
    series = factorize(key.texts)[0]
    for column in label_columns(sheet, reserved):
        steps, labels = factorize(column.texts)
        if occurs_once_per_date(steps, series) and len(labels) <= MAX_DISTINCT_SHARE * len(steps):
            warn(f"The table has no dates, so its rows are matched by {column.name!r}.")
            reserved[column] = "date"
            return column.texts
    raise TruncOptError(
        f"`--pivot` matches the rows of each {key.name!r} by date, and the table has no dates. "
        "Add a column of them, as in 2025-03-31."
    )


def _by_date(stamps: Sequence[str]) -> Rows:
    """Each row's place in time. Two spellings of one date are the same."""
    if (when := moments(stamps)) is None:
        return factorize(stamps)[0]
    places = {moment: place for place, moment in enumerate(sorted(set(when.values())))}
    return np.array([places[when[s]] if s in when else -1 for s in stamps], dtype=np.intp)


def _refuse_duplicates(
    sheet: Sheet, cells: Rows, keys: list[Column], stamps: Sequence[str]
) -> None:
    """Refuse a table in which two rows would fill the same cell of the wide table."""
    seen: dict[int, int] = {}
    for row, cell in enumerate(cells.tolist()):
        if cell >= 0 and (first := seen.setdefault(cell, row)) != row:
            raise TruncOptError(
                f"`--pivot` needs each date once for every {listed(keys)}, but "
                f"{keys[0].texts[row]!r} has {stamps[row]!r} on {sheet.place(first)} and on "
                f"{sheet.place(row)}. Delete one, or add a column with the time of day."
            )


def _carried_over(column: Column, rows: Rows, firsts: Rows) -> Column:
    """The column of groups or observation weights, with one value for each wide row."""
    texts = np.array(column.texts, dtype=object)
    if np.any(texts[firsts][rows[rows >= 0]] != texts[rows >= 0]):
        raise TruncOptError(
            f"With `--pivot`, {column.name!r} needs one value for each date. Choose another."
        )
    return Column(column.name, texts[firsts].tolist())


def _split_options(options: Options, known: set[str]) -> tuple[Options, Options]:
    """Split the options into those that name columns of the long table, and the others."""
    long: dict[str, Any] = {
        flag: tuple(name for name in getattr(options, flag) if clean_name(name) in known)
        for flag in ("columns", "exclude", "keep")
    }
    long["na"] = tuple(na for na in options.na if "=" not in na or na.rpartition("=")[0] in known)
    wide: dict[str, Any] = {
        flag: tuple(name for name in getattr(options, flag) if name not in long[flag])
        for flag in long
    }
    return replace(options, **long), replace(options, **wide)
