"""From an Excel workbook to lines of cells."""

import io
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ...errors import TruncOptError, quoted, unknown, warn
from .. import limits
from ..cells import as_text, is_number
from ..options import Options
from ..sheet import Line

LONG_ENOUGH = 10  # rows of numbers that tell a table from a cover sheet


def read_workbook(content: bytes, options: Options) -> list[Line]:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and charts, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            titles = _candidates(sheets, options.sheet)
            lines = list(_lines(sheets[titles[0]]))[options.skip :]
    except TruncOptError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        raise TruncOptError(
            "The file is not an .xlsx workbook, or it is damaged. Save it again as .xlsx or CSV."
        ) from error
    if titles[1:]:
        warn(f"Read the sheet {titles[0]!r}, not {quoted(titles[1:])}. `--sheet` chooses another.")
    width = max((len(line.cells) for line in lines), default=0)
    limits.check_cells(width * len(lines))
    return [
        Line(number, cells + ("",) * (width - len(cells)) if cells else ())
        for number, cells in lines
    ]


def _candidates(sheets: dict[str, Any], asked: str | None) -> list[str]:
    """The sheet to read, followed by the others that hold numbers."""
    if asked is not None:
        by_name = {str(place): title for place, title in enumerate(sheets, 1)}
        by_name |= {title: title for title in sheets}
        if asked not in by_name:
            raise unknown("sheet", asked, sheets)
        return [by_name[asked]]
    sizes = {
        title: sum(sum(map(is_number, line.cells)) >= 2 for line in islice(_lines(sheet), 300))
        for title, sheet in sheets.items()
    }
    titles = [title for title in sheets if sizes[title]] or list(sheets)[:1]
    return sorted(
        titles, key=lambda t: (sheets[t].sheet_state != "visible", sizes[t] < LONG_ENOUGH)
    )


def _lines(sheet: Any) -> Iterator[Line]:
    sheet.reset_dimensions()  # the declared range is often wrong
    count = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        count += len(row) + 1
        limits.check_cells(count)
        cells = [as_text(value) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        yield Line(number, tuple(cells))
