"""Dates that are written as one number. The values must bear out what the name suggests."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from .. import names
from ..cells import as_text
from ..sheet import Floats, known

Spelling = Callable[[float], str]
FEWEST = 5
ONLY_A_DATE = re.compile(r"date|datum|datetime|timestamp", re.IGNORECASE)
ENDS_AS_DATE = re.compile(r"(?:(?<!candi)(?<!to)(?<!to.)date|datum|_at)$", re.IGNORECASE)
FORMAT = re.compile(r"(?:y{2,4}|a{4}|j{4})(?:mm|q|ww|ddd)(?:dd|jj|tt)?(?:hh)?")
FIELDS = ((1, 12), (1, 31), (0, 24), (0, 59), (0, 60))  # after the year, two digits each
SERIAL = names.NUMBER | names.NUMBERED | {"id", "index", "row", "unnamed"}
EXCEL_1970, DAY = 25_569, 86_400
EXCEL_STEPS = (1, 2, 3, 4, 7, 28, 29, 30, 31, 90, 91, 92, 365, 366)


def spelling_of(name: str, column: Floats) -> Spelling | None:
    """How to write these numbers as dates, if that is what they are."""
    values, words = known(column), names.subject_of(name)
    if len(values) < FEWEST:
        return None
    if spelling := _packed(values):
        return spelling
    says_date = bool(words & names.DATE or ENDS_AS_DATE.search(name))
    if spelling := _packed_otherwise(values, named=says_date or words == {"data"}):
        return spelling
    if within(values, 1, 13) and len(np.unique(values // 1)) >= FEWEST:  # 03.2001, not a rate
        years = (values % 1 * 10_000).round(6)
        if within(years, 1900, 2100) and not np.any(years % 1):
            return lambda value: f"{value % 1 * 10_000:.0f}-{value // 1:02.0f}"
    if not says_date and (words & SERIAL or name.lower().startswith("id")):
        return None  # it rises as evenly as days do
    hinted = says_date or (bool(words & (names.TIME | names.DAY)) and is_ordered(values))
    for unit in (1, 1e3, 1e6, 1e9):
        if within(values / unit, 1e8, 4.2e9) and (hinted or _is_regular(values / unit, 60)):
            return partial(_since_1970, 1 / unit, 0)
    if within(values, 10_000, 80_000) and (hinted or _steps_as_dates(values)):
        # R counts days from 1970 and Stata from 1960, so a low number may not be Excel's.
        return partial(_since_1970, DAY, EXCEL_1970) if values.min() >= EXCEL_1970 else as_text
    named = ONLY_A_DATE.fullmatch(name) or FORMAT.fullmatch("".join(names.words_of(name)))
    return as_text if named or _are_parts_of_years(name, values) else None


def within(values: Floats, low: float, high: float) -> bool:
    return bool(len(values) and low <= values.min() and values.max() <= high)


def is_ordered(values: Floats) -> bool:
    """Mostly one way, since a long table starts again with each station."""
    signs = np.sign(np.diff(values))
    return bool(signs.any() and abs(signs.sum()) >= 0.5 * np.count_nonzero(signs))


def _are_parts_of_years(name: str, values: Floats) -> bool:
    """As a fraction or in further digits: 2001.25, 200153. Without a name, in even steps."""
    core = set(names.core_of(name))
    named = bool(core) and core <= names.CALENDAR
    if not (within(values, 1000, 2200) and np.any(values % 1)):
        scaled = (within(values / scale, 1700, 2200) for scale in (10, 100, 1000))
        return named and any(scaled) and is_ordered(values)
    steps = np.abs(np.diff(values))
    usual = np.median(steps) if len(steps) > 2 * FEWEST and values.min() >= 1700 else 0
    even = 0 < usual <= 0.5 and np.mean(np.abs(steps / usual - 1) < 0.15) > 0.9
    says = names.subject_of(name) & (names.DATE | names.TIME | names.YEAR)
    return bool(named or says or even) and is_ordered(values)


def _packed(values: Floats) -> Spelling | None:
    """Such as 200106 and 2001063023. By chance, one row in eight would have a month."""
    if values.min() < 1e5 or values.max() >= 1e14 or np.any(values % 1):
        return None
    fields, rest = FIELDS[: (len(str(int(values[0]))) - 4) // 2], values
    for low, high in reversed(fields):
        if not within(rest % 100, low, high):
            return None
        rest = rest // 100
    if not within(rest, 1700, 2200) or (len(fields) == 1 and len(np.unique(values)) < FEWEST):
        return None
    return _with_marks


def _packed_otherwise(values: Floats, *, named: bool) -> Spelling | None:
    """Such as 30062001 and 010630. Which pair is the day is settled when rows are put in order."""
    if not (named or within(values, 1e6, 4e7)) or np.any(values % 1):
        return None
    scale = 10_000 if within(values % 10_000, 1700, 2200) and values.min() > 1e6 else 100
    first, second, last = values // scale // 100, values // scale % 100, values % scale
    ends = within(first, 1, 31) or (scale == 100 and within(first, 0, 99) and within(last, 1, 31))
    if not (ends and within(second, 1, 31) and np.ptp(second) and (named or scale > 100)):
        return None
    return lambda n: f"{n // scale // 100:02.0f}/{n // scale % 100:02.0f}/{n % scale:02.0f}"


def _with_marks(value: float) -> str:
    digits = str(int(value))
    pairs = [digits[at : at + 2] for at in range(4, len(digits), 2)]
    text = digits[:4] + "".join(map(str.__add__, "-- ::", pairs))
    return text + ":00" * (len(pairs) == 3)


def _since_1970(seconds_each: float, offset: float, value: float) -> str:
    moment = np.datetime64(round((value - offset) * seconds_each * 1000), "ms")
    text = str(moment if seconds_each < 1 else (moment + 500).astype("M8[s]"))
    return text.replace("T", " ").removesuffix(".000").removesuffix(" 00:00:00")


def _is_regular(values: Floats, unit: float) -> bool:
    """Most steps are one and the same multiple of the unit. Out of order, it must divide a day."""
    if not len(steps := np.diff(np.unique(values))):
        return False
    sizes, counts = np.unique((steps / unit).round(2), return_counts=True)
    usual = sizes[counts.argmax()]
    even = 2 * counts.max() > max(counts.sum(), FEWEST) and usual >= 1 and usual % 1 == 0
    return bool(even and (DAY % (usual * unit) == 0 or is_ordered(values)))


def _steps_as_dates(values: Floats) -> bool:
    """Days, working days, weeks, months, quarters, years, or even parts of a day."""
    steps = np.abs(np.diff(values))
    steps = steps[steps > 0]
    if values.min() < EXCEL_1970 or len(steps) < 2 * FEWEST or not is_ordered(values):
        return False
    if np.median(steps) < 1:
        return _is_regular(values * DAY, 300)
    daily = np.median(steps) > 4 or np.mean(steps == 1) > 0.7
    return bool(daily and np.mean(np.isin(steps, EXCEL_STEPS)) >= 0.9)
