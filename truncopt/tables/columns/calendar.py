"""Which columns say when a row was observed, and the dates that they spell together."""

import datetime
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np

from .. import names
from ..cells import is_missing, is_number, rough_number
from ..dates import FIRST_YEAR, full_year, is_date, is_time, moments, month_named
from ..sheet import Column, Floats, Sheet, known
from .numbers import parse_cells
from .stamps import FEWEST, ONLY_A_DATE, SERIAL, Spelling, is_ordered, spelling_of, within

YEAR = re.compile(r"(?<!\d)(?:1[789]|20)\d\d")
FIRST_COLUMNS = 8  # in which a year or its parts are looked for, whatever their names
FEWEST_STEPS, SAMPLE = 8, 100


class Part(NamedTuple):
    """Of a date. A `short` name may also be a unit or an element, and needs the values' order."""

    words: frozenset[str]
    short: tuple[str, ...]
    low: int
    high: int
    tops: tuple[int, ...]  # a column under any other name must reach one of these
    form: str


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
BELOW = {None: (MONTH, DAY_OF_YEAR, QUARTER, WEEK), MONTH: (DAY,), HOUR: (MINUTE,)}
BELOW |= dict.fromkeys((DAY, DAY_OF_YEAR), (HOUR, CLOCK))


@dataclass
class Calendar:
    columns: set[Column] = field(default_factory=set)  # of numbers, and no measurements
    dates: Sequence[str] | None = None  # to label windows
    written: Sequence[str] | None = None  # the main column, as the table has it
    stamps: Sequence[str] | None = None  # with the time of day, to match and to order rows


def find_calendar(sheet: Sheet) -> Calendar:
    columns = [column for column in sheet.columns if not column.measured]
    numbers = {
        column: values
        for at, column in enumerate(columns)
        if (at < FIRST_COLUMNS or _is_calendar_name(column.name))
        and (values := _numbers(column)) is not None
    }
    spelled = {c: how for c, values in numbers.items() if (how := spelling_of(c.name, values))}
    whole = {c: v for c, v in numbers.items() if c not in spelled and not np.any(known(v) % 1)}
    years = [column for column in whole if _is_year(column, whole)]
    named = [c for c in whole if any(_stands_alone(c, whole[c], part) for part in PARTS)]
    found = Calendar({*spelled, *years, *named})
    main = next((column for column in columns if column in spelled or _holds_dates(column)), None)
    found.written = sheet.dates or (main.texts if main else None)
    dates = found.written
    last: Part | None = DAY
    if main in spelled and not sheet.dates:
        dates = _mapped(numbers[main], spelled[main])
    if dates is None and (run := _year_month_day(whole)):
        found.columns.update(run)
        parts = zip(*(_mapped(whole.pop(c), "{:02.0f}".format) for c in run), strict=True)
        dates = ["-".join(date) if all(date) else "" for date in parts]
    if dates is None and years:
        dates, last = _mapped(whole[years[0]], lambda year: str(full_year(int(year)))), None
    clocks = {c: v for c, v in numbers.items() if CLOCK_NAMES & {*names.core_of(c.name)}}
    rest = {c: values for c, values in (whole | clocks).items() if c not in (*years, *spelled)}
    if dates is not None:
        found.stamps = _with_parts(dates, last, rest, found.columns)
        found.dates = dates if last else found.stamps
        found.columns.update(_repeating(columns[:FIRST_COLUMNS] + columns[-FIRST_COLUMNS:], dates))
        if clock := next((c for c in columns if c is not main and _mostly(is_time, c)), None):
            found.stamps = [
                d and f"{d.strip()} {t.strip()}"
                for d, t in zip(found.stamps, clock.texts, strict=True)
            ]
    elif month := next((c for c in named if _fits(c, whole[c], MONTH, sure=True)), None):
        _with_parts(_mapped(rest.pop(month), str), MONTH, rest, found.columns)
    return found


def _repeating(columns: list[Column], dates: Sequence[str]) -> Iterator[Column]:
    """Those that spell a part of the dates again, such as the weekday, under any name."""
    rows = np.linspace(0, len(dates) - 1, SAMPLE, dtype=int).tolist()
    when, parts = moments([dates[row] for row in rows]) or {}, {}
    for row in rows:
        with suppress(KeyError, TypeError, ValueError, OverflowError):  # no date, or not a day's
            day = datetime.date(*map(int, when[dates[row]][0]))
            _, week, weekday = day.isocalendar()
            weekdays = weekday, weekday - 1, weekday % 7, weekday % 7 + 1
            parts[row] = day.month, day.day, day.timetuple().tm_yday, week, *weekdays
    for column in columns if len(parts) > FEWEST_STEPS else ():
        values = tuple(rough_number(str(column.content[row])) for row in parts)
        if len(set(values)) > 1 and values in zip(*parts.values(), strict=True):
            yield column


def _year_month_day(whole: dict[Column, Floats]) -> Sequence[Column]:
    """Three neighbours that spell dates need no names."""
    columns = list(whole)
    for a, b, c in zip(columns, columns[1:], columns[2:], strict=False):
        for run in (a, b, c), (c, b, a), (c, a, b):
            parts = np.array([whole[column] for column in run])
            if _are_dates(*parts[:, np.isfinite(parts).all(axis=0)]):
                return run
    return ()


def _are_dates(year: Floats, month: Floats, day: Floats) -> bool:
    """They count off the days, or they are events'. The wet days of each month are neither."""
    if not (within(year, 1700, 2200) and within(month, 1, 12) and within(day, 1, 31)):
        return False
    months = (12 * (year - 1970) + month - 1).astype(int)
    days = months.astype("M8[M]") + (day - 1).astype("m8[D]")
    steps = np.abs(np.diff(days.astype(int)))
    if np.count_nonzero(steps) >= FEWEST and np.mean(steps[steps > 0] == 1) >= 0.7:
        return True
    rows = np.bincount(months - months.min())
    monthly = np.bincount(rows)[1:].max() >= 0.7 * len(rows) > FEWEST_STEPS
    even = len(set(day)) >= 15 and 12 < day.mean() < 20
    return bool(even and not monthly and np.all(days.astype("M8[M]").astype(int) == months))


def _with_parts(
    dates: Sequence[str], last: Part | None, whole: dict[Column, Floats], taken: set[Column]
) -> Sequence[str]:
    """Add the month to the year, the day to the month, and so on."""
    for part in BELOW.get(last, ()):
        for column, values in whole.items():
            if not _is_clock(known(values)) if part is CLOCK else np.any(known(values) % 1):
                continue
            if _fits(column, values, part, sure=True) or _continues(column, values, part, dates):
                taken.add(column)
                texts = _times(values) if part is CLOCK else _mapped(values, part.form.format)
                start = (date.removesuffix(":00") if part is MINUTE else date for date in dates)
                longer = [
                    date and text and date + text for date, text in zip(start, texts, strict=True)
                ]
                rest = {other: whole[other] for other in whole if other is not column}
                return _with_parts(longer, part, rest, taken)
    return dates


def _is_clock(values: Floats) -> bool:
    """Durations, such as a race's, neither recur each day nor stop at 59."""
    if np.any(values % 1):
        return within(values, 0, 24) and 2 * len(set(values)) < len(values)
    return within(values % 100, 0, 59)


def _times(values: Floats) -> list[str]:
    """From parts of a day, decimal hours, hhmm or hhmmss."""
    if (top := known(values).max()) <= 24:
        seconds = values * (86_400 if top <= 1 else 3600)
    else:
        digits = values * (100 if top <= 2400 else 1)
        seconds = 3600 * (digits // 10_000) + 60 * (digits // 100 % 100) + digits % 100
    form = " {:02.0f}:{:02.0f}" + ":{:02.0f}" * bool(np.any(known(seconds).round() % 60))
    return _mapped(seconds.round(), lambda s: form.format(s // 3600, s // 60 % 60, s % 60))


def _fits(column: Column, values: Floats, part: Part, *, sure: bool) -> bool:
    """Such as "Month" or "day of year". If not `sure`, a short name will do."""
    first, *rest = names.core_of(column.name) or ("",)
    spans = names.YEAR | names.MONTH | names.WEEK | names.DAY
    says = first in part.words or (not sure and first in part.short)
    return says and spans.issuperset(rest) and within(known(values), part.low, part.high)


def _stands_alone(column: Column, values: Floats, part: Part) -> bool:
    """A "week" of pregnancy or a "day" of recovery neither follows the rows nor fills its range."""
    if not _fits(column, values, part, sure=True):
        return False
    held, (first, *rest) = known(values), names.core_of(column.name)
    unmistakable = rest or first in names.DAY_OF_YEAR or part in (MONTH, WEEKDAY, CLOCK)
    return bool(unmistakable or is_ordered(held) or held.max() in part.tops)


def _continues(column: Column, values: Floats, part: Part, dates: Sequence[str]) -> bool:
    """Whether it runs one way while the date so far stands still, as a month does in a year."""
    held, short = known(values), _fits(column, values, part, sure=False)
    spans = within(held, part.low, part.high) and held.max() in part.tops and held.min() <= 1
    if not short and (not spans or (names.SERIES | SERIAL) & {*names.words_of(column.name)}):
        return False
    still = np.array(dates[1:], dtype=object) == np.array(dates[:-1], dtype=object)
    signs = np.sign(known(np.diff(values)[still]))
    steps = np.count_nonzero(signs)
    slow = short and np.count_nonzero(still) >= FEWEST_STEPS and (steps or not np.ptp(held))
    return bool((slow or steps >= FEWEST_STEPS) and abs(signs.sum()) >= 0.8 * steps)


def _is_year(column: Column, whole: dict[Column, Floats]) -> bool:
    """A bare name needs no order. "Year built" is a variable, unless the rows follow it."""
    values, core = known(whole[column]), names.core_of(column.name)
    says = len(core) == 1 and (core[0] in names.YEAR or core[0] in ("yy", "an", "ar", "y"))
    if within(values, 0, 99):
        # A car's model year stands still for many rows, and an observation's moves on.
        yearly = values.max() >= FIRST_YEAR % 100 and 2 * np.sum(np.diff(values) == 1) > len(values)
        months = (_fits(other, whole[other], MONTH, sure=False) for other in whole)
        return says and len(core[0]) > 1 and bool(any(months) or yearly)
    if says and (core[0] in names.YEAR or is_ordered(values) or len(set(values)) == 1):
        return within(values, 1000, 2200)
    if len(values) < FEWEST or not within(values, 1700, 2200) or not is_ordered(values):
        return False
    steps = np.abs(np.diff(values))
    return bool(
        names.YEAR & names.subject_of(column.name) or np.mean(steps[steps > 0] == 1) >= 0.75
    )


def _is_calendar_name(name: str) -> bool:
    first = "".join(names.core_of(name)[:1])
    is_part = first == "yy" or any(first in part.words or first in part.short for part in PARTS)
    return is_part or not names.CALENDAR.isdisjoint(names.words_of(name))


def _numbers(column: Column) -> Floats | None:
    """Of plain numbers, or of months by name. A stray word is another module's to report."""
    if isinstance(column.content, np.ndarray):
        return column.content
    if _mostly(month_named, column):
        return np.array(list(map(cache(month_named), column.content)), dtype=np.float64)
    mark = "," if "," in "".join(_sample(column)) else "."
    return parse_cells(column.content, mark).values if _mostly(is_number, column) else None


def _holds_dates(column: Column) -> bool:
    """Under a word of the calendar, any labels with a year will do, such as 2020-S1 or FY2020."""
    cells = set(_sample(column))
    if cells and all(cell.isdecimal() for cell in cells):
        return bool(ONLY_A_DATE.fullmatch(column.name))
    if set(names.words_of(column.name)) <= names.CALENDAR and not any(map(is_number, cells)):
        when = moments(list(filter(YEAR.search, cells))) or {}
        if len(set(when.values())) == len(cells) > 0:
            return True
    return _mostly(is_date, column)


def _mostly(test: Callable[[str], object], column: Column) -> bool:
    cells = _sample(column)
    return 2 * len(list(filter(test, cells))) > len(cells)


def _sample(column: Column) -> list[str]:
    cells = () if isinstance(column.content, np.ndarray) else column.content[:SAMPLE]
    return [cell.strip() for cell in cells if not is_missing(cell)]


def _mapped(values: Floats, spell: Spelling) -> list[str]:
    texts = {value: spell(value) for value in np.unique(known(values)).tolist()}
    return [texts.get(value, "") for value in values.tolist()]
