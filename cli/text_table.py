"""Tables for a terminal. Rich draws them too, but takes longer than a whole query."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import zip_longest

GAP = "  "
NARROWEST = 6


def laid_out(lines: list[list[str]], numeric: Sequence[bool], room: int | None) -> Iterator[str]:
    """The first line holds the headings. Numbers align right and stay whole; text folds."""
    columns = list(zip(*lines, strict=True))
    widths = [max(map(_width, column)) for column in columns]
    least = [
        max(map(_width, [*column[1:], *column[0].split()]), default=1) if whole else NARROWEST
        for column, whole in zip(columns, numeric, strict=True)
    ]
    while room and sum(widths) + len(GAP) * (len(widths) - 1) > room:
        slack = [width - floor for width, floor in zip(widths, least, strict=True)]
        if max(slack) <= 0:
            break
        widths[slack.index(max(slack))] -= 1
    for number, line in enumerate(lines):
        for pieces in zip_longest(*map(_folded, line, widths), fillvalue=""):
            yield GAP.join(map(_padded, pieces, widths, numeric)).rstrip()
        if number == 0:
            yield GAP.join("-" * width for width in widths)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    visible = (char for char in text if not unicodedata.combining(char))
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in visible)


def _padded(text: str, width: int, right: bool) -> str:
    space = " " * (width - _width(text))
    return space + text if right else text + space


def _folded(text: str, width: int) -> list[str]:
    """Break after a comma where possible, so that a list's names stay whole."""
    lines = []
    while _width(text) > width:
        cut = max(next(n for n in range(width, -1, -1) if _width(text[:n]) <= width), 1)
        for boundary in (r".*, ", r".+ ", r".+[_/.-](?=.)"):
            if match := re.match(boundary, text[: cut + 1]):
                cut = match.end()
                break
        lines.append(text[:cut].rstrip())
        text = text[cut:]
    return [*lines, text]
