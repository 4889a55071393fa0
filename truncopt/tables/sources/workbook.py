"""Turn a sheet of an Excel workbook into lines of cells."""

import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from ..._support.files import ZIP
from .. import limits
from ..cells import as_text, is_number
from ..options import Options
from ..sheet import Line
from .opening import chosen, refuse_on_failure

DAMAGED = (
    "The file is not an Excel workbook, or it is damaged or has a password. "
    "Save it again as .xlsx or CSV."
)
# A sheet with fewer rows of numbers may be a cover sheet, so longer ones are preferred.
MIN_TABLE_ROWS = 10
# The rows at the top of each sheet that are searched for numbers.
SAMPLE_ROWS = 300


class Worksheet(NamedTuple):
    """A sheet whose rows are read only on demand."""

    hidden: bool
    rows: Callable[[], Iterable[Sequence[Any]]]


def read_workbook(content: bytes, options: Options) -> list[Line]:
    """The lines of the chosen sheet, padded to one width. Blank lines have no cells."""
    options.refuse("delimiter", "encoding", reading="a workbook")
    with refuse_on_failure(DAMAGED):
        sheets = _xlsx(content) if content.startswith(ZIP) else _xls(content)
        titles = _with_numbers(sheets) if options.sheet is None else list(sheets)
    title = chosen("sheet", titles, options.sheet)
    with refuse_on_failure(DAMAGED):
        lines = list(_lines(sheets[title]))[options.skip :]
    width = max((len(line.cells) for line in lines), default=0)
    limits.check_cells(width * len(lines))
    return [
        Line(number, cells + ("",) * (width - len(cells)) if cells else ())
        for number, cells in lines
    ]


def _xlsx(content: bytes) -> dict[str, Worksheet]:
    import openpyxl

    def rows(sheet: Any) -> Any:
        sheet.reset_dimensions()  # the declared range is often wrong
        return sheet.iter_rows(values_only=True)

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    return {
        s.title: Worksheet(s.sheet_state != "visible", partial(rows, s)) for s in book.worksheets
    }


def _xls(content: bytes) -> dict[str, Worksheet]:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if 0 <= cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:  # its value is a number, but only as a code
            return None
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(sheet: Any) -> Iterator[list[Any]]:
        return (list(map(value, row)) for row in sheet.get_rows())

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)
    return {s.name: Worksheet(bool(s.visibility), partial(rows, s)) for s in book.sheets()}


def _with_numbers(sheets: dict[str, Worksheet]) -> list[str]:
    """The titles of the sheets with rows of numbers: visible before hidden, long before short."""
    sizes = {
        title: sum(
            sum(map(is_number, line.cells)) >= 2 for line in islice(_lines(sheet), SAMPLE_ROWS)
        )
        for title, sheet in sheets.items()
    }
    titles = [title for title in sheets if sizes[title]] or [next(iter(sheets))]
    return sorted(titles, key=lambda t: (sheets[t].hidden, sizes[t] < MIN_TABLE_ROWS))


def _lines(sheet: Worksheet) -> Iterator[Line]:
    """The sheet's rows as text, without the empty cells at their ends."""
    count = 0
    for number, row in enumerate(sheet.rows(), 1):
        count += len(row) + 1
        limits.check_cells(count)
        cells = [as_text(value) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        yield Line(number, tuple(cells))
