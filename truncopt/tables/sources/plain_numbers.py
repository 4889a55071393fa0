"""A fast path for the commonest large file: a header, then nothing but plain numbers."""

import csv
import io
import re

import numpy as np

from .. import limits
from ..cells import is_word, number
from ..sheet import Sheet, named_columns

# The header, the first row and its delimiter.
START = re.compile(r"([^#\n][^\n]*)\n([-+.\deE]+([,;\t])[^\n]*)\n")


def plain_sheet(text: str) -> Sheet | None:
    """What the general reader would give, or None if the file leaves anything to decide."""
    if not (start := START.match(text)):
        return None
    header, first_row, delimiter = start.groups()
    body = text[len(header) + 1 :].rstrip("\n")
    rows = body.count("\n") + 1
    if rows < limits.MIN_ROWS_TO_FIT:  # they may be too wide to split
        return None
    cells = first_row.split(delimiter)
    limits.check_cells(rows * len(cells))
    # 1.234 could have a thousands separator, so some cell must prove that the point is decimal.
    shows_point = any(number(cell, ",") is None for cell in cells)
    other_characters = body.encode().translate(None, f"0123456789+-.eE\n{delimiter}".encode())
    if not shows_point or other_characters:
        return None
    try:
        names = next(csv.reader([header], delimiter=delimiter, skipinitialspace=True, strict=True))
        if len(names) != len(cells) or not all(map(is_word, names)):
            return None
        values = np.loadtxt(io.BytesIO(body.encode()), delimiter=delimiter, ndmin=2)
    except (csv.Error, ValueError):
        return None
    if len(values) != rows:  # NumPy passes over blank lines, of which the general reader warns
        return None
    return Sheet(named_columns(names, list(values.T)), range(2, rows + 2), delimiter)
