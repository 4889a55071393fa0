"""Recognise dates and times that are written as text, and put them in order.

Dates only label and order the rows, so they become tuples that sort correctly. That also serves for
quarters, weeks and months, which have no day.
"""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from operator import mul

from .cells import is_missing, is_word
from .names import folded

Moment = tuple[tuple[float, ...], float, str]  # the day, the seconds into it, and the time zone
# A year of two digits is taken to lie in the hundred years from this one.
FIRST_YEAR = 1950
# Rough lengths in days of a year, a month and a day, which keep dates in order.
DAYS_PER_PART = (12 * 31, 31, 1)
MONTH_NAMES = (
    "january januari janvier janeiro enero gennaio styczen stycznia",
    "february februari fevrier fevereiro febrero febbraio luty lutego",
    "march marz maerz mrz mars marts marzo marco maart mrt maret marzec marca",
    "april aprile avril abril kwiecien kwietnia",
    "mayo maio mei maggio maja",
    "june junio junho juin giugno czerwiec czerwca",
    "july julio julho juillet luglio lipiec lipca",
    "augustus augusti aout agosto sierpien sierpnia",
    "september septembre septiembre setembro settembre wrzesien wrzesnia",
    "october oktober octobre octubre outubro ottobre pazdziernika",
    "november novembre noviembre novembro listopada",
    "december dezember desember decembre diciembre dezembro dicembre grudzien grudnia",
)
# The number of each month, by its name or by any abbreviation of three letters or more.
MONTHS = {
    name[:letters]: month
    for month, names in enumerate(MONTH_NAMES, start=1)
    for name in names.split()
    for letters in range(3, len(name) + 1)
}
# The year before the first of each Japanese era, by the era's name and initial.
ERAS = {"令和": 2018, "r": 2018, "平成": 1988, "h": 1988, "昭和": 1925, "s": 1925}
ERA = re.compile(rf"^({'|'.join(ERAS)})(\d\d?|元)(?=年|[./]\d\d?[./])")
# What adds nothing to a date: the end of a span, "de", ordinal endings and Japanese weekdays.
FILLERS = re.compile(
    r" - \d.{5,}| de(?= )|(?<=\d)(?:st|nd|rd|th|er| ?[r\u0433]\.)(?!\w)|\([日月火水木金土]\)"
)
WORD = re.compile(r"[^\W\d]{3,}")
NUMBER = re.compile(r"-?\d+(?:\.\d+)?")
# A number with a unit, such as "9.30 kg", which is no time of day.
AMOUNT = re.compile(r"\d+\.\d+ ?(?![ap]m|uhr|utc)[a-z]*")

# These match what `_normalised` gives, with M for the name of a month.
_CLOCK = (
    r"(\d\d?)(?:(?:[:.h時]|(?=\d\d ?utc))(\d\d)分?(?:[:.](\d\d(?:[.,]\d+)?))?|時) ?([ap]m)?"
    r"(?![.\d]) ?([a-z]{0,4}(?:[-+]\d\d?:?\d*)?)"
)
TIME = re.compile(_CLOCK)
# A time of day that follows a date.
CLOCK = re.compile(rf"(?<=[\d日.])(?:[t,_ ]+|(?<=\d{{4}}):|(?<=日)){_CLOCK}$")
# A day in the usual orders, or a month, quarter or week with its year.
DATE = re.compile(
    r"(?:(?:(?:[a-z]{2,3}|M)\.?,?|[a-z-]+(?:,|(?= \d\d? M))) )?"  # the weekday
    r"(?:\d{4}[-/._] ?\d\d?[-/._] ?\d\d?\.?|\d\d?[-/]\d\d?[-/]\d{2,4}|\d\d?\. ?\d\d?\. ?\d{4}"
    r"|[0-3]?\d\.(?:0?[1-9]|1[0-2])\.\d\d|(?:\d{1,4}\.?[-/ ]?)?M\.?[-/ ]?(?:\d\d?,? )?\d{2,4})"
    r"|\d{4}[- ]?M|\d{4}[-/]\d\d?|\d\d?/\d{4}|\d{4}[- ]?[qmw]\d\d?|q\d[- ]\d{4}"
    r"|\d{4}年(?:度|\d\d?月(?:\d\d?日)?)?"
)


@lru_cache(4096)
def is_date(cell: str) -> bool:
    """Whether the cell is a date, with or without a time of day.

    >>> [is_date(cell) for cell in ("2 de enero de 2020", "令和元年5月1日", "Output 2020")]
    [True, True, False]
    """
    text = WORD.sub(lambda word: "M" if word[0] in MONTHS else word[0], _normalised(cell))
    return bool(DATE.fullmatch(CLOCK.sub("", text)))


def is_time(cell: str) -> bool:
    """Whether the cell is a time of day alone.

    >>> [is_time(cell) for cell in ("9:30 PM", "9h30", "9.30 Uhr", "9.30", "9.30 kg")]
    [True, True, True, False, False]
    """
    text = _normalised(cell)
    return bool(TIME.fullmatch(text)) and not AMOUNT.fullmatch(text)


def is_label(cell: str) -> bool:
    """Whether the cell is text that is not a number, a missing value or a date."""
    return is_word(cell) and not is_date(cell)


def month_named(text: str) -> int | None:
    """The number of the month that the text names, if it names one."""
    return MONTHS.get(folded(text).strip(" ."))


def moments(labels: Sequence[str]) -> dict[str, Moment] | None:
    """The moment of each label, or None if some label is not a date.

    Where day and month could be swapped, the order that gives the smaller steps from row to row is
    taken.

    >>> found = moments(["30/01/2020", "1/2/2020 1:00 pm", "3 Feb 20"])
    >>> [moment[:2] for moment in found.values()]
    [((2020, 1, 30), 0.0), ((2020, 2, 1), 46800.0), ((2020, 2, 3), 0.0)]
    """
    distinct = [label for label in dict.fromkeys(labels) if not is_missing(label)]
    readings = []
    for order in ("mdy", "dmy", "ymd"):
        found = {label: read for label in distinct if (read := _moment(label, order))}
        if len(found) == len(distinct) and found not in readings:
            readings.append(found)
    return min(readings, key=_total_step_length, default=None)


def full_year(year: int) -> int:
    """The year with its century, if it was written with two digits."""
    return year if year >= 100 else FIRST_YEAR + (year - FIRST_YEAR) % 100


def _normalised(cell: str) -> str:
    """The cell without accents and fillers, and with a Japanese era's year made Gregorian."""
    text = FILLERS.sub("", folded(cell).strip())
    return ERA.sub(lambda era: str(ERAS[era[1]] + int(era[2].replace("元", "1"))), text)


def _moment(label: str, order: str) -> Moment | None:
    """Parse a label whose parts come in this order, such as "dmy". A number stands for itself."""
    text, seconds, zone = _normalised(label), 0.0, ""
    if NUMBER.fullmatch(text):
        return (float(text),), 0, ""
    if clock := CLOCK.search(text):
        hour = int(clock[1])
        if clock[4]:
            hour = hour % 12 + (12 if clock[4] == "pm" else 0)
        seconds = 3600 * hour + 60 * int(clock[2] or 0) + float((clock[3] or "0").replace(",", "."))
        text, zone = text[: clock.start()], clock[5]
        # Convert to UTC, since an hour of local time comes twice each autumn.
        if shift := re.search(r"([-+])(\d\d?):?(\d*)", zone):
            sign = -1 if shift[1] == "-" else 1
            seconds -= sign * (3600 * int(shift[2]) + 60 * int(shift[3][:2] or 0))
    day = _day(text, order)
    return (day, seconds, zone) if day else None


def _day(text: str, order: str) -> tuple[int, ...] | None:
    """The year, then the month and day if there are any. None if the order cannot apply."""
    if not (digits := re.findall(r"\d{1,18}", text)):
        return None
    # The last name counts, since a leading "mar." is Tuesday in French and Spanish.
    month = next((MONTHS[word] for word in reversed(WORD.findall(text)) if word in MONTHS), None)
    year_first = len(digits[0]) >= 4 or (order == "ymd" and len(digits[-1]) < 4 and not month)
    year, *rest = map(int, digits if year_first else digits[-1:] + digits[:-1])
    year = full_year(year)
    if month:
        return year, month, *rest
    if len(digits[0]) >= 4 or len(rest) < 2:
        return year, *rest
    rest = rest[::-1] if order == "dmy" else rest
    return (year, *rest) if rest[0] <= 12 else None


def _total_step_length(found: dict[str, Moment]) -> float:
    """The sum of the steps from each date to the next, roughly in days."""
    days = (sum(map(mul, DAYS_PER_PART, day)) for day, _, _ in found.values())
    return sum(abs(later - earlier) for earlier, later in pairwise(days))
