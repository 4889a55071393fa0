"""Recognises long tables, which have each date once for every station, or station and parameter."""

from collections.abc import Collection, Sequence
from functools import reduce
from itertools import combinations

import numpy as np

from ...wording import argument
from ..cells import as_text, is_missing
from ..sheet import Column, Rows, Sheet
from .calendar import Calendar

MOST_TRIED, MOST_COMBINED, MOST_KEYS = 50, 8, 4  # columns
FEWEST_DATES = 10
ENOUGH_ROWS, ENOUGH_DATES = 20_000, 20  # to try the combinations on


def series_keys(sheet: Sheet, calendar: Calendar, grouping: Column | None) -> list[Column]:
    """The columns that tell apart the rows of one date, if dates repeat within the groups."""
    if calendar.stamps is None or len(set(calendar.stamps)) > 0.75 * len(calendar.stamps):
        return []
    keys = keys_within(coded(calendar.stamps)[0], sheet, calendar.columns)
    return [key for key in keys if not (grouping and determines(grouping, key))]


def advice(keys: Sequence[Column], *, batch: bool) -> str:
    """`batch` says that each series has enough measurements for a fit of its own."""
    most, *others = sorted(keys, key=lambda key: -len(set(key.texts)))
    name, each = argument(most.name), "combination" if others else "one's measurements"
    command = f"`truncopt batch --by {name}`"
    if others:
        command = f"`truncopt batch --by {name} --pivot {argument(others[0].name)}`"
    by = f", or {command} to fit each {most.name!r} by itself"
    return (
        f"This is a long table: each date comes once for every {listed(keys)}. Pooling them "
        f"invents dependence. Use `--pivot {name}` to make variables of each {each}"
        f"{by * batch}."
    )


def listed(keys: Sequence[Column]) -> str:
    return " and ".join(repr(key.name) for key in keys)


def keys_within(dates: Rows, sheet: Sheet, taken: Collection[Column]) -> list[Column]:
    """The fewest columns whose labels together come once a date."""
    step = min(len(dates) // ENOUGH_ROWS, dates.max() // ENOUGH_DATES) + 1
    tried, distinct = np.flatnonzero(dates % step == 0), dict[bytes, tuple[Column, Rows]]()
    for column in label_columns(sheet, taken):
        codes = coded([as_text(column.content[row]) for row in tried.tolist()])[0]
        if 0 < codes.max() < len(codes) / 3:
            distinct.setdefault(codes.tobytes(), (column, codes))  # a code and its name are one key
    labels = dict(distinct.values())
    for size in range(1, MOST_KEYS + 1):
        counts = {}
        for keys in combinations(list(labels)[: MOST_COMBINED if size > 1 else None], size):
            series = reduce(combined, (labels[key] for key in keys))
            if crosses(dates[tried], series, size):
                counts[keys] = series.max()
        if counts:
            return list(min(counts, key=counts.__getitem__))
    return []


def label_columns(sheet: Sheet, taken: Collection[Column]) -> list[Column]:
    """Fractions come last, and only if they repeat, as depths and latitudes do."""
    others = [c for c in (*sheet.index, *sheet.columns) if c not in taken][:MOST_TRIED]
    plain = [c for c in others if not any(map(_is_fraction, Column("", c.content[:100]).texts))]
    tops = {c: c.content[:ENOUGH_ROWS] for c in others if c not in plain}
    return plain + [c for c, top in tops.items() if len(set(top)) < len(top) / FEWEST_DATES]


def crosses(dates: Rows, series: Rows, keys: int = 1) -> bool:
    """Whether hardly a pair comes twice, where chance would repeat many."""
    count, known = series.max() + 1, (dates >= 0) & (series >= 0)
    if count < 2 or (rows := np.count_nonzero(known)) < max(3 * count, len(dates) / 2):
        return False
    repeats = rows - (combined(dates, series).max() + 1)
    sizes, shares = np.bincount(dates[known]), np.bincount(series[known]) / rows
    by_chance = (sizes * (sizes - 1) / 2).sum() * (shares**2).sum()
    return bool(by_chance >= 4 * keys and repeats <= 0.02 * min(by_chance, len(dates)))


def coded(texts: Sequence[str]) -> tuple[Rows, list[str]]:
    """Each row's place among the labels, which come as first seen. A gap is -1."""
    places: dict[str, int] = {}
    by_text = {
        text: -1 if is_missing(text) else places.setdefault(text.strip(), len(places))
        for text in dict.fromkeys(texts)
    }
    return np.array([by_text[text] for text in texts], dtype=np.intp), list(places)


def combined(one: Rows, other: Rows) -> Rows:
    """A code for each pair of codes, in the order of the first."""
    gaps = (one < 0) | (other < 0)
    pairs = np.where(gaps, -1, one * (other.max() + 1) + other)
    return np.unique(pairs, return_inverse=True)[1] - int(gaps.any())


def determines(one: Column, other: Column) -> bool:
    return len(set(zip(one.texts, other.texts, strict=True))) == len(set(one.texts))


def _is_fraction(text: str) -> bool:
    return "." in text and text.replace(".", "", 1).lstrip(" -").isdecimal()
