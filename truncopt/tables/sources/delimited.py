"""From text to lines of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from ...errors import TruncOptError
from .. import limits
from ..cells import is_number
from ..dates import is_date
from ..options import Options
from ..sheet import Line, Sentence

# Spaces also stand inside cells, so they must split the lines clearly better to win.
DELIMITERS = {"\t": 1.0, ";": 1.0, "|": 1.0, ",": 1.0, " ": 0.6}
EXCEL_HINT = re.compile(r'"?sep=([^"\n])"?', re.IGNORECASE)
TORN_NUMBERS = re.compile(r"[-+\d.,;|\s]+")


def split_text(text: str, options: Options) -> tuple[list[Line], str]:
    """The lines and their delimiter. A space stands for any run of spaces and tabs."""
    limits.check_cells(text.count("\n"))
    skip = options.skip or 0
    lines = text.split("\n")[skip:]
    delimiter = options.delimiter
    if lines and (hint := EXCEL_HINT.fullmatch(lines[0])):
        delimiter, lines[0] = delimiter or hint[1], ""
    delimiter = delimiter or _delimiter(lines)
    if delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
    limits.check_cells(sum(line.count(delimiter) + 1 for line in lines))
    return list(_split(lines, delimiter, skip)), delimiter


def _split(lines: list[str], delimiter: str, skip: int) -> Iterator[Line]:
    # A comment is free text, where a quote opens nothing.
    ended = (
        (line.replace('"', "") if line[:1] == "#" and line.count('"') % 2 else line) + "\n"
        for line in lines
    )
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            if reader.line_num > done + 1 and _swallowed_rows(cells, delimiter):
                raise csv.Error
            text = lines[done]
            prose = text[:1].isupper() and (delimiter == " " or text.count(", ") == len(cells) - 1)
            yield (Sentence if prose else Line)(skip + done + 1, tuple(cells))
            done = reader.line_num
    except csv.Error:
        raise TruncOptError(
            f"Line {skip + done + 1} opens a quote that it does not close, or has an endless cell. "
            "Mend that line, or pass over it with `--skip` if it stands above the table."
        ) from None


def _swallowed_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines is really rows of the table, behind a stray quote."""
    inner = [line.split(delimiter) for cell in cells if "\n" in cell for line in cell.split("\n")]
    return any(sum(map(is_number, parts)) >= 2 for parts in inner)


def _delimiter(lines: list[str]) -> str:
    filled = [line for line in lines if line.strip() and not line.startswith("# ")]
    spread = filled[:: len(filled) // 20 + 1]
    sample = [line[:2000] for line in filled[:40] + spread]
    return max(DELIMITERS, key=lambda mark: DELIMITERS[mark] * _score(sample, mark))


def _score(sample: list[str], delimiter: str) -> int:
    """How much of the text becomes whole numbers, in lines of one width."""
    widths: Counter[int] = Counter()
    for line in sample:
        line = " ".join(line.split()) if delimiter == " " else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        if len(cells) > 1:
            whole = sum(len(cell.strip()) + 1 for cell in cells if is_number(cell))
            torn = sum(len(cell) + 1 for cell in cells if _is_torn(cell))
            # Lines that were cut for the sample have no telling width.
            widths[len(cells) if len(line) < 1000 else 0] += whole - torn + 1
    return max(widths.values(), default=0)


def _is_torn(cell: str) -> bool:
    looks_numeric = TORN_NUMBERS.fullmatch(cell) and re.search(r"\d[,;|\s]+[-+]?\d", cell)
    return bool(looks_numeric) and not is_number(cell) and not is_date(cell)
