"""Recognise tables in long format, which have each date once for every station or ticker.

The columns that tell the series apart are called keys. There may be several, such as a station and
a parameter.
"""

from collections.abc import Collection, Sequence
from functools import reduce
from itertools import combinations

import numpy as np

from ...wording import argument
from ..cells import as_text, is_missing
from ..sheet import Column, Rows, Sheet
from .calendar import Calendar

# The search for keys is limited, for speed: so many columns are tried alone, the first so many
# of them in combination, and a combination has at most so many columns.
MAX_TRIED = 50
MAX_COMBINED = 8
MAX_KEYS = 4
# A large table is thinned to about this many rows for the search, but keeps this many dates.
SAMPLE_ROWS = 20_000
SAMPLE_DATES = 20
# The number of cells in which fractions are looked for.
FRACTION_SAMPLE = 100
# A series has at least this many rows on average, and more if its label is a fraction.
MIN_ROWS_PER_SERIES = 3
MIN_ROWS_PER_FRACTION = 10
# With a larger share of distinct dates among the rows, a table is not in long format.
MAX_DISTINCT_SHARE = 0.75
# A lack of repeats means something only if chance would give this many for each key.
MIN_EXPECTED_REPEATS = 4
# Real files have a few duplicate records, so this share of the expected repeats is allowed.
MAX_REPEAT_SHARE = 0.02


def series_keys(sheet: Sheet, calendar: Calendar, grouping: Column | None) -> list[Column]:
    """The columns that tell apart the rows of one date, if dates repeat within the groups."""
    if calendar.stamps is None or len(set(calendar.stamps)) > MAX_DISTINCT_SHARE * len(
        calendar.stamps
    ):
        return []
    keys = keys_within(factorize(calendar.stamps)[0], sheet, calendar.columns)
    return [key for key in keys if not (grouping and determines(grouping, key))]


def long_table_advice(
    keys: Sequence[Column], calendar: Calendar, grouping: Column | None, *, batch: bool
) -> str:
    """Explain how to fit a long table. `batch` says that each series could be fitted by itself."""
    main_key, *others = sorted(keys, key=lambda key: -len(set(key.texts)))
    name = argument(main_key.name)
    each = "combination" if others else "one's measurements"
    command = f"`truncopt batch --by {name}`"
    if others:
        command = f"`truncopt batch --by {name} --pivot {argument(others[0].name)}`"
    by = f", or {command} to fit each {main_key.name!r} by itself" if batch else ""
    return (
        f"This is a long table: each date comes once for every {listed(keys)}. Pooling them "
        f"invents dependence. Use `--pivot {name}` to make variables of each {each}"
        f"{by}.{_repeats_advice([*keys, grouping] if grouping else keys, calendar.stamps or ())}"
    )


def _repeats_advice(keys: Sequence[Column], stamps: Sequence[str]) -> str:
    """A sentence on the rows for which a pivot would be refused, if there are any."""
    cells = reduce(
        combine_codes, (factorize(texts)[0] for texts in (stamps, *(key.texts for key in keys)))
    )
    counts = np.bincount(cells[cells >= 0])
    if not (repeats := int(counts.sum()) - len(counts)):
        return ""
    first = stamps[int(np.argmax(cells == np.argmax(counts > 1)))]
    return (
        f" Before a pivot, delete the rows that repeat a date of their series ({repeats} in all, "
        f"such as {first.strip()!r})."
    )


def listed(keys: Sequence[Column]) -> str:
    return " and ".join(repr(key.name) for key in keys)


def keys_within(dates: Rows, sheet: Sheet, taken: Collection[Column]) -> list[Column]:
    """The fewest columns whose combined labels occur once on each date, if there are any."""
    step = min(len(dates) // SAMPLE_ROWS, dates.max() // SAMPLE_DATES) + 1
    tried = np.flatnonzero(dates % step == 0)
    distinct: dict[bytes, tuple[Column, Rows]] = {}
    for column in label_columns(sheet, taken):
        codes = factorize([as_text(column.content[row]) for row in tried.tolist()])[0]
        if 0 < codes.max() < len(codes) / MIN_ROWS_PER_SERIES:
            distinct.setdefault(codes.tobytes(), (column, codes))  # a code and its name are one key
    labels = dict(distinct.values())
    for size in range(1, MAX_KEYS + 1):
        counts = {}
        for keys in combinations(list(labels)[: MAX_COMBINED if size > 1 else None], size):
            series = reduce(combine_codes, (labels[key] for key in keys))
            if occurs_once_per_date(dates[tried], series, size):
                counts[keys] = series.max()
        if counts:
            return list(min(counts, key=counts.__getitem__))
    return []


def label_columns(sheet: Sheet, taken: Collection[Column]) -> list[Column]:
    """The columns that could be keys. Fractions come last, and only if they repeat like depths."""
    others = [c for c in (*sheet.index, *sheet.columns) if c not in taken][:MAX_TRIED]
    plain = [
        c
        for c in others
        if not any(map(_is_fraction, Column("", c.content[:FRACTION_SAMPLE]).texts))
    ]
    tops = {c: c.content[:SAMPLE_ROWS] for c in others if c not in plain}
    return plain + [
        c for c, top in tops.items() if len(set(top)) < len(top) / MIN_ROWS_PER_FRACTION
    ]


def occurs_once_per_date(dates: Rows, series: Rows, keys: int = 1) -> bool:
    """Whether hardly any pair of date and series occurs twice, though by chance many would."""
    count = series.max() + 1
    known = (dates >= 0) & (series >= 0)
    rows = np.count_nonzero(known)
    if count < 2 or rows < max(MIN_ROWS_PER_SERIES * count, len(dates) / 2):
        return False
    repeats = rows - (combine_codes(dates, series).max() + 1)
    # Pairs of rows with one date, times the probability that two rows have the same label.
    sizes = np.bincount(dates[known])
    shares = np.bincount(series[known]) / rows
    expected_repeats = (sizes * (sizes - 1) / 2).sum() * (shares**2).sum()
    return bool(
        expected_repeats >= MIN_EXPECTED_REPEATS * keys
        and repeats <= MAX_REPEAT_SHARE * min(expected_repeats, len(dates))
    )


def factorize(texts: Sequence[str]) -> tuple[Rows, list[str]]:
    """A code from 0 for each row, or -1 for a gap, and the labels in order of first appearance."""
    places: dict[str, int] = {}
    by_text = {
        text: -1 if is_missing(text) else places.setdefault(text.strip(), len(places))
        for text in dict.fromkeys(texts)
    }
    return np.array([by_text[text] for text in texts], dtype=np.intp), list(places)


def combine_codes(one: Rows, other: Rows) -> Rows:
    """A code for each pair of codes, sorted by the first. A gap in either gives -1."""
    gaps = (one < 0) | (other < 0)
    pairs = np.where(gaps, -1, one * (other.max() + 1) + other)
    return np.unique(pairs, return_inverse=True)[1] - int(gaps.any())


def determines(one: Column, other: Column) -> bool:
    """Whether each label of one column goes with a single label of the other."""
    return len(set(zip(one.texts, other.texts, strict=True))) == len(set(one.texts))


def _is_fraction(text: str) -> bool:
    return "." in text and text.replace(".", "", 1).lstrip(" -").isdecimal()
