"""Limits on a table's size, which turn a lack of memory into a clear error."""

from collections.abc import Sequence

from ..errors import TruncOptError

MOST_BYTES = 500_000_000
MOST_CELLS = 30_000_000
MOST_VARIABLES = 2_000
# With fewer rows than this, ranks agree by chance and no level can be fitted.
MIN_ROWS_TO_FIT = 10
# A line with more cells than this, which no spreadsheet has, takes much memory to examine.
WIDE_LINE = 20_000


def check_bytes(size: int) -> None:
    if size > MOST_BYTES:
        raise TruncOptError(
            f"The file holds more than the limit of {MOST_BYTES // 10**6} MB, once unpacked. "
            "Save fewer rows or columns."
        )


def check_cells(count: int) -> None:
    if count > MOST_CELLS:
        raise TruncOptError(
            f"The table has more than the limit of {MOST_CELLS:,} cells. "
            "Bring fewer rows or columns."
        )


def check_wide_lines(lines: Sequence[str], delimiter: str, *, skipped: int = 0) -> None:
    """Refuse very wide lines that are too few to be a table, before they are split into cells."""
    separator = None if delimiter == " " else delimiter
    wide = [
        number
        for number, line in enumerate(lines, skipped + 1)
        if len(line) > WIDE_LINE
        and line[0] != "#"
        and len(line.split(separator, WIDE_LINE)) > WIDE_LINE
    ]
    if 0 < len(wide) < MIN_ROWS_TO_FIT:
        raise TruncOptError(
            f"Line {wide[0]} has more than {WIDE_LINE:,} cells, and the file has too few rows of "
            "that length to be a table. Give each observation a line of its own: restore the line "
            "breaks, or transpose the table if its variables are in rows."
        )


def check_variables(count: int) -> None:
    if count > MOST_VARIABLES:
        raise TruncOptError(
            f"The table has {count:,} columns of numbers, and the limit is {MOST_VARIABLES:,}. "
            "Choose some with `--columns`, or transpose the table if its variables are in rows."
        )
