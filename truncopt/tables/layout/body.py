"""Finds the table among the lines of a file: below titles and comments, above notes."""

import re
from bisect import bisect_left
from itertools import groupby, islice

from ...errors import TruncOptError, warn
from ...wording import argument
from ..cells import is_missing, is_number, is_word
from ..dates import is_date
from ..options import Options
from ..sheet import Line, Sheet, span
from .aligning import to_sheet
from .header import find_header
from .shape import Shape, is_summary

LONG_RUN = 10  # rows of numbers that tell a table from the settings above it
HASH_LABEL = re.compile(r"#\w+")


def find_table(all_lines: list[Line], options: Options, delimiter: str | None) -> Sheet:
    lines, comments, blanks = _sorted_lines(all_lines, delimiter)
    start, shape = _first_rows(lines)
    start = _top_row(lines, start, shape)
    above = [line for line in comments if line.number < lines[start].number]
    header, start = find_header(lines, start, above, shape, options)
    rows, notes, end = _body(lines[start:], shape, header, blanks, options.rows)
    if not rows:
        raise TruncOptError("The table has a header and no rows. Check `--no-header` and `--skip`.")

    first, last = rows[0].number, rows[-1].number
    notes += [line for line in comments if first < line.number < last]
    gaps = [line for line in blanks if first < line.number < last]
    if len(gaps) < len(rows) - 1:  # or the file is merely double-spaced
        notes += gaps
    if notes:
        warn(
            f"Skipped {span(sorted(notes))} among the rows, as empty or a note. "
            "If the table ends there, set its length with `--rows`."
        )
    if (below := lines[start + end :]) and options.rows is None:
        warn(
            f"The table ends at line {last}, after {len(rows)} rows. Left out {span(below)} "
            "as notes, totals or another table. `--rows` sets the number of rows."
        )
    return to_sheet(header, _with_holidays(rows, shape, options), shape.width, delimiter)


def _with_holidays(rows: list[Line], shape: Shape, options: Options) -> list[Line]:
    """A holiday becomes a row of gaps. One with a word in every cell stays, since T is a value."""
    worded, na = [], {text.casefold() for text in options.na}
    for at, row in enumerate(rows):
        complete = len(row.cells) == shape.width
        if (complete and is_number(row.cells[shape.numeric[-1]])) or not shape.is_holiday(row):
            continue
        words = {cell for cell in shape.numeric_cells(row) if is_word(cell)}
        if not (complete and len(row.filled) == shape.width):
            worded += [row] * any(word.strip().casefold() not in na for word in words)
            cells = tuple("" if cell in words else cell for cell in row.cells)
            rows[at] = Line(row.number, cells + ("",) * (shape.width - len(cells)))
    if worded:
        word = next(filter(is_word, shape.numeric_cells(worded[0]))).strip()
        warn(
            f"Took {span(worded)} as a date without values. `--na {argument(word)}` confirms that."
        )
    return rows


def _sorted_lines(
    all_lines: list[Line], delimiter: str | None
) -> tuple[list[Line], list[Line], list[Line]]:
    """Ordinary lines, comments and blank lines."""
    hashed = [line for line in all_lines if line.cells and line.cells[0][:1] == "#"]
    labels = sum(bool(HASH_LABEL.fullmatch(line.cells[0])) for line in hashed)
    lines, comments, blanks = [], [], []
    for line in all_lines:
        first = line.cells[0].strip() if line.cells else ""
        if not first and not line.filled:
            blanks.append(line)
        elif (
            first[:1] != "#"
            or is_missing(first)
            or (first == "#" and delimiter != " " and len(line.filled) > 1)
            or (2 * labels > len(all_lines) and HASH_LABEL.fullmatch(first))
        ):
            lines.append(line)
        else:
            comments.append(line)
    return lines, comments, blanks


def _first_rows(lines: list[Line]) -> tuple[int, Shape]:
    """Where the first long run of numbers starts, and the shape of its rows."""
    best = _first_run(lines, 2)
    if len(best) < LONG_RUN and sum(_has_numbers(line, 2) for line in lines) < LONG_RUN:
        single = _first_run(lines, 1)  # a long table, or one series
        best = single if len(single) >= LONG_RUN or (not best and single[2:]) else best
    if not best:
        seen = f"It starts with {lines[0]}" if lines else "It is empty"
        raise TruncOptError(
            f"The file has no rows with two or more numbers. {seen}. "
            "Check the file, and `--delimiter`, `--skip` or `--sheet`."
        )
    shape = Shape.of([lines[at] for at in best])
    full = [at for at in best if len(lines[at].cells) == shape.width]
    return next((at for at in full if shape.is_row(lines[at])), full[0]), shape


def _first_run(lines: list[Line], numbers: int) -> list[int]:
    best: list[int] = []
    for numeric, group in groupby(range(len(lines)), lambda at: _has_numbers(lines[at], numbers)):
        if numeric and len(run := list(islice(group, 50))) > len(best):
            best = run
            if len(run) >= LONG_RUN:
                break
    return best


def _has_numbers(line: Line, count: int) -> bool:
    return len(line.cells) > 1 and len(list(islice(filter(is_number, line.cells), count))) == count


def _top_row(lines: list[Line], start: int, shape: Shape) -> int:
    """Climb from the run to the header, past notes and rows with gaps or stray words."""
    for at in reversed(range(start)):
        line = lines[at]
        if shape.is_holiday(line) and (at == start - 1 or shape.is_row(lines[at + 1])) and at:
            start = at
        elif shape.is_row(line):
            if not shape.is_setting(line) and (at == start - 1 or len(line.cells) == shape.width):
                start = at
        elif (
            shape.is_damaged_row(line)
            and _has_measurement(line)
            and at
            and shape.could_name(lines[at - 1])
        ):
            start = at
        elif shape.could_name(line):
            break
    return start


def _has_measurement(line: Line) -> bool:
    """A name may be a whole number, but hardly a fraction; nor is the first name a date."""
    fractions = (is_number(cell) and not cell.isdecimal() for cell in line.filled)
    return is_date(line.cells[0]) or any(fractions)


def _body(
    lines: list[Line], shape: Shape, header: Line | None, blanks: list[Line], most: int | None
) -> tuple[list[Line], list[Line], int]:
    """The rows, the notes among them, and how many lines both take up."""
    after_blank = {line.number + 1 for line in blanks}
    probe = shape.numeric[0]
    rows: list[Line] = []
    notes: list[Line] = []
    for line in lines:
        if len(rows) == most:
            break
        apart = bool(rows) and line.number in after_blank
        full = len(line.cells) == shape.width
        if header and rows and line.cells == header.cells and (apart or not shape.is_row(line)):
            if most is None and (apart or (notes and notes[-1].number > rows[-1].number)):
                break
            raise TruncOptError(
                f"The header is repeated on line {line.number}. Delete that line, "
                f"or read only the rows above it with `--rows {len(rows)}`."
            )
        is_row = (full and is_number(line.cells[probe])) or shape.is_row(line)
        is_row = is_row or shape.is_holiday(line)
        if most is None and rows:
            if apart and not (is_row and full and not is_summary(line, rows)):
                break
            if not is_row and shape.is_header(line):
                break
        is_note = not is_row and not shape.is_damaged_row(line)
        (notes if is_note else rows).append(line)
    while (
        most is None
        and len(rows) > 1
        and (is_summary(rows[-1], rows) or shape.is_footnote(rows[-1]))
    ):
        rows.pop()
    last = rows[-1].number if rows else 0
    end = bisect_left(lines, last + 1, key=lambda line: line.number)
    return rows, [line for line in notes if line.number < last], end
