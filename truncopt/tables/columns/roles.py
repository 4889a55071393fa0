"""Tells variables from the columns that only label the rows."""

import re

import numpy as np

from ...errors import warn
from .. import names
from ..cells import is_date
from ..sheet import Column, Floats
from .calendar import TIME
from .numbers import Parsed
from .stamps import spelling_of

FEWEST_TO_JUDGE = 5
ID_NAME = re.compile(
    r"(?i:(?:^|[\W_])(?:id|uid|uuid)$|^id[\W_]|identifi(?:er|ant|cador))|[a-z](?:Id|ID)$"
    r"|^(?:ID[a-z]|[iI]d[A-Z])"
)
# These may also name a measurement (NO is a gas), so the values must agree.
SERIAL_NAME = re.compile(r"#|row|obs|(?:row|obs|case|sl?\.?)?[ _]?(?:no|nr|number|index)\.?", re.I)
CODE_NAME = re.compile(rf"(?:{'|'.join(sorted(names.NUMBER))})$|[a-z]{{4}}id$")
_THING, _MARK = ("|".join(sorted(words)) for words in (names.NUMBERED | names.SERIES, names.NUMBER))
NUMBER_OF_A_THING = re.compile(rf"(?:{_THING})s?(?:{_MARK}|id)|(?:{_MARK}|id|n)(?:de)?(?:{_THING})")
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
    if column.measured:
        return None
    values = _present(parsed)
    whole = bool(np.all(values % 1 == 0))
    if spelling_of(column.name, values):
        return "date"
    if column.row_names:
        return "row names"
    if whole and (ID_NAME.search(column.name) or _are_codes(column.name, values)):
        return "identifier"
    if whole and len(values) >= max(FEWEST_TO_JUDGE, 0.9 * len(parsed.values)):
        rising = np.all(values[1:] > values[:-1])
        counts = values[-1] == values[0] + len(values) - 1
        if rising and (counts or SERIAL_NAME.fullmatch(column.name)):
            return "row number"
    return None


def warn_if_identifier(column: Column, parsed: Parsed, *, first: bool) -> None:
    """Large distinct whole numbers may as well be populations or prices, so they stay in."""
    if not (_ends_as_code(column.name) if column.named else first):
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


def _ends_as_code(name: str) -> bool:
    last = "".join(names.words_of(name)[-1:])
    found = CODE_NAME.search(last)
    return bool(found and (last in names.NUMBER or len(found[0]) > 3))  # not "volcano"


def _are_codes(name: str, values: Floats) -> bool:
    """A "claim number" may count claims, but counts are small and repeat."""
    joined = "".join(names.words_of(name))
    if len(values) < FEWEST_TO_JUDGE or values.min() < 0:
        return False
    distinct = len(np.unique(values)) >= 0.9 * len(values)
    steps = np.diff(values)
    in_order = distinct and bool(np.all(steps >= 0) or np.all(steps <= 0))
    one_width = values.min() >= 1000 and len(str(int(values.min()))) == len(str(int(values.max())))
    if NUMBER_OF_A_THING.fullmatch(joined):
        by_chance = len(values) ** 2 / 2 / (np.ptp(values) + 1)  # repeats, among counts
        unique = len(np.unique(values)) == len(values) and by_chance >= 3
        return in_order or bool(one_width or unique or (distinct and np.median(values) >= 10_000))
    if joined in names.SERIES:
        return not distinct
    return _ends_as_code(name) and in_order and bool(one_width)
