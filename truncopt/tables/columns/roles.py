"""Tells variables from the columns that only label the rows."""

import re

import numpy as np

from ...errors import warn
from ..cells import is_date, is_missing
from ..sheet import Column, Floats
from .numbers import Parsed

FEWEST_TO_JUDGE = 5
ID_NAME = re.compile(r"(?i:(?:^|[\W_])(?:id|uid|uuid)$|^id[\W_]|identifier)|[a-z](?:Id|ID)$")
# These may also name a measurement (NO is a gas), so the values must agree.
SERIAL_NAME = re.compile(r"#|row|obs|(?:row|obs|case|sl?\.?)?[ _]?(?:no|nr|number|index)\.?", re.I)
CODE_NAME = re.compile(r"(?:^|[\W_])(?:no|nr|number|code|key)\.?$|[a-z]{4}id$", re.IGNORECASE)
DATE_NAME = re.compile(r"date|datum|datetime|timestamp", re.IGNORECASE)
TIME = re.compile(r"\d\d?[:.]\d\d[:.]\d\d|\d\d?:\d\d ?(?:[ap]m)?", re.IGNORECASE)
TOTAL = re.compile(r"^ *(?:grand |sub-?)?total\b", re.IGNORECASE | re.MULTILINE)


def unusable(column: Column, parsed: Parsed) -> str | None:
    """Why the column cannot be a variable, whoever asks."""
    if len(parsed.words) > parsed.count:
        words = [column.texts[row].strip() for row in parsed.words[:100]]
        if all(map(TIME.fullmatch, words)):
            return "time"
        if 2 * sum(map(is_date, words)) > len(words):
            return "date"
        return f"text, with numbers in {parsed.count} cells" if parsed.count else "text"
    if not parsed.count:
        return "empty"
    if not parsed.words and np.nanmin(parsed.values) == np.nanmax(parsed.values):
        return "constant"
    return None


def label_kind(column: Column, parsed: Parsed) -> str | None:
    """The guess that a column of numbers is no measurement."""
    values = _present(parsed)
    whole = bool(np.all(values % 1 == 0))
    if len(values) >= FEWEST_TO_JUDGE and (
        (whole and _are_dates(values)) or DATE_NAME.fullmatch(column.name)
    ):
        return "date"
    if column.row_names:
        return "row names"
    if whole and ID_NAME.search(column.name):
        return "identifier"
    if whole and len(values) >= max(FEWEST_TO_JUDGE, 0.9 * len(parsed.values)):
        rising = np.all(values[1:] > values[:-1])
        counts = values[-1] == values[0] + len(values) - 1
        if rising and (counts or SERIAL_NAME.fullmatch(column.name)):
            return "row number"
    return None


def holds_dates(column: Column) -> bool:
    """For a column that is not otherwise looked at."""
    sample = Column(column.name, column.content[:100]).texts
    cells = [cell.strip() for cell in sample if not is_missing(cell)]
    if not cells or all(map(TIME.fullmatch, cells)):
        return False
    if all(cell.isdecimal() for cell in cells):
        return bool(DATE_NAME.fullmatch(column.name)) or _are_dates(np.array(cells, dtype=float))
    return 2 * sum(map(is_date, cells)) > len(cells)


def warn_if_identifier(column: Column, parsed: Parsed, *, first: bool) -> None:
    """Large distinct whole numbers may as well be populations or prices, so they stay in."""
    if not (CODE_NAME.search(column.name) if column.named else first):
        return
    values = _present(parsed)
    if (
        len(values)
        and np.all((values % 1 == 0) & (values >= 0))
        and np.mean(values >= 1000) > 0.5
        and len(np.unique(values)) >= 0.9 * len(values)
    ):
        warn(
            f"Column {column.name!r} looks like an identifier (large whole numbers that hardly "
            f"repeat), but is used. If it is one, add `--exclude {column.name!r}`."
        )


def warn_if_totals(column: Column) -> None:
    count = len(TOTAL.findall("\n".join(column.texts)))
    if 0 < count <= len(column.content) / 4:
        warn(
            f"Column {column.name!r} says 'total' in {count} of its rows, which are read as data. "
            "If they are sums of other rows, delete them."
        )


def _present(parsed: Parsed) -> Floats:
    return parsed.values[np.isfinite(parsed.values)]


def _are_dates(values: Floats) -> bool:
    """Whether all are like 20010601."""
    if not np.all((values > 1800_00_00) & (values < 2200_00_00)):
        return False
    month, day = values // 100 % 100, values % 100
    return bool(np.all((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)))
