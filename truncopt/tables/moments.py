"""Putting dates in order, however they are written."""

import re
from collections.abc import Sequence
from itertools import pairwise
from operator import mul

from .cells import is_missing
from .names import month_named

Moment = tuple[tuple[float, ...], float, str]  # the day, the seconds into it, and the time zone
CLOCK = re.compile(
    r"(?<=\d)[t ]+(\d\d?)[:.](\d\d)(?:[:.](\d\d(?:\.\d+)?))? ?([ap]m)?(?![.\d])(.*)", re.IGNORECASE
)
NUMBER = re.compile(r"-?\d+(?:\.\d+)?")
FIRST_YEAR = 1950  # of those written with two digits


def moments(labels: Sequence[str]) -> dict[str, Moment] | None:
    """By label, or None if some are no dates. Day and month come as makes the smaller steps.

    >>> found = moments(["30/01/2020", "1/2/2020 1:00 pm", "3 Feb 20"])
    >>> [moment[:2] for moment in found.values()]
    [((2020, 1, 30), 0), ((2020, 2, 1), 46800.0), ((2020, 2, 3), 0)]
    """
    distinct = [label for label in dict.fromkeys(labels) if not is_missing(label)]
    readings = []
    for order in ("mdy", "dmy", "ymd"):
        found = {label: read for label in distinct if (read := _moment(label, order))}
        if len(found) == len(distinct) and found not in readings:
            readings.append(found)
    return min(readings, key=_distance_walked, default=None)


def full_year(year: int) -> int:
    return year if year >= 100 else FIRST_YEAR + (year - FIRST_YEAR) % 100


def _moment(label: str, order: str) -> Moment | None:
    text, seconds, zone = label.strip(), 0.0, ""
    if NUMBER.fullmatch(text):
        return (float(text),), 0, ""
    if clock := CLOCK.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
        seconds, zone = 3600 * hour + 60 * int(clock[2]) + float(clock[3] or 0), clock[5]
        text = text[: clock.start()]
    day = _day(text, order)
    return (day, seconds or 0, zone) if day else None


def _day(text: str, order: str) -> tuple[int, ...] | None:
    if not (digits := re.findall(r"\d{1,18}", text)):
        return None
    month = next(filter(None, map(month_named, re.findall(r"[^\W\d]{3,}", text))), None)
    year_first = len(digits[0]) >= 4 or (order == "ymd" and len(digits[-1]) < 4 and not month)
    year, *rest = map(int, digits if year_first else digits[-1:] + digits[:-1])
    year = full_year(year)
    if month:
        return year, month, *rest
    if len(digits[0]) >= 4 or len(rest) < 2:
        return year, *rest
    rest = rest[::-1] if order == "dmy" else rest
    return (year, *rest) if rest[0] <= 12 else None


def _distance_walked(found: dict[str, Moment]) -> float:
    days = (sum(map(mul, (372, 31, 1), day)) for day, _, _ in found.values())
    return sum(abs(later - earlier) for earlier, later in pairwise(days))
