"""Find the columns that say when a row was observed, and assemble each row's date.

Weather services and gauges often spread a date over columns for year, month, day and hour. These
are numbers, and would otherwise be fitted as variables.
"""

import datetime
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .. import names
from ..cells import is_missing, is_number, rough_number
from ..dates import FIRST_YEAR, full_year, is_date, is_time, moments, month_named
from ..sheet import Column, Floats, Sheet, known
from .numbers import parse_cells, unmarked
from .stamps import (
    MIN_DAILY_SHARE,
    MIN_VALUES,
    NAMED_YEARS,
    ONLY_A_DATE,
    SECONDS_PER_DAY,
    SERIAL,
    YEARS,
    Formatter,
    date_formatter,
    is_ordered,
    within,
)

# A year from 1700 to 2099, within a longer label.
YEAR = re.compile(r"(?<!\d)(?:1[789]|20)\d\d")
# Parts of a date are looked for in this many leading columns, whatever their names.
FIRST_COLUMNS = 8
# Fewer steps from row to row than this can follow the calendar by chance.
MIN_STEPS = 8
# The number of rows from which a column's kind is judged.
SAMPLE = 100

# A table is monthly if this share of the months that it spans have the same number of rows.
MIN_FULL_MONTH_SHARE = 0.7
# The dates of events fall on at least this many different days of the month, with a mean day in
# this range, around the 15.7 of days that are drawn at random.
MIN_DISTINCT_DAYS = 15
MEAN_DAY_RANGE = (12, 20)
# Within a larger period, a part's rises and falls differ by this share of its changes.
MIN_NET_DIRECTION = 0.8
# A column of any name holds years if this share of its changes are by one.
MIN_YEARLY_SHARE = 0.75
# A column that repeats the year puts over this share of the pairs of rows in the dates' order.
MIN_CONCORDANT_SHARE = 0.95
# A year, followed by as many finer parts as the date has.
Day = tuple[float, ...]


class Part(NamedTuple):
    """A part of a date below the year, and how a column of it is recognised."""

    words: frozenset[str]  # names that mean this part
    short: tuple[str, ...]  # names that may also mean a unit or an element, such as mm
    low: int
    high: int
    tops: tuple[int, ...]  # a column under any other name must have one of these as its maximum
    form: str  # how the value is appended to the date


MONTH = Part(names.MONTH, ("mm", "mo", "mon", "m", "kk"), 1, 12, (12,), "-{:02.0f}")
SHORT_DAY = "dd", "dy", "da", "d", "tag", "dia", "tt", "jj"
DAY = Part(names.DAY, SHORT_DAY, 1, 31, (30, 31), "-{:02.0f}")
DAY_OF_YEAR = Part(names.DAY, SHORT_DAY, 0, 366, (365, 366), " day {:03.0f}")
QUARTER = Part(names.QUARTER, ("q",), 1, 4, (4,), "-Q{:.0f}")
WEEK = Part(names.WEEK, ("wk", "kw"), 0, 53, (52, 53), "-W{:02.0f}")
HOUR = Part(names.HOUR, ("hh", "hr", "h", "ora"), 0, 24, (23, 24), " {:02.0f}:00")
MINUTE = Part(names.MINUTE, ("mm", "mn", "mi", "min"), 0, 59, (45, 50, 55, 59), ":{:02.0f}")
CLOCK_NAMES = names.TIME - {"t", "data"} | names.HOUR
CLOCK = Part(frozenset(["hhmm"]), tuple(CLOCK_NAMES), 0, 240_000, (), "")
WEEKDAY = Part(names.WEEKDAY, (), 0, 7, (), "")
PARTS = MONTH, DAY, DAY_OF_YEAR, QUARTER, WEEK, HOUR, MINUTE, CLOCK, WEEKDAY
# The parts that may follow each part. None stands for the year.
FINER_PARTS = {
    None: (MONTH, DAY_OF_YEAR, QUARTER, WEEK),
    MONTH: (DAY,),
    DAY: (HOUR, CLOCK),
    DAY_OF_YEAR: (HOUR, CLOCK),
    HOUR: (MINUTE,),
}


@dataclass
class Calendar:
    """What a table says about when its rows were observed."""

    columns: set[Column] = field(default_factory=set)  # columns of numbers that are part of a date
    dates: Sequence[str] | None = None  # to label windows
    written: Sequence[str] | None = None  # the main column, as the table has it
    stamps: Sequence[str] | None = None  # with the time of day, to match and to order rows


def find_calendar(sheet: Sheet) -> Calendar:
    """Find the table's dates, and every column of numbers that belongs to them.

    The dates come from the first of these that exists: a DataFrame's index, a column of dates,
    three neighbouring columns for year, month and day, numbers with the format of a date, or a
    column of years. Finer parts, down to the time of day, are then appended.
    """
    columns = [column for column in sheet.columns if not (column.measured or column.dated)]
    declared = [column for column in sheet.columns if column.dated]
    numbers = {
        column: values
        for at, column in enumerate(columns)
        if (at < FIRST_COLUMNS or _is_calendar_name(column.name))
        and (values := _numbers(column)) is not None
    }
    # Columns in which each number is a whole date, such as 20010630.
    date_formats = {
        c: formatter
        for c, values in numbers.items()
        if (formatter := date_formatter(c.name, values))
    }
    whole = {c: v for c, v in numbers.items() if c not in date_formats and not np.any(known(v) % 1)}
    years = [column for column in whole if _is_year(column, whole)]
    named = [c for c in whole if any(_is_part_by_itself(c, whole[c], part) for part in PARTS)]
    found = Calendar({*date_formats, *years, *named, *declared})
    main = next(
        (column for column in columns if column in date_formats or _holds_dates(column)), None
    )
    found.written = sheet.dates or (main.texts if main else None)
    dates = found.written
    finest: Part | None = DAY
    if main in date_formats and not sheet.dates:
        dates = _formatted(numbers[main], date_formats[main])
    if dates is None and (run := _year_month_day(whole)):
        found.columns.update(run)
        parts = zip(*(_formatted(whole.pop(c), "{:02.0f}".format) for c in run), strict=True)
        dates = ["-".join(date) if all(date) else "" for date in parts]
    dates = dates or _declared_dates(declared)
    if dates is None and years:
        dates = _formatted(whole[years[0]], lambda year: str(full_year(int(year))))
        finest = None
    clocks = {c: v for c, v in numbers.items() if CLOCK_NAMES & {*names.core_of(c.name)}}
    rest = {c: values for c, values in (whole | clocks).items() if c not in (*years, *date_formats)}
    if dates is not None:
        found.stamps = _with_parts(dates, finest, rest, found.columns)
        found.dates = dates if finest else found.stamps
        sample = _sampled_days(dates)
        outermost = columns[:FIRST_COLUMNS] + columns[-FIRST_COLUMNS:]
        found.columns.update(_repeating_date_parts(outermost, sample))
        found.columns.update(column for column in columns if _repeats_the_year(column, sample))
        if clock := next((c for c in columns if c is not main and _mostly(is_time, c)), None):
            found.stamps = [
                f"{date.strip()} {time.strip()}" if date else ""
                for date, time in zip(found.stamps, clock.texts, strict=True)
            ]
    elif month := next((c for c in named if _is_named_as(c, whole[c], MONTH, sure=True)), None):
        # Without a year there are no dates, but the month's day and hour are not variables either.
        _with_parts(_formatted(rest.pop(month), str), MONTH, rest, found.columns)
    return found


def _declared_dates(columns: list[Column]) -> Sequence[str] | None:
    """The dates of the first column whose format says how to write them."""
    for column in columns:
        if column.as_date and isinstance(column.content, np.ndarray):
            return _formatted(column.content, column.as_date)
    return None


def _sampled_days(dates: Sequence[str]) -> dict[int, Day]:
    """The dates of some rows from all over the table, by row."""
    rows = np.linspace(0, len(dates) - 1, SAMPLE, dtype=int).tolist()
    when = moments([dates[row] for row in rows]) or {}
    return {row: when[dates[row]][0] for row in rows if dates[row] in when}


def _repeats_the_year(column: Column, sample: dict[int, Day]) -> bool:
    """Whether the column, of any name, is the date again as a year, whole or with a fraction.

    It may be one year off, as a water year or the end of an event is. A measurement near 2000 may
    be that close too, so the column must also rise with the dates.
    """
    pairs = []
    for row, day in sample.items():
        if is_missing(cell := str(column.content[row])):
            continue
        year = rough_number(cell)
        if not (YEARS[0] <= year <= YEARS[1] and abs(year // 1 - day[0] // 1) <= 1):
            return False
        pairs.append((day, year))
    rises = [
        one[1] < other[1]
        for one, other in combinations(sorted(pairs), 2)
        if one[0] != other[0] and one[1] != other[1]
    ]
    return len(pairs) > MIN_STEPS and sum(rises) > MIN_CONCORDANT_SHARE * len(rises)


def _repeating_date_parts(columns: list[Column], sample: dict[int, Day]) -> Iterator[Column]:
    """The columns, of any name, that repeat a part of the dates, such as the weekday."""
    parts = {}
    for row, date in sample.items():
        with suppress(TypeError, ValueError, OverflowError):  # not a single day
            day = datetime.date(*map(int, date))
            _, week, weekday = day.isocalendar()
            # The week may start on Monday or Sunday, and be counted from 0 or 1.
            weekdays = weekday, weekday - 1, weekday % 7, weekday % 7 + 1
            parts[row] = (
                day.year % 100,
                day.month,
                day.day,
                day.timetuple().tm_yday,
                week,
                *weekdays,
            )
    if len(parts) <= MIN_STEPS:
        return
    for column in columns:
        values = tuple(rough_number(str(column.content[row])) for row in parts)
        if len(set(values)) > 1 and values in zip(*parts.values(), strict=True):
            yield column


def _year_month_day(whole: dict[Column, Floats]) -> Sequence[Column]:
    """Three neighbouring columns that form dates, whatever their names, as (year, month, day)."""
    columns = list(whole)
    for a, b, c in zip(columns, columns[1:], columns[2:], strict=False):
        for run in (a, b, c), (c, b, a), (c, a, b):
            parts = np.array([whole[column] for column in run])
            if _are_dates(*parts[:, np.isfinite(parts).all(axis=0)]):
                return run
    return ()


def _are_dates(year: Floats, month: Floats, day: Floats) -> bool:
    """Whether the three count off the days, or are the dates of scattered events such as storms.

    A monthly table with the number of wet days has values in the same ranges, and is neither.
    """
    if not (within(year, *YEARS) and within(month, 1, 12) and within(day, 1, 31)):
        return False
    months = (12 * (year - 1970) + month - 1).astype(int)
    days = months.astype("M8[M]") + (day - 1).astype("m8[D]")
    steps = np.abs(np.diff(days.astype(int)))
    if np.count_nonzero(steps) >= MIN_VALUES and np.mean(steps[steps > 0] == 1) >= MIN_DAILY_SHARE:
        return True
    rows = np.bincount(months - months.min())
    monthly = np.bincount(rows)[1:].max() >= MIN_FULL_MONTH_SHARE * len(rows) > MIN_STEPS
    low, high = MEAN_DAY_RANGE
    spread_evenly = len(set(day)) >= MIN_DISTINCT_DAYS and low < day.mean() < high
    all_exist = np.all(days.astype("M8[M]").astype(int) == months)  # no 30 February
    return bool(spread_evenly and not monthly and all_exist)


def _with_parts(
    dates: Sequence[str], last: Part | None, whole: dict[Column, Floats], taken: set[Column]
) -> Sequence[str]:
    """Append the month to the year, the day to the month and so on, as far as columns exist.

    `last` is the finest part so far. The columns that are used are added to `taken`.
    """
    for part in FINER_PARTS.get(last, ()):
        for column, values in whole.items():
            possible = _is_clock(known(values)) if part is CLOCK else not np.any(known(values) % 1)
            if not possible:
                continue
            named = _is_named_as(column, values, part, sure=True)
            if named or _subdivides(column, values, part, dates):
                taken.add(column)
                texts = _times(values) if part is CLOCK else _formatted(values, part.form.format)
                start = (date.removesuffix(":00") if part is MINUTE else date for date in dates)
                longer = [
                    date + text if date and text else ""
                    for date, text in zip(start, texts, strict=True)
                ]
                rest = {other: whole[other] for other in whole if other is not column}
                return _with_parts(longer, part, rest, taken)
    return dates


def _is_clock(values: Floats) -> bool:
    """Whether they can be times of day. Durations neither recur daily nor stop at 59 minutes."""
    if np.any(values % 1):
        return within(values, 0, 24) and 2 * len(set(values)) < len(values)
    return within(values % 100, 0, 59)


def _times(values: Floats) -> list[str]:
    """Write fractions of a day, decimal hours, hhmm or hhmmss as times of day."""
    if (top := known(values).max()) <= 24:
        seconds = values * (SECONDS_PER_DAY if top <= 1 else 3600)
    else:
        digits = values * (100 if top <= 2400 else 1)
        seconds = 3600 * (digits // 10_000) + 60 * (digits // 100 % 100) + digits % 100
    form = " {:02.0f}:{:02.0f}"
    if np.any(known(seconds).round() % 60):
        form += ":{:02.0f}"
    return _formatted(seconds.round(), lambda s: form.format(s // 3600, s // 60 % 60, s % 60))


def _is_named_as(column: Column, values: Floats, part: Part, *, sure: bool) -> bool:
    """Whether name and range are those of this part, as with "Month" or "day of year".

    An ambiguous abbreviation is accepted only if `sure` is false.
    """
    first, *rest = names.core_of(column.name) or ("",)
    spans = names.YEAR | names.MONTH | names.WEEK | names.DAY
    name_agrees = first in part.words or (not sure and first in part.short)
    return name_agrees and spans.issuperset(rest) and within(known(values), part.low, part.high)


def _is_part_by_itself(column: Column, values: Floats, part: Part) -> bool:
    """Whether the column is this part of a date, judged without any other column.

    A "week" of pregnancy or a "day" of recovery is a variable. It neither follows the order of the
    rows nor reaches the end of the calendar's range.
    """
    if not _is_named_as(column, values, part, sure=True):
        return False
    finite = known(values)
    first, *rest = names.core_of(column.name)
    unmistakable = rest or first in names.DAY_OF_YEAR or part in (MONTH, WEEKDAY, CLOCK)
    return bool(unmistakable or is_ordered(finite) or finite.max() in part.tops)


def _subdivides(column: Column, values: Floats, part: Part, dates: Sequence[str]) -> bool:
    """Whether the column runs one way while the date so far is constant, as months do in a year."""
    finite = known(values)
    short = _is_named_as(column, values, part, sure=False)
    spans = within(finite, part.low, part.high) and finite.max() in part.tops and finite.min() <= 1
    if not short and (not spans or (names.SERIES | SERIAL) & {*names.words_of(column.name)}):
        return False
    same_period = np.array(dates[1:], dtype=object) == np.array(dates[:-1], dtype=object)
    signs = np.sign(known(np.diff(values)[same_period]))
    steps = np.count_nonzero(signs)
    # Under a short name fewer changes will do, or none if the column is constant.
    slow = short and np.count_nonzero(same_period) >= MIN_STEPS and (steps or not np.ptp(finite))
    return bool((slow or steps >= MIN_STEPS) and abs(signs.sum()) >= MIN_NET_DIRECTION * steps)


def _is_year(column: Column, whole: dict[Column, Floats]) -> bool:
    """Whether the column holds the year of observation.

    The plain name "year" is enough. "Year built" is a variable, unless the rows are in its order.
    """
    values = known(whole[column])
    core = names.core_of(column.name)
    name_agrees = len(core) == 1 and (core[0] in names.YEAR or core[0] in ("yy", "an", "ar", "y"))
    if within(values, 0, 99):
        # Two digits need a month beside them, or must advance in most rows. A car's model year
        # does neither.
        yearly = values.max() >= FIRST_YEAR % 100 and 2 * np.sum(np.diff(values) == 1) > len(values)
        months = (_is_named_as(other, whole[other], MONTH, sure=False) for other in whole)
        return name_agrees and len(core[0]) > 1 and bool(any(months) or yearly)
    if name_agrees and (core[0] in names.YEAR or is_ordered(values) or len(set(values)) == 1):
        return within(values, *NAMED_YEARS)
    if len(values) < MIN_VALUES or not within(values, *YEARS) or not is_ordered(values):
        return False
    steps = np.abs(np.diff(values))
    return bool(
        names.YEAR & names.subject_of(column.name)
        or np.mean(steps[steps > 0] == 1) >= MIN_YEARLY_SHARE
    )


def _is_calendar_name(name: str) -> bool:
    """Whether the name suggests a date or a part of one."""
    first = "".join(names.core_of(name)[:1])
    is_part = first == "yy" or any(first in part.words or first in part.short for part in PARTS)
    return is_part or not names.CALENDAR.isdisjoint(names.words_of(name))


def _numbers(column: Column) -> Floats | None:
    """The column as numbers, with months' names as 1 to 12, or None if it is mostly text.

    Stray words become NaN here, and are reported when the variables are chosen.
    """
    if isinstance(column.content, np.ndarray):
        return column.content
    if _mostly(month_named, column):
        return np.array(list(map(cache(month_named), column.content)), dtype=np.float64)
    mark = "," if "," in "".join(_sample(column)) else "."
    if not _mostly(is_number, column):
        return None
    return parse_cells(unmarked(column.content), mark).values


def _holds_dates(column: Column) -> bool:
    """Whether the column holds dates as text.

    Under a name such as "period", any labels with a year will do, such as 2020-S1 or FY2020.
    """
    cells = set(_sample(column))
    if cells and all(cell.isdecimal() for cell in cells):
        return bool(ONLY_A_DATE.fullmatch(column.name))
    if set(names.words_of(column.name)) <= names.CALENDAR and not any(map(is_number, cells)):
        when = moments(list(filter(YEAR.search, cells))) or {}
        if len(set(when.values())) == len(cells) > 0:
            return True
    return _mostly(is_date, column)


def _mostly(test: Callable[[str], object], column: Column) -> bool:
    """Whether more than half of the sampled cells pass the test."""
    cells = _sample(column)
    return 2 * len(list(filter(test, cells))) > len(cells)


def _sample(column: Column) -> list[str]:
    """The first cells of a column of text, without the missing ones."""
    cells = () if isinstance(column.content, np.ndarray) else column.content[:SAMPLE]
    return [cell.strip() for cell in cells if not is_missing(cell)]


def _formatted(values: Floats, formatter: Formatter) -> list[str]:
    """Write each value as text, and a gap as an empty text."""
    texts = {value: formatter(value) for value in np.unique(known(values)).tolist()}
    return [texts.get(value, "") for value in values.tolist()]
