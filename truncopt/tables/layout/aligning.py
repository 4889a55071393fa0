"""Put each cell under its name, or refuse a row that does not line up with the header."""

from itertools import islice, zip_longest

from ...errors import TruncOptError, warn
from .. import limits
from ..cells import is_number, is_word
from ..dates import is_date
from ..sheet import Line, Sheet, could_be_row_names, describe_lines, excerpt, named_columns
from .shape import Shape

SPARE_COLUMNS = 20  # more empty columns than this are a spreadsheet's margin

# The number of rows from which the columns of numbers are recognised.
SHAPE_SAMPLE = 50


def to_sheet(header: Line | None, rows: list[Line], width: int, delimiter: str | None) -> Sheet:
    """Turn rows, most of which have `width` cells, into named columns."""
    names = list(header.cells) if header else []
    if header and sum(len(row.cells) == len(names) for row in rows) > 1:
        rows, width = _without_remarks(rows, len(names), width)
    # A logger that separates cells by spaces also splits "2020-01-31 12:00" in two.
    if delimiter == " " and len(names) == width - 1 and all(map(_starts_with_timestamp, rows)):
        rows = [Line(number, (" ".join(cells[:2]), *cells[2:])) for number, cells in rows]
        width -= 1
    # R's write.table gives the column of row names no cell in the header.
    if header and len(names) < width and any(_filled_width(row) > len(names) for row in rows):
        labels = [row.cells[0] for row in rows]
        distinct = len(set(labels)) == len(labels)
        if len(names) != width - 1 or not distinct or not could_be_row_names(labels):
            raise _width_error(header, len(names), width)
        names.insert(0, "")
    if header and delimiter == " " and len(names) > width:
        raise _width_error(header, len(names), width)
    _check_widths(rows, width, len(names), delimiter)

    count = max(width, len(names))
    limits.check_cells(count * len(rows))
    contents = list(islice(zip_longest(*(row.cells for row in rows), fillvalue=""), count))
    contents += [("",) * len(rows)] * (count - len(contents))
    names += [""] * (count - len(names))
    # A table may start anywhere on a spreadsheet, so empty margins are cut off.
    used = [i for i in range(count) if names[i].strip() or any(map(str.strip, contents[i]))]
    kept = slice(used[0], count if count - used[-1] <= SPARE_COLUMNS else used[-1] + 1)
    columns = named_columns(names[kept], contents[kept])
    return Sheet(columns, [row.number for row in rows], delimiter)


def _without_remarks(rows: list[Line], names: int, width: int) -> tuple[list[Line], int]:
    """Drop remarks after the last column, such as a gauge's "Provisional", and give the new width.

    Nothing is dropped if such a row looks shifted: a number stands beyond the last name, or a word
    in a column of numbers.
    """
    longer = [row for row in rows if len(row.cells) > names and _filled_width(row) > names]
    if not longer:
        return rows, width
    shape = Shape.of([row for row in rows if len(row.cells) == names][:SHAPE_SAMPLE])
    for row in longer:
        if any(map(is_number, row.cells[names:])) or any(map(is_word, shape.numeric_cells(row))):
            return rows, width
    remark = excerpt(longer[0].filled[-1])
    where = describe_lines(longer)
    warn(f"Passed over words after the last column, such as {remark}, on {where}.")
    return [Line(number, cells[:names]) for number, cells in rows], names


def _check_widths(rows: list[Line], width: int, names: int, delimiter: str | None) -> None:
    """Refuse or warn of rows of another width, whose values may stand under the wrong names."""
    odd = [row for row in rows if len(row.cells) != width]
    for row in odd:
        if _filled_width(row) > (names or width) and len(row.cells) > width:
            way_out = "Quote any cell that holds the delimiter, or check `--delimiter`"
        elif delimiter == " ":
            way_out = "Write NA in empty cells and quote text with spaces, or check `--delimiter`"
        else:
            continue
        raise TruncOptError(
            f"There are {len(row.cells)} cells on {row}, and {width} in other rows. {way_out}."
        )
    if odd:
        warn(
            f"Most rows have {width} cells, but not {describe_lines(odd)}. Their cells were "
            "matched to the columns from the left; check that none is missing or split in the "
            "middle."
        )


def _starts_with_timestamp(row: Line) -> bool:
    return is_date(row.cells[0]) and ":" in "".join(row.cells[1:2])


def _filled_width(line: Line) -> int:
    """The number of cells, without the empty ones at the end."""
    return max(index for index, cell in enumerate(line.cells) if cell.strip()) + 1


def _width_error(header: Line, names: int, width: int) -> TruncOptError:
    return TruncOptError(
        f"The header on {header} has {names} names, but the rows have {width} cells. Quote names "
        "and numbers that hold the delimiter, check `--delimiter`, or use `--no-header`."
    )
