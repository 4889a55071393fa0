"""Split delimited text into lines of cells, guessing the delimiter if none is given."""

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

# The factor on each delimiter's score. Spaces also stand inside cells, so they must split the lines
# clearly better to win.
DELIMITERS = {"\t": 1.0, ";": 1.0, "|": 1.0, ",": 1.0, " ": 0.6}
# Exports that are meant for Excel may name their delimiter in a first line, "sep=;".
EXCEL_HINT = re.compile(r'"?sep=([^"\n])"?', re.IGNORECASE)
DIGITS_AND_DELIMITERS = re.compile(r"[-+\d.,;|\s]+")

# The delimiter is guessed from this many lines at the top, and from about `SAMPLE_SPREAD` more from
# all over the file, in case the top is a long preamble.
SAMPLE_TOP = 40
SAMPLE_SPREAD = 20
# Sampled lines are cut to this length, for speed.
SAMPLE_CHARACTERS = 2000
# A line of this many characters may have been cut, so its number of cells is not compared.
LONG_LINE = 1000


def split_text(text: str, options: Options) -> tuple[list[Line], str]:
    """The lines and their delimiter. A space stands for any run of spaces and tabs."""
    limits.check_cells(text.count("\n"))
    skip = options.skip or 0
    lines = text.split("\n")[skip:]
    delimiter = options.delimiter
    if lines and (hint := EXCEL_HINT.fullmatch(lines[0])):
        delimiter, lines[0] = delimiter or hint[1], ""
    delimiter = delimiter or _guess_delimiter(lines)
    limits.check_wide_lines(lines, delimiter, skipped=skip)
    if delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
    limits.check_cells(sum(line.count(delimiter) + 1 for line in lines))
    return list(_split(lines, delimiter, skip)), delimiter


def _split(lines: list[str], delimiter: str, skip: int) -> Iterator[Line]:
    """Parse the lines as CSV. A quoted cell may run over several of them."""
    # A comment is free text, where a quote opens nothing.
    ended = (
        (line.replace('"', "") if line[:1] == "#" and line.count('"') % 2 else line) + "\n"
        for line in lines
    )
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            if reader.line_num > done + 1 and _holds_rows(cells, delimiter):
                raise csv.Error
            text = lines[done]
            prose = text[:1].isupper() and (delimiter == " " or text.count(", ") == len(cells) - 1)
            yield (Sentence if prose else Line)(skip + done + 1, tuple(cells))
            done = reader.line_num
    except csv.Error:
        raise TruncOptError(
            f"Line {skip + done + 1} opens a quote that it does not close, or has a cell that is "
            "too long. Mend that line, or pass over it with `--skip` if it stands above "
            "the table."
        ) from None


def _holds_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines is really rows of the table, behind a stray quote."""
    inner = [line.split(delimiter) for cell in cells if "\n" in cell for line in cell.split("\n")]
    return any(sum(map(is_number, parts)) >= 2 for parts in inner)


def _guess_delimiter(lines: list[str]) -> str:
    """The delimiter that best splits a sample of the lines into numbers."""
    filled = [line for line in lines if line.strip() and not line.startswith("# ")]
    spread = filled[:: len(filled) // SAMPLE_SPREAD + 1]
    sample = [line[:SAMPLE_CHARACTERS] for line in filled[:SAMPLE_TOP] + spread]
    return max(DELIMITERS, key=lambda mark: DELIMITERS[mark] * _score(sample, mark))


def _score(sample: list[str], delimiter: str) -> int:
    """How many characters become intact numbers, in lines with the same number of cells.

    Cells that a wrong delimiter has left as pieces of several numbers count against it.
    """
    by_width: Counter[int] = Counter()
    for line in sample:
        line = " ".join(line.split()) if delimiter == " " else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        if len(cells) > 1:
            intact = sum(len(cell.strip()) + 1 for cell in cells if is_number(cell))
            missplit = sum(len(cell) + 1 for cell in cells if _is_missplit(cell))
            width = len(cells) if len(line) < LONG_LINE else 0
            by_width[width] += intact - missplit + 1
    return max(by_width.values(), default=0)


def _is_missplit(cell: str) -> bool:
    """Whether a cell holds pieces of several numbers, as "5;2" does when "1,5;2,5" is split."""
    looks_numeric = DIGITS_AND_DELIMITERS.fullmatch(cell) and re.search(r"\d[,;|\s]+[-+]?\d", cell)
    return bool(looks_numeric) and not is_number(cell) and not is_date(cell)
