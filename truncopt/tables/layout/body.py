"""Find the table among the lines of a file: below titles and comments, and above notes.

The first long run of lines with numbers shows what a row looks like. The table is then extended
upwards to its header, and downwards to its last row.
"""

import re
from bisect import bisect_left
from itertools import groupby, islice

from ...errors import TruncOptError, warn
from ...wording import argument
from ..cells import is_missing, is_number, is_word
from ..dates import is_date
from ..limits import MIN_ROWS_TO_FIT
from ..options import Options
from ..sheet import Line, Sheet, and_more, describe_lines
from .aligning import to_sheet
from .header import find_header
from .shape import Shape, is_summary

# This many consecutive lines with numbers are a table, and not the settings above one.
LONG_RUN = 10
# A row label such as "#12", which is no comment.
HASH_LABEL = re.compile(r"#\w+")

# The most rows of a run that are used to learn the shape of a row.
SHAPE_SAMPLE = 50


def find_table(all_lines: list[Line], options: Options, delimiter: str | None) -> Sheet:
    """The columns of the first table in these lines, with a warning for whatever is skipped."""
    lines, comments, blanks = _classify_lines(all_lines, delimiter)
    start, shape = _first_rows(lines, delimiter)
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
            f"Skipped {describe_lines(sorted(notes))} among the rows, as empty or a note. "
            "If the table ends there, set its length with `--rows`."
        )
    if (below := lines[start + end :]) and options.rows is None:
        warn(
            f"The table ends at line {last}, after {len(rows)} rows. Left out "
            f"{describe_lines(below)} as notes, totals or another table. "
            "`--rows` sets the number of rows."
        )
    return to_sheet(header, _with_rows_of_gaps(rows, shape, options), shape.width, delimiter)


def _with_rows_of_gaps(rows: list[Line], shape: Shape, options: Options) -> list[Line]:
    """Turn each date without values, such as a market holiday, into a row of gaps.

    A row with a word in every cell stays as it is, since T may mean a trace of rain.
    """
    worded = []
    na = {text.casefold() for text in options.na}
    for at, row in enumerate(rows):
        complete = len(row.cells) == shape.width
        if (
            complete and is_number(row.cells[shape.numeric[-1]])
        ) or not shape.is_date_without_values(row):
            continue
        words = {cell for cell in shape.numeric_cells(row) if is_word(cell)}
        if not (complete and len(row.filled) == shape.width):
            if any(word.strip().casefold() not in na for word in words):
                worded.append(row)
            cells = tuple("" if cell in words else cell for cell in row.cells)
            rows[at] = Line(row.number, cells + ("",) * (shape.width - len(cells)))
    if worded:
        word = next(filter(is_word, shape.numeric_cells(worded[0]))).strip()
        warn(
            f"Took {describe_lines(worded)} as a date without values. "
            f"`--na {argument(word)}` confirms that."
        )
    return rows


def _classify_lines(
    all_lines: list[Line], delimiter: str | None
) -> tuple[list[Line], list[Line], list[Line]]:
    """Separate ordinary lines, comments and blank lines.

    A leading # marks a comment, unless it is a missing value such as #N/A, a column named "#", or a
    row label such as "#12" in a file where most lines have one.
    """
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


def _first_rows(lines: list[Line], delimiter: str | None) -> tuple[int, Shape]:
    """Where the first long run of numbers starts, and the shape of its rows."""
    best = _first_run(lines, 2)
    if len(best) < LONG_RUN and sum(_has_numbers(line, 2) for line in lines) < LONG_RUN:
        single = _first_run(lines, 1)  # a table in long format, or a single series
        if len(single) >= LONG_RUN or (not best and len(single) > 2):
            best = single
    if not best:
        seen = f"It starts with {lines[0]}" if lines else "It is empty"
        raise TruncOptError(
            f"The file has no rows with two or more numbers. {seen}. "
            f"Check the file, and `--skip` or `{'--delimiter' if delimiter else '--sheet'}`."
        )
    shape = Shape.of([lines[at] for at in best])
    full = [at for at in best if len(lines[at].cells) == shape.width]
    return next((at for at in full if shape.is_row(lines[at])), full[0]), shape


def _first_run(lines: list[Line], numbers: int) -> list[int]:
    """The positions of the first long run of lines with so many numbers, or else the longest."""
    best: list[int] = []
    for numeric, group in groupby(range(len(lines)), lambda at: _has_numbers(lines[at], numbers)):
        if numeric and len(run := list(islice(group, SHAPE_SAMPLE))) > len(best):
            best = run
            if len(run) >= LONG_RUN:
                break
    return best


def _has_numbers(line: Line, count: int) -> bool:
    """Whether the line has several cells, of which at least `count` are numbers."""
    return len(line.cells) > 1 and len(list(islice(filter(is_number, line.cells), count))) == count


def _top_row(lines: list[Line], start: int, shape: Shape) -> int:
    """The position of the first row, which gaps or stray words may have kept out of the run."""
    for at in reversed(range(start)):
        line = lines[at]
        adjacent = at == start - 1
        if (
            at > 0
            and shape.is_date_without_values(line)
            and (adjacent or shape.is_row(lines[at + 1]))
        ):
            start = at
        elif shape.is_row(line):
            if not shape.is_setting(line) and (adjacent or len(line.cells) == shape.width):
                start = at
        elif (
            shape.is_damaged_row(line)
            and _has_measurement(line)
            and at > 0
            and shape.could_be_header(lines[at - 1])
        ):
            start = at
        elif shape.could_be_header(line):
            break
    return start


def _has_measurement(line: Line) -> bool:
    """Whether it starts with a date or holds a fraction, which a header hardly ever does."""
    fractions = (is_number(cell) and not cell.isdecimal() for cell in line.filled)
    return is_date(line.cells[0]) or any(fractions)


def _body(
    lines: list[Line], shape: Shape, header: Line | None, blanks: list[Line], max_rows: int | None
) -> tuple[list[Line], list[Line], int]:
    """The rows, the notes among them, and how many lines both take up.

    Unless `max_rows` is given, the table ends at another header, or at a blank line that no full
    row follows. Totals and footnotes at its end are left out.
    """
    after_blank = {line.number + 1 for line in blanks}
    first_numeric = shape.numeric[0]
    rows: list[Line] = []
    notes: list[Line] = []
    for line in lines:
        if len(rows) == max_rows:
            break
        follows_blank = bool(rows) and line.number in after_blank
        full = len(line.cells) == shape.width
        # After a blank or a note, the same header starts a second table. Directly among the rows,
        # it comes from files that were concatenated, and the user must decide.
        if (
            header
            and rows
            and line.cells == header.cells
            and (follows_blank or not shape.is_row(line))
        ):
            if max_rows is None and (
                follows_blank or (notes and notes[-1].number > rows[-1].number)
            ):
                break
            raise _repeated_header_error(
                [other for other in lines if other.cells == header.cells], len(rows)
            )
        is_row = (full and is_number(line.cells[first_numeric])) or shape.is_row(line)
        is_row = is_row or shape.is_date_without_values(line)
        if max_rows is None and rows:
            if follows_blank and not (is_row and full and not is_summary(line, rows)):
                break
            if not is_row and shape.is_header(line):
                break
        is_note = not is_row and not shape.is_damaged_row(line)
        if is_note:
            notes.append(line)
        else:
            rows.append(line)
    while (
        max_rows is None
        and len(rows) > 1
        and (is_summary(rows[-1], rows) or shape.is_footnote(rows[-1]))
    ):
        rows.pop()
    last = rows[-1].number if rows else 0
    end = bisect_left(lines, last + 1, key=lambda line: line.number)
    return rows, [line for line in notes if line.number < last], end


def _repeated_header_error(repeats: list[Line], rows_above: int) -> TruncOptError:
    where = f"line {repeats[0].number}{and_more(len(repeats), shown=1)}"
    advice = "Delete that line" if len(repeats) == 1 else "Delete those lines"
    if rows_above >= MIN_ROWS_TO_FIT:
        advice += f", or read only the rows above it with `--rows {rows_above}`"
    return TruncOptError(f"The header is repeated on {where}. {advice}.")
