"""Warn of numbers such as -999 that may stand for a gap."""

import re
import shlex
from collections import defaultdict

import numpy as np

from ...errors import quoted, warn
from ..sheet import Floats

# Codes that are suspect even once: nines, the -999.25 of well logs, the limits of 16-bit integers,
# and huge fill values.
NINES = re.compile(r"-?(?:9{2,}(?:\.9+)?|9\.9{2,}|9{2,}[78]|999\.25|3276[78]|[\d.]+e\+[23]\d)")
# Negative codes that could well be measurements, and so are suspect only if they repeat.
ROUND = re.compile(r"-(?:1|[789]|0\.99+|9\.9|[1-9]00+|([1-8])\1+)")

# Beyond this size a value may be a fill value, such as NetCDF's 9.97e36, if it lies this many times
# the range of the other values away from them.
FILL_MAGNITUDE = 1e19
FILL_DISTANCE = 1e6
# -1 is suspect beside at least this many values that are not negative, if they start from 1 or if
# -1 is over this many times as frequent as the lowest of them.
MIN_SCALE_VALUES = 5
MINUS_ONE_EXCESS = 3
# The usual spacing of a column is measured over this many distinct values next to the code.
NEIGHBOURS = 10
# A code that is the only negative value, or very frequent, need only be this many spacings away.
MIN_GAP_IN_STEPS = 5
# Very frequent means this many times its neighbour's count, at a distance of over a tenth of the
# range.
FREQUENT_RATIO = 5


def warn_of_codes(variables: dict[str, Floats]) -> None:
    """Warn of each number that looks like a code for a missing value. It is still used."""
    found: defaultdict[float, list[str]] = defaultdict(list)
    for name, values in variables.items():
        for code in _suspected_codes(values[~np.isnan(values)]):
            found[code].append(name)
    for code, names in found.items():
        count = sum(np.count_nonzero(variables[name] == code) for name in names)
        text = _spelled(code)
        elsewhere = any(code in values for name, values in variables.items() if name not in names)
        narrow = f" ({shlex.quote(f'{names[0]}={text}')} for one column only)" if elsewhere else ""
        warn(
            f"{text} looks like a code for a missing value in {quoted(names)} ({count} in all), "
            f"but is used as a number. If it is a code, add `--na {text}`{narrow}."
        )


def _suspected_codes(values: Floats) -> list[float]:
    """Values at either end of a column that are spelled like a code and stand apart."""
    distinct, counts = np.unique(values, return_counts=True)
    codes: list[float] = []
    for ordered, times in ((distinct, counts), (distinct[::-1], counts[::-1])):
        # Surveys use up to three codes side by side, such as 997, 998 and 999.
        for size in (3, 2, 1):
            ends = [float(value) for value in ordered[:size]]
            if (
                len(ordered) >= size + 2
                and all(map(_is_spelled_as_code, ends, times))
                and _stands_apart(ends[-1], times[size - 1], ordered[size:], times[size])
            ):
                codes += ends
                break
    return codes


def _is_spelled_as_code(value: float, count: int) -> bool:
    text = _spelled(value)
    return bool(NINES.fullmatch(text) or (count > 1 and ROUND.fullmatch(text)))


def _stands_apart(code: float, count: int, others: Floats, next_count: int) -> bool:
    """Whether the code is too far from the column's other values to be one of them.

    `others` are those distinct values, nearest first, and `next_count` is how often the nearest
    occurs.
    """
    nearest, farthest = float(others[0]), float(others[-1])
    gap, spread = abs(nearest - code), abs(farthest - nearest)
    if abs(code) > FILL_MAGNITUDE:
        return gap > FILL_DISTANCE * spread
    if code == -1 and nearest >= 0:  # a real -1 continues a scale: -1, 0, 1, ...
        too_frequent = count > MINUS_ONE_EXCESS * next_count
        return len(others) >= MIN_SCALE_VALUES and (nearest >= 1 or too_frequent)
    neighbours = min(NEIGHBOURS, len(others) - 1)
    step = abs(float(others[neighbours]) - nearest) / neighbours
    only_negative = code < 0 <= nearest
    frequent = count >= FREQUENT_RATIO * next_count and gap > spread / 10
    return gap > spread or ((only_negative or frequent) and gap > MIN_GAP_IN_STEPS * step)


def _spelled(value: float) -> str:
    """The number as it was typed, even if it has since been stored in single precision."""
    may_be_rounded = value % 1 != 0 or abs(value) > FILL_MAGNITUDE
    # Single precision overflows a little above 1e38.
    if may_be_rounded and abs(value) < 1e38 and float(np.float32(value)) == value:
        return str(np.float32(value))
    return repr(value).removesuffix(".0")
