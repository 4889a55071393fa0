"""Recognise dates that are written as a single number, such as 20010630 or a Unix time.

A column's name is only a hint. Its values must also lie in the right range or rise as dates do.
"""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from .. import names
from ..cells import as_text
from ..sheet import Floats, known

# A function that writes a number as a date.
Formatter = Callable[[float], str]
# Fewer values than this can look like dates by chance.
MIN_VALUES = 5
ONLY_A_DATE = re.compile(r"date|datum|datetime|timestamp", re.IGNORECASE)
# Such as "TradeDate" or "created_at", but not "candidate" or "sales to date".
ENDS_AS_DATE = re.compile(r"(?:(?<!candi)(?<!to)(?<!to.)date|datum|_at)$", re.IGNORECASE)
# A format that serves as a name, such as "YYYYMMDD" in English, French or German letters.
FORMAT = re.compile(r"(?:y{2,4}|a{4}|j{4})(?:mm|q|ww|ddd)(?:dd|jj|tt)?(?:hh)?")
# The ranges of month, day, hour, minute and second, which follow the year in two digits each.
FIELDS = ((1, 12), (1, 31), (0, 24), (0, 59), (0, 60))
# Words in the names of serial numbers.
SERIAL = names.NUMBER | names.NUMBERED | {"id", "index", "row", "unnamed"}
# Excel's serial number for 1 January 1970.
EXCEL_1970 = 25_569
SECONDS_PER_DAY = 86_400
# The days from one row to the next in daily, working-day, weekly, monthly, quarterly and yearly
# data.
EXCEL_STEPS = (1, 2, 3, 4, 7, 28, 29, 30, 31, 90, 91, 92, 365, 366)

# The range in which numbers may be years, and the wider one for a column that is named as such.
YEARS = (1700, 2200)
NAMED_YEARS = (1000, 2200)
# Unix times from 1973 to 2103, in seconds.
UNIX_SECONDS = (1e8, 4.2e9)
# Excel's serial numbers from 1927 to 2119.
SERIAL_DAYS = (10_000, 80_000)
# Values are in order if rises and falls differ by this share of all changes: three to one.
MIN_NET_DIRECTION = 0.5
# A column without a telling name needs this share of its steps to be those of a calendar.
MIN_REGULAR_SHARE = 0.9
# Steps of a decimal year may differ by this fraction, as months do in length and by rounding.
STEP_TOLERANCE = 0.15
# Daily data have at least about this share of one-day steps. Working days have 0.8.
MIN_DAILY_SHARE = 0.7


def date_formatter(name: str, column: Floats) -> Formatter | None:
    """A function that writes these numbers as dates, or None if they are not dates."""
    values = known(column)
    words = names.subject_of(name)
    if len(values) < MIN_VALUES:
        return None
    if formatter := _year_first_digits(values):
        return formatter
    says_date = bool(words & names.DATE or ENDS_AS_DATE.search(name))
    if formatter := _other_digits(values, named=says_date or words == {"data"}):
        return formatter
    # A month and year such as 03.2001. Several months must occur, or it could be a rate.
    if within(values, 1, 13) and len(np.unique(values // 1)) >= MIN_VALUES:
        years = (values % 1 * 10_000).round(6)
        if within(years, 1900, 2100) and not np.any(years % 1):
            return lambda value: f"{value % 1 * 10_000:.0f}-{value // 1:02.0f}"
    if not says_date and (words & SERIAL or name.lower().startswith("id")):
        return None  # a serial number rises as evenly as days do
    hinted = says_date or (bool(words & (names.TIME | names.DAY)) and is_ordered(values))
    # Unix time comes in seconds, milliseconds, microseconds or nanoseconds.
    for unit in (1, 1e3, 1e6, 1e9):
        if within(values / unit, *UNIX_SECONDS) and (hinted or _is_regular(values / unit, 60)):
            return partial(_since_1970, 1 / unit, 0)
    if within(values, *SERIAL_DAYS) and (hinted or _steps_as_dates(values)):
        # R counts days from 1970 and Stata from 1960, so a low number may not be Excel's.
        return (
            partial(_since_1970, SECONDS_PER_DAY, EXCEL_1970)
            if values.min() >= EXCEL_1970
            else as_text
        )
    named = ONLY_A_DATE.fullmatch(name) or FORMAT.fullmatch("".join(names.words_of(name)))
    return as_text if named or _are_parts_of_years(name, values) else None


def within(values: Floats, low: float, high: float) -> bool:
    """Whether there are values, and all lie from `low` to `high`."""
    return bool(len(values) and low <= values.min() and values.max() <= high)


def is_ordered(values: Floats) -> bool:
    """Whether the values mostly run one way. A long table starts again with each station."""
    signs = np.sign(np.diff(values))
    return bool(signs.any() and abs(signs.sum()) >= MIN_NET_DIRECTION * np.count_nonzero(signs))


def _are_parts_of_years(name: str, values: Floats) -> bool:
    """Whether they are years with a fraction or further digits, as in 2001.25 or week 200153.

    Without a name from the calendar, only fractions in even steps of at most half a year count.
    """
    core = set(names.core_of(name))
    named = bool(core) and core <= names.CALENDAR
    if not (within(values, *NAMED_YEARS) and np.any(values % 1)):
        scaled = (within(values / scale, *YEARS) for scale in (10, 100, 1000))
        return named and any(scaled) and is_ordered(values)
    steps = np.abs(np.diff(values))
    usual = np.median(steps) if len(steps) > 2 * MIN_VALUES and values.min() >= YEARS[0] else 0
    even = (
        0 < usual <= 0.5 and np.mean(np.abs(steps / usual - 1) < STEP_TOLERANCE) > MIN_REGULAR_SHARE
    )
    says = names.subject_of(name) & (names.DATE | names.TIME | names.YEAR)
    return bool(named or says or even) and is_ordered(values)


def _year_first_digits(values: Floats) -> Formatter | None:
    """Recognise digits that start with the year, such as 200106 or the hourly 2001063023.

    No name is needed, since other numbers end in a valid month in only one row of eight.
    """
    if values.min() < 1e5 or values.max() >= 1e14 or np.any(values % 1):
        return None
    digits_after_year = len(str(int(values[0]))) - 4
    fields = FIELDS[: digits_after_year // 2]
    rest = values
    for low, high in reversed(fields):
        if not within(rest % 100, low, high):
            return None
        rest = rest // 100
    if not within(rest, *YEARS) or (len(fields) == 1 and len(np.unique(values)) < MIN_VALUES):
        return None
    return _with_separators


def _other_digits(values: Floats, *, named: bool) -> Formatter | None:
    """Recognise dates such as 30062001 and 010630. The short form needs a date's name.

    Which pair of digits is the day is settled when the rows are put in order.
    """
    if not (named or within(values, 1e6, 4e7)) or np.any(values % 1):
        return None
    # The last part is a year of four digits, or has two digits like the others.
    scale = 10_000 if within(values % 10_000, *YEARS) and values.min() > 1e6 else 100
    first, second, last = values // scale // 100, values // scale % 100, values % scale
    ends = within(first, 1, 31) or (scale == 100 and within(first, 0, 99) and within(last, 1, 31))
    if not (ends and within(second, 1, 31) and np.ptp(second) and (named or scale > 100)):
        return None
    return lambda n: f"{n // scale // 100:02.0f}/{n // scale % 100:02.0f}/{n % scale:02.0f}"


def _with_separators(value: float) -> str:
    """Write 2001063023 as 2001-06-30 23:00."""
    digits = str(int(value))
    pairs = [digits[at : at + 2] for at in range(4, len(digits), 2)]
    text = digits[:4] + "".join(map(str.__add__, "-- ::", pairs))
    return text + ":00" if len(pairs) == 3 else text  # an hour without minutes


def _since_1970(seconds_each: float, offset: float, value: float) -> str:
    """Write a count of time units as a date. `offset` is the count at the start of 1970."""
    moment = np.datetime64(round((value - offset) * seconds_each * 1000), "ms")
    text = str(moment if seconds_each < 1 else (moment + 500).astype("M8[s]"))
    return text.replace("T", " ").removesuffix(".000").removesuffix(" 00:00:00")


def _is_regular(values: Floats, unit: float) -> bool:
    """Whether most steps are the same whole multiple of `unit` seconds, as a logger's are.

    If the rows are not in order, that step must also divide a day.
    """
    if not len(steps := np.diff(np.unique(values))):
        return False
    sizes, counts = np.unique((steps / unit).round(2), return_counts=True)
    usual = sizes[counts.argmax()]
    even = 2 * counts.max() > max(counts.sum(), MIN_VALUES) and usual >= 1 and usual % 1 == 0
    return bool(even and (SECONDS_PER_DAY % (usual * unit) == 0 or is_ordered(values)))


def _steps_as_dates(values: Floats) -> bool:
    """Whether Excel's serial numbers step by a calendar's intervals, or by even parts of a day."""
    steps = np.abs(np.diff(values))
    steps = steps[steps > 0]
    if values.min() < EXCEL_1970 or len(steps) < 2 * MIN_VALUES or not is_ordered(values):
        return False
    if np.median(steps) < 1:
        return _is_regular(values * SECONDS_PER_DAY, 300)  # multiples of five minutes
    # Steps of two to four days are only the weekends and holidays of daily data.
    plausible = np.median(steps) > 4 or np.mean(steps == 1) > MIN_DAILY_SHARE
    return bool(plausible and np.mean(np.isin(steps, EXCEL_STEPS)) >= MIN_REGULAR_SHARE)
