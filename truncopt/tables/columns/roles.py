"""Tells variables from the columns that only label the rows."""

import re

import numpy as np

from ...errors import warn
from .. import names
from ..dates import is_date, is_label, is_time
from ..sheet import Column, Floats, excerpt, known
from .numbers import Parsed
from .stamps import spelling_of

FEWEST_TO_JUDGE = 5
ID_NAME = re.compile(
    r"(?i:(?:^|[\W_])(?:id|uid|uuid)$|^id[\W_](?!\()|ident[iy]fi(?:er|ant|[ck]a[dt]or))"
    r"|[^\WA-Z\d_](?:Id|ID)$|^(?:ID[a-z]|[iI]d[A-Z])"
)
# These may also name a measurement (NO is a gas), so the values must agree.
SERIAL_NAME = re.compile(r"(?:row|obs|case|sl?|lfd)?(?:no|nr|number|index)|row|obs|lp|番号")
_THING, _MARK = ("|".join(sorted(words)) for words in (names.NUMBERED | names.SERIES, names.NUMBER))
CODE_NAME = re.compile(rf"(?:{_MARK})$|[a-z]{{4}}(?<!pa)id$")
NUMBER_OF_A_THING = re.compile(
    rf"(?:{_THING})s?(?:{_MARK}|id)|(?:{_MARK}|id|n)(?:d[aeou])?(?:{_THING})|plz|zip|cep|codepostal"
)
TOTAL = re.compile(r"^ *(?:grand |sub-?)?total\b", re.IGNORECASE | re.MULTILINE)
WORDED = re.compile(r"^ *[^\W\d]{2}.*", re.MULTILINE)


def unusable(column: Column, parsed: Parsed) -> str | None:
    """Why the column cannot be a variable, whoever asks."""
    if len(parsed.words) > parsed.count:
        words = [column.texts[row].strip() for row in parsed.words[:100]]
        for kind, test in ("date", is_date), ("time", is_time):
            if 2 * sum(map(test, words)) > len(words):
                return kind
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
    values = known(parsed.values)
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
        if rising and (counts or SERIAL_NAME.fullmatch("".join(names.words_of(column.name)))):
            return "row number"
    return None


def warn_if_identifier(column: Column, parsed: Parsed, *, first: bool) -> None:
    """Large distinct whole numbers may as well be populations or prices, so they stay in."""
    if not len(values := known(parsed.values)):
        return
    leads = first and (not column.named or np.all(np.diff(values) > 0) or _width(values) > 6)
    if (
        (leads or _ends_as_code(column.name))
        and np.all((values % 1 == 0) & (values >= 0))
        and np.mean(values >= 1000) > 0.5
        and len(np.unique(values)) >= 0.9 * len(values)
    ):
        warn(
            f"Column {column.name!r} looks like an identifier (large whole numbers that hardly "
            f"repeat), but is used. If it is one, add `--exclude {column.name!r}`."
        )


def warn_if_totals(column: Column, *, dates: bool) -> None:
    """Among dates any word is suspect, whatever the language."""
    found = (WORDED if dates else TOTAL).findall("\n".join(column.texts))
    if len(found) <= len(column.content) / 4 and (found := list(filter(is_label, found))):
        what = f"has words such as {excerpt(found[0])}" if dates else "says 'total'"
        warn(
            f"Column {column.name!r} {what} in {len(found)} of its rows, which are read as data. "
            "If they are sums of other rows, delete them."
        )


def _ends_as_code(name: str) -> bool:
    last = "".join(names.words_of(name)[-1:])
    found = CODE_NAME.search(last)  # but not "volcano"
    return bool(
        found and (last in names.NUMBER or found[0] not in ("no", "num", "key", "ref", "cod"))
    )


def _are_codes(name: str, values: Floats) -> bool:
    """A "claim number" may count claims, but counts are small and repeat."""
    joined = "".join(names.words_of(name))
    if len(values) < FEWEST_TO_JUDGE or values.min() < 0:
        return False
    distinct = len(np.unique(values)) >= 0.9 * len(values)
    steps = np.diff(values)
    in_order = distinct and bool(np.all(steps >= 0) or np.all(steps <= 0))
    one_width = _width(values) > 3
    if NUMBER_OF_A_THING.fullmatch(joined):
        by_chance = len(values) ** 2 / 2 / (np.ptp(values) + 1)  # repeats, among counts
        unique = len(np.unique(values)) == len(values) and by_chance >= 3
        return in_order or bool(one_width or unique or (distinct and np.median(values) >= 10_000))
    if joined in names.GAUGE:  # levels lie close together
        gaps = np.diff(np.unique(values))
        return 0 < len(gaps) < len(values) / 3 and bool(np.median(gaps) > 5)
    if joined in names.SERIES:
        return not distinct
    return _ends_as_code(name) and in_order and one_width


def _width(values: Floats) -> int:
    """The number of digits, if all have the same."""
    least, most = (len(f"{end:.0f}") for end in (values.min(), values.max()))
    return least if least == most else 0
