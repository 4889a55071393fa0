"""Incomplete rows, and numbers that seem to stand for a missing value."""

import re
import shlex
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from ...errors import TruncOptError, quoted, warn
from ..sheet import Floats
from .ranks import ENOUGH_TO_COMPARE

Flags = NDArray[np.bool_]
COSTLY_SHARE = 0.1
PAIRWISE = (
    "Each cluster uses the rows that are complete for it. That assumes that gaps have nothing to "
    "do with the values, and that margins and dependence are the same in all rows."
)

# Such a value is suspect on its own; one that is merely round must also repeat.
NINES = re.compile(r"-?(?:9{2,}(?:\.9+)?|9\.9{2,}|9{2,}[78]|999\.25|3276[78]|[\d.]+e\+[23]\d)")
ROUND = re.compile(r"-(?:1|[789]|0\.99+|9\.9|[1-9]00+|([1-8])\1+)")


def usable_rows(gaps: dict[str, Flags], group_gaps: dict[str, Flags], policy: str | None) -> Flags:
    """Which rows to keep, given the gaps of each variable and of any column of groups."""
    empty: Flags = np.logical_or.reduce(
        [np.logical_and.reduce(list(gaps.values())), *group_gaps.values()]
    )
    gaps = gaps | group_gaps
    lost: Flags = np.logical_or.reduce(list(gaps.values()))
    if not lost.any():
        return ~lost
    counts = sorted(((int(gap.sum()), name) for name, gap in gaps.items()), key=lambda c: -c[0])
    listed = [f"{name!r} {count}" for count, name in counts if count]
    more = f" and {len(listed) - 20} more columns" if listed[20:] else ""
    found = f"{lost.sum()} of {len(lost)} rows"
    by_column = f"missing values by column: {', '.join(listed[:20])}{more}"
    if policy == "pairwise":
        dropped = f" Dropped {empty.sum()} with no value or no group." if empty.any() else ""
        warn(f"{found} are incomplete ({by_column}).{dropped} {PAIRWISE}")
        return ~empty
    if policy == "error":
        raise TruncOptError(
            f"{found} are incomplete ({by_column}). Fill them in, or use `--missing drop` "
            "or `--missing pairwise`."
        )
    costly = np.count_nonzero(lost & ~empty) >= COSTLY_SHARE * len(lost)
    keep = " `--missing pairwise` uses the values of the incomplete rows too." * bool(costly)
    if policy is None and 2 * lost.sum() > len(lost):
        raise TruncOptError(f"{found} are incomplete ({by_column}). {_way_out(gaps, keep)}")
    warn(f"Dropped {found} as incomplete ({by_column}).{keep}")
    return ~lost


def _way_out(gaps: dict[str, Flags], pairwise: str) -> str:
    """The columns to exclude, worst first, until half the rows are complete."""
    per_row = np.sum(list(gaps.values()), axis=0)
    excluded, enough = [], np.count_nonzero(per_row == 0) >= ENOUGH_TO_COMPARE
    for name in sorted(gaps, key=lambda name: -gaps[name].sum()):
        if 2 * np.count_nonzero(per_row) <= len(per_row):
            break
        per_row -= gaps[name]
        excluded.append(name)
    if len(gaps) - len(excluded) < 2:
        drop = "Use `--missing drop` to go on with the complete rows."
        return (drop if enough else "Too few are complete to go on with those.") + pairwise
    flags = " ".join(f"--exclude {name!r}" for name in excluded[:20])
    more = f" and {len(excluded) - 20} more" if excluded[20:] else ""
    drop = f", or `--missing drop` to go on with the complete ones.{pairwise}" if enough else "."
    return f"Use `{flags}`{more} to keep {np.count_nonzero(per_row == 0)} rows{drop}"


def warn_of_codes(variables: dict[str, Floats]) -> None:
    found: defaultdict[float, list[str]] = defaultdict(list)
    for name, values in variables.items():
        for code in _codes(values[~np.isnan(values)]):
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


def _codes(values: Floats) -> list[float]:
    """Values at either end of a column that are spelled like a code and stand apart."""
    distinct, counts = np.unique(values, return_counts=True)
    codes: list[float] = []
    for ordered, times in ((distinct, counts), (distinct[::-1], counts[::-1])):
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
    """`others` are the distinct values that follow the code, nearest first."""
    nearest, farthest = float(others[0]), float(others[-1])
    gap, spread = abs(nearest - code), abs(farthest - nearest)
    if abs(code) > 1e19:  # the fill values of NetCDF and others, not a column of huge numbers
        return gap > 1e6 * spread
    if code == -1 and nearest >= 0:  # an honest -1 continues a scale: -1, 0, 1, ...
        return len(others) >= 5 and (nearest >= 1 or (count > 3 * next_count))
    step = abs(float(others[min(10, len(others) - 1)]) - nearest) / min(10, len(others) - 1)
    only_negative = code < 0 <= nearest
    pile = count >= 5 * next_count and gap > spread / 10
    return gap > spread or ((only_negative or pile) and gap > 5 * step)


def _spelled(value: float) -> str:
    """As it was typed, also if it has been through single precision."""
    if (value % 1 or abs(value) > 1e19) and abs(value) < 1e38 and float(np.float32(value)) == value:
        return str(np.float32(value))
    return repr(value).removesuffix(".0")
