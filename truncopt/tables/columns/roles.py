"""Tell variables from columns that only label the rows, such as identifiers and row numbers."""

import re

import numpy as np

from ...errors import warn
from .. import names
from ..dates import is_date, is_label, is_time
from ..sheet import Column, Floats, excerpt, known
from .numbers import Parsed
from .stamps import date_formatter
from .years import holds_years_of_events, warn_if_years

# Fewer values than this can look like a numbering by chance.
MIN_VALUES = 5
# Such as "id", "station_id", "CustomerID" or "IDpol".
ID_NAME = re.compile(
    r"(?i:(?:^|[\W_])(?:id|uid|uuid)$|^id[\W_](?!\()|ident[iy]fi(?:er|ant|[ck]a[dt]or))"
    r"|[^\WA-Z\d_](?:Id|ID)$|^(?:ID[a-z]|[iI]d[A-Z])"
)
# These may also name a measurement (NO is a gas), so the values must agree.
SERIAL_NAME = re.compile(r"(?:row|obs|case|sl?|lfd)?(?:no|nr|number|index)|row|obs|lp|番号")
_THING = "|".join(sorted(names.NUMBERED | names.SERIES))
_MARK = "|".join(sorted(names.NUMBER))
# A word that ends in "number", "code" or "id", though not "paid".
CODE_NAME = re.compile(rf"(?:{_MARK})$|[a-z]{{4}}(?<!pa)id$")
# Such as "PolicyNum", "numero de police" or a postcode, with the words run together.
NUMBER_OF_A_THING = re.compile(
    rf"(?:{_THING})s?(?:{_MARK}|id)|(?:{_MARK}|id|n)(?:d[aeou])?(?:{_THING})|plz|zip|cep|codepostal"
)
# A cell that labels a total or a subtotal.
TOTAL = re.compile(r"^ *(?:grand |sub-?)?total\b", re.IGNORECASE | re.MULTILINE)
# A cell that starts with a word.
WORDED = re.compile(r"^ *[^\W\d]{2}.*", re.MULTILINE)

# The number of words from which a column of text is told to be dates or times.
WORD_SAMPLE = 100
# Row numbers are present in at least this share of the rows.
MIN_FILLED_SHARE = 0.9
# Identifiers hardly repeat: at least this share of them are distinct.
MIN_DISTINCT_SHARE = 0.9
# Record numbers without a name rise in this share of their steps, which allows for a few repeats
# and for files that were joined. From this many values on, fewer than one in 5,000 columns in
# random order do so.
MIN_RISING_SHARE = 0.9
MIN_RISING_VALUES = 10
# Only a column that mostly reaches this size draws a warning as a possible identifier.
LARGE_NUMBER = 1000
# A first column whose numbers all have one length, this or more, draws that warning too.
LONG_CODE_DIGITS = 7
# Under a code's name, numbers are codes if they all have one length, this or more, or if they are
# distinct and their median reaches this size.
CODE_DIGITS = 4
LARGE_CODE = 10_000
# Numbers that never repeat are codes if random counts in their range would repeat this often.
MIN_EXPECTED_REPEATS = 3
# The numbers of gauges typically differ by more than this, and water levels by less.
GAUGE_NUMBER_SPACING = 5
# A label in a larger share of the rows is a category, and does not mark totals.
MAX_TOTAL_SHARE = 0.25


def unusable(column: Column, parsed: Parsed) -> str | None:
    """Why the column cannot be a variable even on request, or None if it can."""
    if len(parsed.words) > parsed.count:
        words = [column.texts[row].strip() for row in parsed.words[:WORD_SAMPLE]]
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
    """The kind of label that a column of numbers seems to be, or None for a measurement."""
    if column.measured:
        return None
    values = known(parsed.values)
    whole = bool(np.all(values % 1 == 0))
    if date_formatter(column.name, values) or holds_years_of_events(column.name, values):
        return "date"
    if column.row_names:
        return "row names"
    if whole and (ID_NAME.search(column.name) or _are_codes(column.name, values)):
        return "identifier"
    if whole and len(values) >= max(MIN_VALUES, MIN_FILLED_SHARE * len(parsed.values)):
        rising = np.all(values[1:] > values[:-1])
        consecutive = values[-1] == values[0] + len(values) - 1
        if rising and (consecutive or SERIAL_NAME.fullmatch("".join(names.words_of(column.name)))):
            return "row number"
    return None


def warn_of_possible_labels(variables: dict[Column, Floats], first: Column) -> None:
    """Warn of variables that may only label the rows. `first` is the table's first column.

    They stay in, as they may be populations or prices.
    """
    seen_rising = False
    for column, with_gaps in variables.items():
        values = known(with_gaps)
        # Where several columns rise, the later ones are likelier to be running totals.
        rising = not (column.named or seen_rising) and _runs_like_record_numbers(values)
        seen_rising |= rising
        advice = f"but is used. If it is one, add `--exclude {column.name!r}`."
        if rising:
            how = "rises" if np.median(np.diff(values)) > 0 else "falls"
            warn(f"Column {column.name!r} {how} from row to row like an identifier, {advice}")
        elif len(values) and _may_be_identifier(column, values, first=column is first):
            warn(
                f"Column {column.name!r} looks like an identifier (large whole numbers that hardly "
                f"repeat), {advice}"
            )
        elif not column.measured:
            warn_if_years(column, values)


def _runs_like_record_numbers(values: Floats) -> bool:
    """Whether they are whole numbers from 0 up, and nearly every step goes the same way."""
    if len(values) < MIN_RISING_VALUES or values.min() < 0 or np.any(values % 1):
        return False
    steps = np.diff(values)
    return bool(max(np.mean(steps > 0), np.mean(steps < 0)) >= MIN_RISING_SHARE)


def _may_be_identifier(column: Column, values: Floats, *, first: bool) -> bool:
    """Whether they are large distinct whole numbers, in a place or under a name that fits."""
    leading_code = first and (
        not column.named
        or np.all(np.diff(values) > 0)
        or _common_length(values) >= LONG_CODE_DIGITS
    )
    return bool(
        (leading_code or _ends_as_code(column.name))
        and np.all((values % 1 == 0) & (values >= 0))
        and np.mean(values >= LARGE_NUMBER) > 0.5
        and len(np.unique(values)) >= MIN_DISTINCT_SHARE * len(values)
    )


def warn_if_totals(column: Column, *, dates: bool) -> None:
    """Warn of subtotals among the rows. In a column of dates any word suggests one."""
    found = (WORDED if dates else TOTAL).findall("\n".join(column.texts))
    if len(found) <= MAX_TOTAL_SHARE * len(column.content) and (
        found := list(filter(is_label, found))
    ):
        what = f"has words such as {excerpt(found[0])}" if dates else "says 'total'"
        warn(
            f"Column {column.name!r} {what} in {len(found)} of its rows, which are read as data. "
            "If they are sums of other rows, delete them."
        )


def _ends_as_code(name: str) -> bool:
    """Whether the name ends in a word for a code. Short ones must stand alone, unlike "volcano"."""
    last = "".join(names.words_of(name)[-1:])
    found = CODE_NAME.search(last)
    return bool(
        found and (last in names.NUMBER or found[0] not in ("no", "num", "key", "ref", "cod"))
    )


def _are_codes(name: str, values: Floats) -> bool:
    """Whether the values bear out a name that suggests a code.

    A "claim number" may also count claims, but counts are small and repeat.
    """
    joined = "".join(names.words_of(name))
    if len(values) < MIN_VALUES or values.min() < 0:
        return False
    distinct = len(np.unique(values)) >= MIN_DISTINCT_SHARE * len(values)
    steps = np.diff(values)
    in_order = distinct and bool(np.all(steps >= 0) or np.all(steps <= 0))
    one_length = _common_length(values) >= CODE_DIGITS
    if NUMBER_OF_A_THING.fullmatch(joined):
        by_chance = len(values) ** 2 / 2 / (np.ptp(values) + 1)  # as in the birthday problem
        unique = len(np.unique(values)) == len(values) and by_chance >= MIN_EXPECTED_REPEATS
        return in_order or bool(
            one_length or unique or (distinct and np.median(values) >= LARGE_CODE)
        )
    if joined in names.GAUGE:
        gaps = np.diff(np.unique(values))
        return 0 < len(gaps) < len(values) / 3 and bool(np.median(gaps) > GAUGE_NUMBER_SPACING)
    if joined in names.SERIES:
        return not distinct
    return _ends_as_code(name) and in_order and one_length


def _common_length(values: Floats) -> int:
    """The number of digits if all values have the same, and otherwise 0."""
    least, most = (len(f"{end:.0f}") for end in (values.min(), values.max()))
    return least if least == most else 0
