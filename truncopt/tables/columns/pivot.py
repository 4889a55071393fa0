"""From a long table to a wide one, with a variable for each series."""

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
from .series import coded, combined, crosses, determines, keys_within, label_columns, listed
from .variables import choose, find_column


def pivoted(
    sheet: Sheet, options: Options, group: str | None, weights: str | None
) -> tuple[Sheet, Options]:
    """One row for each date and group. Options that name no long column are left for the wide."""
    if options.pivot is None:
        return sheet, options
    key = find_column(sheet, options.pivot)
    calendar = find_calendar(replace(sheet, columns=[c for c in sheet.columns if c is not key]))
    before, after = _split(options, {column.name for column in sheet.columns})
    carried = [find_column(sheet, name) for name in (group, weights) if name is not None]
    if key in carried:
        raise TruncOptError(f"{key.name!r} cannot serve twice. Leave out `--pivot`.")
    reserved = {key: "pivot"} | dict.fromkeys(carried, "group")
    stamps = calendar.stamps or _other_index(sheet, key, reserved)
    rows, keys = _by_date(stamps), [key]
    if group is not None and not determines(key, carried[0]):
        rows = combined(rows, coded(carried[0].texts)[0] + 1)
    if not crosses(rows, own := coded(key.texts)[0]):
        keys += keys_within(combined(rows, own), sheet, {*reserved, *calendar.columns})
    if keys[1:]:
        keys.sort(key=[*sheet.index, *sheet.columns].index)  # the same names, whichever is given
        reserved |= dict.fromkeys(keys, "pivot")
        warn(f"Made variables of each combination of {listed(keys)}.")
    cells = zip(*(column.texts for column in keys), strict=True)
    series, labels = coded(
        [" ".join(map(str.strip, c)) * (not any(map(is_missing, c))) for c in cells]
    )
    if not (known := (rows >= 0) & (series >= 0)).all():
        warn(f"Left out {np.count_nonzero(~known)} rows without a date or a {listed(keys)}.")
    _check_once(sheet, combined(rows, series), keys, stamps)

    choice = choose(sheet, before, reserved, dict.fromkeys(calendar.columns, "date"))
    firsts = np.flatnonzero(rows >= 0)[np.unique(rows[rows >= 0], return_index=True)[1]]
    limits.check_cells(len(firsts) * len(labels) * len(choice.variables))
    wide = [_carry(column, rows, firsts) for column in carried]
    grids: dict[str, Floats] = {}
    groups = coded(wide[0].texts)[0] if group is not None else np.zeros(len(firsts), np.intp)
    for name, values in choice.variables.items():
        grid = np.full((len(labels), len(firsts)), np.nan)
        grid[series[known], rows[known]] = values[known]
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
    return Sheet(columns + wide, dates=dates, source=sheet.source, left_out=left_out), after


def _varies(grid: Floats) -> bool:
    return bool(np.any(np.fmin.reduce(grid, 1) < np.fmax.reduce(grid, 1)))


def _other_index(sheet: Sheet, key: Column, reserved: dict[Column, str]) -> Sequence[str]:
    """Without dates, the rows may be matched by a step or a sample that all series have."""
    series = coded(key.texts)[0]
    for column in label_columns(sheet, reserved):
        steps, labels = coded(column.texts)
        if crosses(steps, series) and len(labels) <= 0.75 * len(steps):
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
        return coded(stamps)[0]
    places = {moment: place for place, moment in enumerate(sorted(set(when.values())))}
    return np.array([places[when[s]] if s in when else -1 for s in stamps], dtype=np.intp)


def _check_once(sheet: Sheet, cells: Rows, keys: list[Column], stamps: Sequence[str]) -> None:
    seen: dict[int, int] = {}
    for row, cell in enumerate(cells.tolist()):
        if cell >= 0 and (first := seen.setdefault(cell, row)) != row:
            raise TruncOptError(
                f"`--pivot` needs each date once for every {listed(keys)}, but "
                f"{keys[0].texts[row]!r} has {stamps[row]!r} on {sheet.place(first)} and on "
                f"{sheet.place(row)}. Delete one, or add a column with the time of day."
            )


def _carry(column: Column, rows: Rows, firsts: Rows) -> Column:
    texts = np.array(column.texts, dtype=object)
    if np.any(texts[firsts][rows[rows >= 0]] != texts[rows >= 0]):
        raise TruncOptError(
            f"With `--pivot`, {column.name!r} needs one value for each date. Choose another."
        )
    return Column(column.name, texts[firsts].tolist())


def _split(options: Options, known: set[str]) -> tuple[Options, Options]:
    """What names a column of the long table, and what does not."""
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
