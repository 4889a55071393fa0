"""Which columns say when a row was observed, and the dates that they spell together."""

import datetime
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .. import names
from ..cells import is_missing, is_number
from ..dates import full_year, is_date, is_time, moments, month_named
from ..sheet import Column, Floats, Sheet, known
from .stamps import FEWEST, ONLY_A_DATE, Spelling, is_ordered, spelling_of, within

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

    def spelled(self, value: float) -> str:
        return self.form.format(int(value), *divmod(int(value), 100))


MONTH = Part(names.MONTH, ("mm", "mo", "mon", "m", "kk"), 1, 12, (12,), "-{:02}")
DAY = Part(names.DAY, ("dd", "dy", "da", "d", "tag", "dia", "tt", "jj"), 1, 31, (30, 31), "-{:02}")
DAY_OF_YEAR = Part(names.DAY, DAY.short, 0, 366, (365, 366), " day {:03}")
QUARTER = Part(names.QUARTER, ("q",), 1, 4, (4,), "-Q{}")
WEEK = Part(names.WEEK, ("wk", "kw"), 0, 53, (52, 53), "-W{:02}")
HOUR = Part(names.HOUR, ("hh", "hr", "h", "ora"), 0, 24, (23, 24), " {:02}:00")
MINUTE = Part(names.MINUTE, ("mm", "mn", "mi", "min"), 0, 59, (45, 50, 55, 59), ":{:02}")
CLOCK = Part(
    frozenset(["hhmm"]), (*names.TIME - {"t", "data"}, *names.HOUR), 0, 2400, (), " {1:02}:{2:02}"
)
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
    rest = {c: values for c, values in whole.items() if c not in years}
    if dates is not None:
        found.stamps = _with_parts(dates, last, rest, found.columns)
        found.dates = dates if last else found.stamps
        found.columns.update(_repeating(columns[:FIRST_COLUMNS] + columns[-FIRST_COLUMNS:], dates))
        if clock := next((c for c in columns if _mostly(is_time, c)), None):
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
        values = tuple(_plain(str(column.content[row])) for row in parts)
        if len(set(values)) > 1 and values in zip(*parts.values(), strict=True):
            yield column


def _year_month_day(whole: dict[Column, Floats]) -> Sequence[Column]:
    """Three neighbours that count off the days need no names."""
    columns = list(whole)
    for run in zip(columns, columns[1:], columns[2:], strict=False):
        for year, month, day in run, run[::-1]:
            ranges = (year, 1700, 2200), (month, 1, 12), (day, 1, 31)
            if all(within(known(whole[column]), *ends) for column, *ends in ranges):
                steps = np.abs(np.diff(31 * (12 * whole[year] + whole[month]) + whole[day]))
                moves = steps[steps > 0]
                if len(moves) >= FEWEST_STEPS and np.mean(moves == 1) >= 0.7:
                    return year, month, day
    return ()


def _with_parts(
    dates: Sequence[str], last: Part | None, whole: dict[Column, Floats], taken: set[Column]
) -> Sequence[str]:
    """Add the month to the year, the day to the month, and so on."""
    for part in BELOW.get(last, ()):
        for column, values in whole.items():
            if _fits(column, values, part, sure=True) or _continues(column, values, part, dates):
                taken.add(column)
                texts = _mapped(values, part.spelled)
                start = (date.removesuffix(":00") if part is MINUTE else date for date in dates)
                longer = [
                    date and text and date + text for date, text in zip(start, texts, strict=True)
                ]
                rest = {other: whole[other] for other in whole if other is not column}
                return _with_parts(longer, part, rest, taken)
    return dates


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
    if not short and (
        not spans or (names.SERIES | names.NUMBER | {"id"}) & {*names.words_of(column.name)}
    ):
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
        months = (_fits(other, whole[other], MONTH, sure=False) for other in whole)
        return says and len(core[0]) > 1 and any(months)
    if says and (core[0] in names.YEAR or is_ordered(values) or len(set(values)) == 1):
        return within(values, 1000, 2200)
    if len(values) < FEWEST or not within(values, 1700, 2200) or not is_ordered(values):
        return False
    steps = np.abs(np.diff(values))
    return bool(names.YEAR & set(core)) or bool(np.mean(steps[steps > 0] == 1) >= 0.75)


def _is_calendar_name(name: str) -> bool:
    first = "".join(names.core_of(name)[:1])
    is_part = first == "yy" or any(first in part.words or first in part.short for part in PARTS)
    return is_part or not names.CALENDAR.isdisjoint(names.words_of(name))


def _numbers(column: Column) -> Floats | None:
    """Of plain numbers, or of months by name. A stray word is another module's to report."""
    if isinstance(column.content, np.ndarray):
        return column.content
    months = _mostly(month_named, column)
    if not months and not _mostly(is_number, column):
        return None
    by_cell = {cell: (month_named if months else _plain)(cell) for cell in set(column.content)}
    return np.array([by_cell[cell] for cell in column.content], dtype=np.float64)


def _plain(cell: str) -> float | None:
    with suppress(ValueError):
        return float(cell.replace(",", "."))
    return None


def _holds_dates(column: Column) -> bool:
    """Under a word of the calendar, any labels with a year will do, such as 2020-S1 or FY2020."""
    cells = set(_sample(column))
    if cells and all(cell.isdecimal() for cell in cells):
        return bool(ONLY_A_DATE.fullmatch(column.name))
    if set(names.words_of(column.name)) <= names.CALENDAR and not any(map(is_number, cells)):
        digits = {tuple(re.findall(r"\d+", cell)) for cell in cells if YEAR.search(cell)}
        if len(digits) == len(cells) > 0:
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
