"""Long tables, which have each date once for every station or ticker."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...errors import TruncOptError, warn
from ...wording import argument
from .. import limits
from ..cells import is_missing
from ..moments import moments
from ..options import Options
from ..sheet import Column, Floats, Sheet, clean_name
from .calendar import Calendar, find_calendar
from .variables import choose, find_column

Codes = NDArray[np.intp]
MOST_TRIED = 50  # columns


def series_column(sheet: Sheet, calendar: Calendar) -> Column | None:
    """The column that tells apart the rows of one date, if dates repeat."""
    if calendar.stamps is None or len(set(calendar.stamps)) > 0.75 * len(calendar.stamps):
        return None
    dates, _ = _coded(calendar.stamps)
    others = [c for c in (*sheet.index, *sheet.columns) if c not in calendar.columns]
    keys = [c for c in others[:MOST_TRIED] if _is_label(c) and _crosses(dates, _coded(c.texts)[0])]
    return min(keys, key=lambda column: column.texts[0].strip().isdecimal(), default=None)


def pooled(column: Column) -> str:
    name = argument(column.name)
    return (
        f"This is a long table: each date comes once for every {column.name!r}. Pooling them "
        f"invents dependence. Use `--pivot {name}` to make variables of each one's measurements, "
        f"or `truncopt batch --by {name}` to fit each by itself."
    )


def pivoted(sheet: Sheet, options: Options, carried: Sequence[str]) -> tuple[Sheet, Options]:
    """One row for each date. Options that name no column of the long table are left for the wide.

    `carried` columns, such as groups, keep their one value a date.
    """
    assert options.pivot is not None
    key, calendar = find_column(sheet, options.pivot), find_calendar(sheet)
    before, after = _split(options, {column.name for column in sheet.columns})
    kept = [find_column(sheet, name) for name in carried]
    if key in kept:
        raise TruncOptError(f"{key.name!r} cannot serve twice. Leave out `--pivot`.")
    series, stations = _coded(key.texts)
    reserved = {key: "pivot"} | dict.fromkeys(kept, "group")
    stamps = calendar.stamps or _other_index(sheet, series, key, reserved)
    rows, dates = _by_date(stamps)
    if not (known := (rows >= 0) & (series >= 0)).all():
        warn(f"Left out {np.count_nonzero(~known)} rows without a date or a {key.name!r}.")
    _check_once(sheet, rows, series, key, stamps)
    choice = choose(sheet, before, reserved, dict.fromkeys(calendar.columns, "date"))
    limits.check_cells(len(dates) * len(stations) * len(choice.variables))
    grids: dict[str, Floats] = {}
    for name, values in choice.variables.items():
        grid = np.full((len(stations), len(dates)), np.nan)
        grid[series[known], rows[known]] = values[known]
        if len(dates) > 1 and not np.any(np.fmin.reduce(grid, 1) < np.fmax.reduce(grid, 1)):
            choice.left_out[name] = f"constant for each {key.name}"
            warn(f"Left out {name!r}, which is constant for each {key.name!r}.")
        else:
            grids[name] = grid
    columns = [
        Column(clean_name(f"{name} {station}" if len(grids) > 1 else station), row, measured=True)
        for name, grid in grids.items()
        for station, row in zip(stations, grid, strict=True)
    ]
    if not columns:
        raise TruncOptError(
            "`--pivot` finds no measurement that varies. Check the column it names."
        )
    columns += [_carry(column, rows, len(dates)) for column in kept]
    left_out = tuple((n, why) for n, why in choice.left_out.items() if why != "group")
    return Sheet(columns, dates=dates, source=sheet.source, left_out=left_out), after


def _coded(texts: Sequence[str]) -> tuple[Codes, list[str]]:
    """Each row's place among the labels, which come as first seen. A gap is -1."""
    places: dict[str, int] = {}
    by_text = {
        text: -1 if is_missing(text) else places.setdefault(text.strip(), len(places))
        for text in dict.fromkeys(texts)
    }
    return np.array([by_text[text] for text in texts], dtype=np.intp), list(places)


def _is_label(column: Column) -> bool:
    sample = Column(column.name, column.content[:100]).texts
    return not any(
        text.replace(".", "", 1).lstrip(" -").isdecimal() and "." in text for text in sample
    )


def _crosses(dates: Codes, series: Codes) -> bool:
    """Whether hardly a pair comes twice, where chance would repeat many."""
    count, known = series.max() + 1, (dates >= 0) & (series >= 0)
    if count < 2 or np.count_nonzero(known) < max(3 * count, len(dates) / 2):
        return False
    repeats = np.count_nonzero(known) - len(np.unique(dates[known] * count + series[known]))
    sizes, shares = np.bincount(dates[known]), np.bincount(series[known]) / np.count_nonzero(known)
    by_chance = (sizes * (sizes - 1) / 2).sum() * (shares**2).sum()
    return bool(by_chance >= 4 and repeats <= 0.02 * min(by_chance, len(dates)))


def _other_index(
    sheet: Sheet, series: Codes, key: Column, reserved: dict[Column, str]
) -> Sequence[str]:
    """Without dates, the rows may be matched by a step or a sample that all series have."""
    for column in [*sheet.index, *sheet.columns][:MOST_TRIED]:
        if column not in reserved and _is_label(column):
            steps = _coded(column.texts)[0]
            if _crosses(steps, series) and 2 * (steps.max() + 1) <= 1.5 * len(steps):
                warn(f"The table has no dates, so its rows are matched by {column.name!r}.")
                reserved[column] = "date"
                return column.texts
    raise TruncOptError(
        f"`--pivot` matches the rows of each {key.name!r} by date, and the table has no dates. "
        "Add a column of them, as in 2025-03-31."
    )


def _by_date(stamps: Sequence[str]) -> tuple[Codes, list[str]]:
    """Each row's place in time. Two spellings of one date are the same."""
    if (when := moments(stamps)) is None:
        return _coded(stamps)
    labels = {moment: label.strip() for label, moment in reversed(when.items())}
    places = {moment: place for place, moment in enumerate(sorted(labels))}
    rows = [places[when[stamp]] if stamp in when else -1 for stamp in stamps]
    return np.array(rows, dtype=np.intp), [labels[moment] for moment in places]


def _check_once(
    sheet: Sheet, rows: Codes, series: Codes, key: Column, stamps: Sequence[str]
) -> None:
    seen: dict[tuple[int, int], int] = {}
    for row, cell in enumerate(zip(rows.tolist(), series.tolist(), strict=True)):
        if min(cell) >= 0 and (first := seen.setdefault(cell, row)) != row:
            raise TruncOptError(
                f"`--pivot` needs each date once for every {key.name!r}, but {key.texts[row]!r} "
                f"has {stamps[row]!r} on {sheet.place(first)} and on {sheet.place(row)}. "
                "Delete one, or add a column with the time of day."
            )


def _carry(column: Column, rows: Codes, count: int) -> Column:
    cells: dict[int, str] = {}
    for row, text in zip(rows.tolist(), column.texts, strict=True):
        if row >= 0 and cells.setdefault(row, text) != text:
            raise TruncOptError(
                f"With `--pivot`, {column.name!r} needs one value for each date. Choose another."
            )
    return Column(column.name, [cells.get(row, "") for row in range(count)])


def _split(options: Options, known: set[str]) -> tuple[Options, Options]:
    def parts(listed: tuple[str, ...], *, own: bool) -> tuple[str, ...]:
        return tuple(name for name in listed if (clean_name(name) in known) == own)

    lists = {"columns": options.columns, "exclude": options.exclude, "keep": options.keep}
    before, after = (
        {name: parts(listed, own=own) for name, listed in lists.items()} for own in (True, False)
    )
    wide = tuple(na for na in options.na if "=" in na and na.rpartition("=")[0] not in known)
    long = tuple(na for na in options.na if na not in wide)
    return replace(options, **before, na=long), replace(options, **after, na=wide)  # type: ignore[arg-type]
