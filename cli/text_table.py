"""Lay out tables for a terminal. Rich can do that too, but takes longer than a whole query."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import zip_longest

GAP = "  "
INDENT = "    "
NARROWEST = 6  # No column of text is folded to fewer characters than this.
# Where a text may be folded, from best to worst: after an item of a list, a word, or punctuation.
BOUNDARIES = (r".*(?:,| \|) ", r".+ ", r".+[_/.-](?=.)")


def laid_out(lines: list[list[str]], numeric: Sequence[bool], room: int | None) -> Iterator[str]:
    """The lines of a table that is at most `room` wide. The first of `lines` has the headings.

    Numbers are aligned on the right and never folded. Text is folded where it has to be.
    """
    widths = _column_widths(lines, numeric, room)
    headings, *rows = lines
    yield from _row(headings, widths, numeric)
    yield GAP.join("-" * width for width in widths)
    for row in rows:
        yield from _row(row, widths, numeric)


def laid_out_with_titles(
    lines: list[list[str]], numeric: Sequence[bool], room: int | None
) -> Iterator[str]:
    """Like `laid_out`, but a first column that does not fit goes above the rest of its row."""
    if room is None or _total(_column_widths(lines, numeric, None)) <= room:
        yield from laid_out(lines, numeric, room)
        return
    widths = _column_widths([line[1:] for line in lines], numeric[1:], room - len(INDENT))
    for number, (title, *cells) in enumerate(lines):
        yield from _folded(title, room)
        for text in _row(cells, widths, numeric[1:]):
            yield INDENT + text
        if number == 0:
            yield "-" * min(room, len(INDENT) + _total(widths))


def _column_widths(lines: list[list[str]], numeric: Sequence[bool], room: int | None) -> list[int]:
    """Narrow the columns to fit: first between the names of a list, and only then within names."""
    columns = list(zip(*lines, strict=True))
    widths = [max(map(_width, column)) for column in columns]
    if not room:
        return widths
    for keep_names in (True, False):
        least = [
            _least_width(column, is_numeric=is_numeric, keep_names=keep_names)
            for column, is_numeric in zip(columns, numeric, strict=True)
        ]
        while _total(widths) > room:
            slack = [width - floor for width, floor in zip(widths, least, strict=True)]
            if max(slack) <= 0:
                break
            widths[slack.index(max(slack))] -= 1
    return widths


def _least_width(column: Sequence[str], *, is_numeric: bool, keep_names: bool) -> int:
    heading, *cells = column
    if is_numeric:
        unbroken = cells
    elif keep_names:
        unbroken = [name for cell in cells for name in re.split(r"(?<=,) ", cell)]
    else:
        return NARROWEST
    return max([1, *map(_width, [*heading.split(), *unbroken])])


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + len(GAP) * (len(widths) - 1)


def _row(cells: Sequence[str], widths: Sequence[int], numeric: Sequence[bool]) -> Iterator[str]:
    for pieces in zip_longest(*map(_folded, cells, widths), fillvalue=""):
        yield GAP.join(map(_padded, pieces, widths, numeric)).rstrip()


def _width(text: str) -> int:
    """The columns that a text takes: none for a combining accent, and two for a wide character."""
    if text.isascii():
        return len(text)
    visible = (char for char in text if not unicodedata.combining(char))
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in visible)


def _padded(text: str, width: int, right: bool) -> str:
    space = " " * (width - _width(text))
    return space + text if right else text + space


def _folded(text: str, width: int) -> list[str]:
    """Break a text into lines of this width, each at the best boundary that it has."""
    lines = []
    while _width(text) > width:
        fitting = next(count for count in range(width, -1, -1) if _width(text[:count]) <= width)
        cut = max(fitting, 1)
        for boundary in BOUNDARIES:
            if match := re.match(boundary, text[: cut + 1]):
                cut = match.end()
                break
        lines.append(text[:cut].rstrip())
        text = text[cut:]
    return [*lines, text]
