"""Read a vine matrix or a list of clusters, as R, NumPy, pandas and people write them."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._support.rows import unguarded
from ..errors import TruncOptError
from ..structure import Levels
from .matrix_layouts import Cells, levels_from_cells

BLANKS = ("", "NA", "nan", "NaN", "None", "<NA>")
# The column names that R and pandas make up, such as V1, X1 and 0.
DEFAULT_NAME = re.compile(r"[VX]?\d+")
# A row as R's console prints it, such as "[2,] 1 2 0".
PRINTED_ROW = re.compile(r"^[ \t#>]*\[(\d+),\](.*)", re.MULTILINE)
# The line that rvinecopulib prints above a structure or a matrix.
PRINTED_STRUCTURE = re.compile(r"^\d+-dimensional R-vine (?:structure|matrix).*", re.MULTILINE)
STATED_TREES = re.compile(r"^#\s*trunclevel\D*(\d{1,9})", re.MULTILINE)


@dataclass(frozen=True)
class Sheet:
    """Rows of cells as text, and the number of trees if the file stated it."""

    rows: list[list[str]]
    trees: int | None = None

    @classmethod
    def of(cls, value: Any) -> "Sheet":
        """Make a sheet from a DataFrame, an array or nested lists."""
        rows = value.to_numpy() if hasattr(value, "to_numpy") else value
        try:
            return cls(
                [[str(row)] if isinstance(row, str | int) else list(map(str, row)) for row in rows]
            )
        except TypeError:
            raise TruncOptError("A vine is a file, a matrix, clusters or a Vinecop.") from None

    def looks_like_matrix(self) -> bool:
        """Tell a matrix, which has zeros or gaps outside its triangle, from a list of clusters."""
        cells = [cell for row in self.rows for cell in row]
        lengths = {sum(cell not in BLANKS for cell in row) for row in self.rows}
        is_triangle = 1 in lengths and len(lengths) > 1
        has_zero = any(_label(cell) == 0 and cell not in BLANKS for cell in cells)
        return is_triangle or has_zero

    def clusters(self) -> list[list[str]]:
        """Read each row as the variables of one cluster."""
        rows = [[str(cell) for cell in row if cell] for row in self.rows]
        words = [cell for row in rows for cell in row]
        # The paper writes a cluster of single digits as one word: 12345.
        compact = len(rows) == 1 or all(len(row) == 1 for row in rows)
        if compact and all(word.isdigit() and len(word) > 1 for word in words):
            return [list(word) for word in words]
        return rows

    def levels(self, layout: str | None, names: Sequence[str] | None, trees: int | None) -> Levels:
        """Read the sheet as a vine matrix. The arguments override what the sheet itself says."""
        header, body = _split_header(self.rows)
        size = len(body)
        if size < 2 or max(map(len, body)) != size:
            raise TruncOptError(
                f"A vine matrix is square, and this one has {size} rows and "
                f"{max(map(len, body), default=0)} columns. For clusters, use `--from clusters`."
            )
        matrix: Cells = [[None] * size for _ in body]
        for row, cells in enumerate(body):
            for column, cell in enumerate(cells):
                if (label := _label(cell)) is None:
                    raise TruncOptError(
                        f"Row {row + 1}, column {column + 1} of the matrix is {cell!r}: "
                        "labels are whole numbers."
                    )
                matrix[row][column] = None if cell in BLANKS else label
        if names is None and not all(DEFAULT_NAME.fullmatch(name) for name in header):
            names = [unguarded(name) for name in header]
        return levels_from_cells(matrix, layout, names or default_names(size), trees or self.trees)


def default_names(count: int) -> list[str]:
    """Return V1, V2 and so on, as R names variables."""
    return [f"V{label}" for label in range(1, count + 1)]


def parse_sheet(text: str) -> Sheet:
    """Parse R's printout, or text that is separated by commas, semicolons, tabs or spaces."""
    if PRINTED_ROW.search(text):
        return _parse_r_printout(text)
    if heading := PRINTED_STRUCTURE.search(text):
        return _parse_printed_structure(text[heading.end() :])
    stated = STATED_TREES.search(text)
    body = re.sub(r"\A(?:\s*#[^\r\n]*)+", "", text).lstrip("\r\n")
    unquoted = re.sub(r'"[^"]*"', "", body)
    delimiter = max(",;\t", key=unquoted.count)
    if delimiter not in unquoted:
        delimiter = " "
    try:
        lines = io.StringIO(body, newline="")
        rows = [
            [cell.strip() for cell in row]
            for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        ]
    except csv.Error as error:
        raise TruncOptError(f"The file is not CSV ({error}). Save it as plain CSV.") from None
    for row in rows:
        while row and not row[-1]:
            row.pop()
    return Sheet([row for row in rows if row], int(stated[1]) if stated else None)


def _parse_r_printout(text: str) -> Sheet:
    """Join the blocks of columns in which R prints a wide matrix, skipping prompts and headings."""
    rows: dict[str, list[str]] = {}
    for number, cells in PRINTED_ROW.findall(text):
        rows.setdefault(number, []).extend(cells.split())
    return Sheet(list(rows.values()))


def _parse_printed_structure(text: str) -> Sheet:
    """Restore the zeros of a truncation, which rvinecopulib prints as spaces."""
    rows = [line.split() for line in text.splitlines() if line.strip("> \t")]
    return Sheet([["0"] * (len(rows) - at - len(row)) + row for at, row in enumerate(rows)])


def _split_header(rows: list[list[str]]) -> tuple[list[str], list[list[str]]]:
    """Return the column names and the matrix, without any row names.

    Names are told by the shape, since they make the sheet one row or column larger than a square.
    """
    numbered = [row[0] for row in rows if row] == [str(at + 1) for at in range(len(rows))]
    if numbered and all(len(row) == len(rows) + 1 for row in rows):
        return [], [row[1:] for row in rows]
    size = len(rows) - 1
    if size < 2:
        return [], rows
    header, body = rows[0], rows[1:]
    widest = max(map(len, body))
    # pandas and R's write.csv leave an empty cell above the row names.
    if len(header) == size + 1 and not header[0]:
        return header[1:], [row[1:] for row in body]
    # R's write.table has no cell above them.
    if len(header) == size and widest == size + 1 and all(_label(c) is None for c in header):
        return header, [row[1:] for row in body]
    if len(header) == widest == size:
        return header, body
    return [], rows


def _label(cell: str) -> int | None:
    """Return a cell's whole number, 0 for a blank cell, or None for anything else."""
    try:
        value = 0.0 if cell in BLANKS else float(cell)
    except ValueError:
        return None
    return int(value) if value.is_integer() else None
