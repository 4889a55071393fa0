"""The intermediate forms of a table: first lines of text, then named columns."""

import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .cells import as_text, is_number, without_mark

Floats = NDArray[np.float64]
Rows = NDArray[np.intp]
ROW_NAMES = "row names"

# The most characters of a user's text that a message quotes.
EXCERPT_LENGTH = 40
# The number of cells from which row names are recognised.
ROW_NAME_SAMPLE = 200


class Line(NamedTuple):
    """The cells of one line, with its number in the file, from 1."""

    number: int
    cells: tuple[str, ...]

    @property
    def filled(self) -> list[str]:
        """The cells that are not empty, stripped of spaces."""
        return [cell.strip() for cell in self.cells if cell.strip()]

    def __str__(self) -> str:
        return f"line {self.number} ({excerpt(' '.join(self.filled))})"


class Sentence(Line):
    """A line that may be prose and split into cells by accident, as "Rhine, Cologne" does."""


@dataclass(frozen=True, eq=False)
class Column:
    """One column, as text or as numbers, with what its source declares about it."""

    name: str
    content: Sequence[str] | Floats
    named: bool = True  # false if the name is one of ours, such as V1
    row_names: bool = False
    order: tuple[str, ...] = ()  # of an ordered category's labels
    unordered: bool = False  # a category that is declared to have no order
    measured: bool = False  # known to be a measurement, whatever its name
    dated: bool = False  # numbers that are declared to be dates, or a part of them
    as_date: Callable[[float], str] | None = None  # writes such a number, if it is a whole date

    @property
    def texts(self) -> Sequence[str]:
        if isinstance(self.content, np.ndarray):
            return [as_text(value) for value in self.content.tolist()]
        return self.content


@dataclass(frozen=True, eq=False)
class Sheet:
    """Named columns, before it is decided which of them are variables."""

    columns: list[Column]
    lines: Sequence[int] | None = None  # where each row stands in its file
    delimiter: str | None = None
    dates: Sequence[str] | None = None  # of a DataFrame's index
    source: str | None = None
    index: Sequence[Column] = ()  # a DataFrame's other levels
    left_out: tuple[tuple[str, str], ...] = ()  # (name, reason), by a pivot

    def place(self, row: int) -> str:
        """Where a row stands in the input, for a message."""
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"


def known(values: Floats) -> Floats:
    """The finite values."""
    return values[np.isfinite(values)]


def describe_lines(lines: list[Line]) -> str:
    """Describe some lines for a message: the first, and how many follow."""
    first = str(lines[0]) if lines[0].filled else f"line {lines[0].number}"
    return first + and_more(len(lines), shown=1)


def and_more(count: int, *, shown: int, what: str = "more") -> str:
    """The end of a list in a message that shows only the first few of `count` items."""
    return f" and {count - shown} {what}" if count > shown else ""


def exclusion_flags(names: Iterable[str]) -> str:
    """The flags that leave out these columns. All are listed, since fewer would not be enough."""
    return " ".join(f"--exclude {name!r}" for name in names)


def excerpt(text: str) -> str:
    """The text in quotes, shortened for a message."""
    return repr(text if len(text) <= EXCERPT_LENGTH else text[: EXCERPT_LENGTH - 3] + "...")


def clean_name(name: str) -> str:
    """Normalise a name, so that names that look the same are equal."""
    return unicodedata.normalize("NFC", name.replace("\u200b", "").replace("\xa0", " ")).strip()


def named_columns(names: Sequence[str], contents: Sequence[Sequence[str] | Floats]) -> list[Column]:
    """Columns without a name become V1, V2, ..., or the row names if they stand first."""
    names = [clean_name(name) for name in names]
    taken = set(names)
    columns = []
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
    """Whether the cells are mostly labels or whole numbers, and so need not be measurements."""
    sample = [without_mark(text).strip() for text in texts[:ROW_NAME_SAMPLE]]
    fractions = sum(is_number(text) and not text.isdigit() for text in sample)
    return 2 * fractions < len(sample) and any(sample)
