"""Decides which line names the columns, if any does."""

import re

import numpy as np

from ...errors import warn
from ..cells import is_missing, is_number, is_word, rough_number
from ..dates import is_date, is_label
from ..options import Options
from ..sheet import Line, Sentence, span
from .levels import merged_header
from .shape import Shape

DIGITS = re.compile(r"\d{1,15}")
CORNER = re.compile(r"id|name|date|time|year|station|site|sample|label|index", re.IGNORECASE)


def find_header(
    lines: list[Line], start: int, comments: list[Line], shape: Shape, options: Options
) -> tuple[Line | None, int]:
    """The header, and where the rows start. `lines[start]` is the first that looks like a row."""
    while _is_lower_level(lines, start, shape):
        start += 1
    above, first, rest = lines[:start], lines[start], lines[start + 1 : start + 200]
    rest = [line for line in rest if len(line.cells) == shape.width]
    header, used = None, list[Line]()
    if options.header is not False:
        candidates = list(filter(shape.could_name, above[-5:]))
        if options.skip is not None and above and shape.could_name(above[0]):
            header, used = merged_header(above, shape, above[0])
        elif candidates and candidates[-1].number == above[-1].number == first.number - 1:
            header, used = merged_header(above[-6:], shape)
        elif (options.header and not candidates) or _names_columns(first, rest, shape):
            header, start = first, start + 1
            if not options.header:
                warn(
                    f"Read {first} as the header, though it holds numbers. "
                    "Use `--no-header` if it is data, or `--header` to confirm."
                )
        elif candidates:
            header, used = merged_header(above[-6:], shape)
            if used == above[-1:] and rest and rest[0].number == first.number + 1:
                warn(f"The names come from {header}. If that is a title, use `--no-header`.")
        elif header := _commented(comments, shape):
            warn(f"The names come from the comment on {header}. `--no-header` ignores it.")
        else:
            warn(
                f"Found no header: {first} is read as data, and the columns are V1, V2 and so on. "
                "Use `--header` if that line names the columns, or `--no-header` to confirm."
            )
    if header and header is not first and _is_unlike_rows(first, rest, shape.numeric, least=3):
        warn(
            f"The first row, {first}, is unlike the others but is read as data. "
            f"If it names the columns, use `--skip {first.number - 1} --header`."
        )
    if skipped := [line for line in above if line not in used]:
        names = f" The names are on line {header.number}." if header else ""
        warn(
            f"Skipped {span(skipped)} above the rows.{names} `--skip` sets where the table starts."
        )
    return header, start


def _is_lower_level(lines: list[Line], at: int, shape: Shape) -> bool:
    """Numbers that describe the columns, such as station codes or heights, under their names."""
    if not 0 < at < len(lines) - 1 or not shape.is_undated(lines[at]):
        return False
    upper = lines[at - 1]
    return len(upper.cells) == shape.width and upper.number == lines[at].number - 1


def _commented(comments: list[Line], shape: Shape) -> Line | None:
    """NumPy and many loggers write the header as the last comment."""
    found: list[Line] = []
    for line in comments[-2:]:
        first = line.cells[0].lstrip("# ")
        names = Sentence(line.number, (first,) * bool(first) + line.cells[1:])
        found += [names] * (len(names.cells) == shape.width and shape.could_name(names))
    return merged_header(found, shape)[0] if found else None


def _names_columns(first: Line, rest: list[Line], shape: Shape) -> bool:
    """Whether a first line that is mostly numbers is a header, such as years or stations."""
    numeric = shape.numeric
    if len(first.cells) == shape.width - 1:  # R's header, above rows that have names
        first, numeric = Line(first.number, ("", *first.cells)), [at for at in numeric if at]
    names = [first.cells[at].strip() for at in numeric if at < len(first.cells)]
    if not rest or len(set(names)) < len(numeric):
        return False
    corner, labels = first.cells[0].strip(), [line.cells[0] for line in rest]
    words = sum(map(is_word, names))
    digits = [int(name) for name in names if DIGITS.fullmatch(name)]
    only_digits = len(digits) + words + (not corner) >= len(names)
    counts_up = len(digits) == len(names) and len(set(np.diff(digits))) == 1
    return (
        (is_label(corner) and all(map(is_date, labels)))
        or (bool(CORNER.fullmatch(corner)) and corner not in labels)
        or (words > 0 and (only_digits or 2 * words >= len(names)))
        or (not corner and only_digits and not any(map(is_missing, labels)))
        or (counts_up and len(names) >= 6)
        or _is_unlike_rows(first, rest, numeric, least=2)
    )


def _is_unlike_rows(first: Line, rest: list[Line], numeric: list[int], *, least: int) -> bool:
    """Whether a line is distinct whole numbers, most of which are out of place in their column."""
    names = {at: first.cells[at].strip() for at in numeric if at < len(first.cells)}
    if len(set(names.values())) < max(least, len(numeric)):
        return False
    if not all(map(DIGITS.fullmatch, names.values())):
        return False
    return sum(_stands_out(int(n), at, rest) for at, n in names.items()) >= 0.75 * len(names)


def _stands_out(value: int, index: int, rows: list[Line]) -> bool:
    """Whether a whole number is unlike its column: among fractions, or far from the others."""
    cells = [row.cells[index] for row in rows if is_number(row.cells[index])]
    values = np.array(list(map(rough_number, cells)))
    values = values[np.abs(values) < 1e100]
    if not len(values):
        return False
    spread = np.ptp(values)
    far = not values.min() - spread <= value <= values.max() + spread
    return far or bool(np.mean(values % 1 == 0) < 0.2)
