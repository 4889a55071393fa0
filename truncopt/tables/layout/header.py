"""Decide which line names the columns, if any does."""

import re

import numpy as np

from ...errors import warn
from ..cells import is_missing, is_number, is_word, may_be_marked_label, rough_number
from ..dates import is_date, is_label
from ..options import Options
from ..sheet import Line, Sentence, describe_lines
from .levels import merged_header
from .shape import Shape

DIGITS = re.compile(r"\d{1,15}")
# Common names of a first column, which show that a line of numbers beside them is a header.
CORNER = re.compile(r"id|name|date|time|year|station|site|sample|label|index", re.IGNORECASE)

# A doubtful first line is compared with the rows among this many lines.
SAMPLE_LINES = 200
# The names are looked for in this many lines above the rows.
HEADER_SEARCH_LINES = 5
# A header of several levels may take up this many lines.
HEADER_BLOCK_LINES = 6
# This many whole numbers in equal steps, such as years, are names and not a coincidence.
MIN_COUNTING_NAMES = 6
# A line is unlike the rows if this share of its cells are out of place in their columns.
MIN_OUTLYING_SHARE = 0.75
# A whole number is out of place in a column with a smaller share of whole numbers.
MAX_WHOLE_SHARE = 0.2
# Larger values are ignored, so that a column's range cannot overflow.
MAX_MAGNITUDE = 1e100


def find_header(
    lines: list[Line], start: int, comments: list[Line], shape: Shape, options: Options
) -> tuple[Line | None, int]:
    """The header, and where the rows start. `lines[start]` is the first that looks like a row."""
    while _is_lower_level(lines, start, shape):
        start += 1
    above = lines[:start]
    first = lines[start]
    rest = [
        line for line in lines[start + 1 : start + SAMPLE_LINES] if len(line.cells) == shape.width
    ]
    header = None
    used: list[Line] = []
    if options.header is not False:
        candidates = list(filter(shape.could_be_header, above[-HEADER_SEARCH_LINES:]))
        block = above[-HEADER_BLOCK_LINES:]
        if options.skip is not None and above and shape.could_be_header(above[0]):
            # The user has said where the table starts.
            header, used = merged_header(above, shape, above[0])
        elif candidates and candidates[-1].number == above[-1].number == first.number - 1:
            header, used = merged_header(block, shape)
        elif (options.header and not candidates) or _is_numeric_header(first, rest, shape):
            header, start = first, start + 1
            if not options.header:
                warn(
                    f"Read {first} as the header, though it holds numbers. "
                    "Use `--no-header` if it is data, or `--header` to confirm."
                )
        elif candidates:
            # Blank lines or notes separate the names from the rows.
            header, used = merged_header(block, shape)
            if used == above[-1:] and rest and rest[0].number == first.number + 1:
                warn(f"The names come from {header}. If that is a title, use `--no-header`.")
        elif header := _header_in_comments(comments, shape):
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
            f"Skipped {describe_lines(skipped)} above the rows.{names} "
            "`--skip` sets where the table starts."
        )
    return header, start


def _is_lower_level(lines: list[Line], at: int, shape: Shape) -> bool:
    """Whether the line holds numbers that describe the columns, such as stations' heights."""
    if not 0 < at < len(lines) - 1 or not shape.is_undated(lines[at]):
        return False
    upper = lines[at - 1]
    return len(upper.cells) == shape.width and upper.number == lines[at].number - 1


def _header_in_comments(comments: list[Line], shape: Shape) -> Line | None:
    """The header in the last comments, where NumPy's `savetxt` and many loggers write it."""
    found: list[Line] = []
    for line in comments[-2:]:
        first = line.cells[0].lstrip("# ")
        cells = (first, *line.cells[1:]) if first else line.cells[1:]
        names = Sentence(line.number, cells)
        if len(cells) == shape.width and shape.could_be_header(names):
            found.append(names)
    return merged_header(found, shape)[0] if found else None


def _is_numeric_header(first: Line, rest: list[Line], shape: Shape) -> bool:
    """Whether a first line that is mostly numbers is a header, such as years or stations."""
    numeric = shape.numeric
    if len(first.cells) == shape.width - 1:  # R's header, above rows that have names
        first, numeric = Line(first.number, ("", *first.cells)), [at for at in numeric if at]
    names = [first.cells[at].strip() for at in numeric if at < len(first.cells)]
    if not rest or len(set(names)) < len(numeric):
        return False
    corner = first.cells[0].strip()
    labels = [line.cells[0] for line in rest]
    words = sum(is_word(name) or may_be_marked_label(name) for name in names)
    digits = [int(name) for name in names if DIGITS.fullmatch(name)]
    empty_corner = 0 if corner else 1
    only_digits = len(digits) + words + empty_corner >= len(names)
    counts_up = len(digits) == len(names) and len(set(np.diff(digits))) == 1
    return (
        # A word stands above a column of dates.
        (is_label(corner) and all(map(is_date, labels)))
        # The first cell is a usual name, such as "station".
        or (bool(CORNER.fullmatch(corner)) and corner not in labels)
        # Some names are words, and the others are codes or a minority.
        or (words > 0 and (only_digits or 2 * words >= len(names)))
        # pandas writes an empty corner and numbers its columns.
        or (not corner and only_digits and not any(map(is_missing, labels)))
        or (counts_up and len(names) >= MIN_COUNTING_NAMES)
        or _is_unlike_rows(first, rest, numeric, least=2)
    )


def _is_unlike_rows(first: Line, rest: list[Line], numeric: list[int], *, least: int) -> bool:
    """Whether a line is distinct whole numbers, most of which are out of place in their column."""
    names = {at: first.cells[at].strip() for at in numeric if at < len(first.cells)}
    if len(set(names.values())) < max(least, len(numeric)):
        return False
    if not all(map(DIGITS.fullmatch, names.values())):
        return False
    return sum(
        _stands_out(int(n), at, rest) for at, n in names.items()
    ) >= MIN_OUTLYING_SHARE * len(names)


def _stands_out(value: int, index: int, rows: list[Line]) -> bool:
    """Whether a whole number is unlike its column: among fractions, or far from the others."""
    cells = [row.cells[index] for row in rows if is_number(row.cells[index])]
    values = np.array(list(map(rough_number, cells)))
    values = values[np.abs(values) < MAX_MAGNITUDE]
    if not len(values):
        return False
    spread = np.ptp(values)
    far = not values.min() - spread <= value <= values.max() + spread
    return far or bool(np.mean(values % 1 == 0) < MAX_WHOLE_SHARE)
