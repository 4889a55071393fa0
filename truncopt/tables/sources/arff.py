"""Read Weka's ARFF format, which declares its columns in a list above the rows."""

import csv
import re

from ...errors import TruncOptError
from .. import limits
from ..options import Options
from ..sheet import Line

START = re.compile(r"(?:[ \t]*(?:%.*)?\n)*[ \t]*@relation\b", re.IGNORECASE)
ATTRIBUTE = re.compile(
    r"""@attribute\s+(?:'((?:\\.|[^'\\])*)'|"([^"]*)"|([^\s{]+))""", re.IGNORECASE
)


def split_arff(text: str, options: Options) -> tuple[Line, list[Line]]:
    """The names, as if they stood on the line of @data, and the rows."""
    options.refuse("delimiter", "header", "skip", "sheet", reading="an ARFF file")
    limits.check_cells(text.count(",") + text.count("\n"))
    lines = text.split("\n")
    limits.check_wide_lines(lines, ",")
    names, rows, header = [], [], None
    for number, line in enumerate(map(str.strip, lines), start=1):
        if header and line and line[0] != "%":
            rows.append(Line(number, _cells(line, number)))
        elif found := ATTRIBUTE.match(line):
            names.append(re.sub(r"\\(.)", r"\1", found[1] or found[2] or found[3] or ""))
        elif line.casefold().startswith("@data"):
            header = Line(number, tuple(names))
    if not header or not names or not rows:
        raise TruncOptError("The ARFF file has no attributes, or no rows under @data. Check it.")
    return header, rows[: options.rows]


def _cells(line: str, number: int) -> tuple[str, ...]:
    """Split a row, which may use commas or spaces, and either kind of quote."""
    if line[0] == "{" or line[-1] == "}":
        raise TruncOptError(f"Line {number} is sparse or weighted ARFF. Save the table as CSV.")
    quote = '"' if '"' in line and "'" not in line else "'"
    delimiter = "," if "," in line else " "
    if delimiter == " ":
        line = " ".join(line.split())
    try:
        cells = csv.reader(
            [line], delimiter=delimiter, quotechar=quote, escapechar="\\", skipinitialspace=True
        )
        return tuple(next(cells))
    except csv.Error:
        raise TruncOptError(f"Line {number} has a cell that is too long. Mend that line.") from None
