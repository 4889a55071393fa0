"""A table on its way in: first as rows of text, then as named columns."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .cells import as_text, is_number

Floats = NDArray[np.float64]
Rows = NDArray[np.intp]
ROW_NAMES = "row names"


class Line(NamedTuple):
    number: int
    cells: tuple[str, ...]

    @property
    def filled(self) -> list[str]:
        return [cell.strip() for cell in self.cells if cell.strip()]

    def __str__(self) -> str:
        return f"line {self.number} ({excerpt(' '.join(self.filled))})"


class Sentence(Line):
    """A line that may be a title, and have its cells by chance, as "Rhine, Cologne" has two."""


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    content: Sequence[str] | Floats
    named: bool = True
    row_names: bool = False
    order: tuple[str, ...] = ()  # of an ordered category's labels
    unordered: bool = False  # a category that is declared to have no order
    measured: bool = False  # for certain, whatever its name

    @property
    def texts(self) -> Sequence[str]:
        if isinstance(self.content, np.ndarray):
            return [as_text(value) for value in self.content.tolist()]
        return self.content


@dataclass(frozen=True, eq=False)
class Sheet:
    columns: list[Column]
    lines: Sequence[int] | None = None  # where each row stands in its file
    delimiter: str | None = None
    dates: Sequence[str] | None = None  # of a DataFrame's index
    source: str | None = None
    index: Sequence[Column] = ()  # a DataFrame's other levels
    left_out: tuple[tuple[str, str], ...] = ()  # (name, reason), by a pivot

    def place(self, row: int) -> str:
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"


def known(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def span(lines: list[Line]) -> str:
    first = str(lines[0]) if lines[0].filled else f"line {lines[0].number}"
    return first + (f" and {len(lines) - 1} more" if lines[1:] else "")


def excerpt(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...")


def clean_name(name: str) -> str:
    """Names that look the same are the same."""
    return unicodedata.normalize("NFC", name.replace("\u200b", "").replace("\xa0", " ")).strip()


def named_columns(names: Sequence[str], contents: Sequence[Sequence[str] | Floats]) -> list[Column]:
    """Columns without a name become V1, V2, ..., or the row names if they stand first."""
    names = [clean_name(name) for name in names]
    taken, columns = set(names), []
    has_header = any(names)
    for index, (name, content) in enumerate(zip(names, contents, strict=True)):
        # R and pandas leave the corner empty, and pandas reads that back as "Unnamed: 0".
        corner = index == 0 and has_header and name in ("", "Unnamed: 0")
        row_names = corner and could_be_row_names(Column(name, content).texts)
        label = name
        if not name:
            label = ROW_NAMES if row_names else f"V{index + 1}"
            while label in taken:
                label += "_"
        columns.append(Column(label, content, bool(name), row_names))
    return columns


def could_be_row_names(texts: Sequence[str]) -> bool:
    """Labels or whole numbers, not measurements."""
    sample = [text.strip() for text in texts[:200]]
    fractions = sum(is_number(text) and not text.isdigit() for text in sample)
    return 2 * fractions < len(sample) and any(sample)
