"""Take a table as it stands if its first line names the columns that a question expects.

The search for a table among notes goes by the numbers in each line. It would pass over rows that
are mostly gaps or labels, and those are the usual ones to ask about.
"""

from collections.abc import Collection

from ..cells import is_number, is_word
from ..options import Options
from ..sheet import Line, Sheet, clean_name, named_columns


def plain_table(
    lines: list[Line], expected: Collection[str], options: Options, delimiter: str | None
) -> Sheet | None:
    """Every line under the header as a row, or None if the layout needs a closer look."""
    lines = [line for line in lines if len(line.cells) > 1 or line.filled]
    while delimiter is None and lines and not lines[-1].filled:  # the rest of a spreadsheet
        lines.pop()
    if options.header is False or len(lines) < 2:
        return None
    names, rows = lines[0].cells, lines[1:][: options.rows]
    if not set(map(clean_name, names)) & set(expected):
        return None
    if any(len(row.cells) != len(names) or row.cells[0][:2] == "# " for row in rows):
        return None
    columns = named_columns(names, list(zip(*(row.cells for row in rows), strict=True)))
    for cells in (column.texts for column in columns if column.name in expected):
        if (is_word(cells[0]) or is_word(cells[-1])) and any(map(is_number, cells)):
            return None  # a line of units, or a note at the end
    return Sheet(columns, [row.number for row in rows], delimiter)
