"""Tell the rows of a table from the headers, settings, notes and totals around them."""

import re
from collections import Counter
from dataclasses import dataclass

from ..cells import is_missing, is_number, is_word
from ..dates import is_date, is_label
from ..sheet import Line

# The labels of the rows of statistics that spreadsheets have below their data.
SUMMARY = re.compile(
    r"(?:(?:grand |sub-?)?totals?|sum|summe|gesamt|mean|average|avg|median|min|max|minimum|maximum"
    r"|sd|std|stdev|std\.? dev\.?|count):?",
    re.IGNORECASE,
)

# A column holds the dates if at least this share of its cells are dates.
MIN_DATE_SHARE = 0.8
# A first column of whole numbers of one length, this or more, is taken for years or dates.
YEAR_DIGITS = 4


@dataclass(frozen=True)
class Shape:
    """What a typical row looks like: its number of cells, and where its numbers and date stand."""

    width: int
    numeric: list[int]  # the positions of the columns of numbers
    dated: int | None = None  # the position of the dates
    digits: int = 0  # the length of the dates, if they are numbers such as 20010601

    @classmethod
    def of(cls, rows: list[Line]) -> "Shape":
        """The shape of the commonest width among these rows. In a tie, the later rows decide."""
        width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
        columns = list(zip(*(row.cells for row in rows if len(row.cells) == width), strict=True))
        numeric = [
            index
            for index, cells in enumerate(columns)
            if sum(map(is_number, cells)) >= max(1, sum(map(is_word, cells)))
        ]
        numeric = numeric or list(range(width))
        for at, cells in enumerate(columns):
            if sum(map(is_date, cells)) >= MIN_DATE_SHARE * len(cells):
                return cls(width, numeric, at)
        lengths = {len(cell) if cell.isdecimal() else 0 for cell in map(str.strip, columns[0])}
        if len(lengths) == 1 and min(lengths) >= YEAR_DIGITS:
            return cls(width, numeric, 0, min(lengths))
        return cls(width, numeric)

    def date_cell(self, line: Line) -> str:
        """The line's cell in the column of dates, or an empty text if there is none."""
        at = self.dated
        return line.cells[at].strip() if at is not None and at < len(line.cells) else ""

    def is_undated(self, line: Line) -> bool:
        """Whether it starts with a word, such as "Total" or "Latitude", where rows have a date."""
        cell = self.date_cell(line)
        return is_word(cell) and cell == line.filled[0] and not re.search(r"\d", cell)

    def is_date_without_values(self, line: Line) -> bool:
        """Whether it is a date with only gaps or one word, as banks write ND for a holiday."""
        if not self._has_date(line):
            return False
        cells = self.numeric_cells(line)
        words = set(filter(is_word, cells))
        if not self.digits:
            date_cells = 0
        elif words and self.digits == YEAR_DIGITS:
            date_cells = 3  # a month and a day may follow the year
        else:
            date_cells = 1
        unmeasured = not any(map(is_number, cells[date_cells:]))
        return len(line.cells) <= self.width and len(words) <= 1 and unmeasured

    def _has_date(self, line: Line) -> bool:
        cell = self.date_cell(line)
        if self.digits:
            return len(cell) == self.digits and cell.isdecimal()
        return is_date(cell)

    def numeric_cells(self, line: Line) -> list[str]:
        """The line's cells in the columns of numbers."""
        return [line.cells[index] for index in self.numeric if index < len(line.cells)]

    def is_row(self, line: Line) -> bool:
        """Whether the columns of numbers hold mostly numbers, or it is a full row of gaps."""
        cells = self.numeric_cells(line)
        numbers, words = sum(map(is_number, cells)), sum(map(is_word, cells))
        if numbers or words:
            return numbers >= words
        first, *others = line.filled
        return len(line.cells) >= self.width and (
            bool(others) or is_missing(first) or is_date(first)
        )

    def is_damaged_row(self, line: Line) -> bool:
        """Whether a line of mostly words is still a row, such as a logger's ERR in every cell.

        Its words are then reported, which is safer than skipping it as a note.
        """
        cells = self.numeric_cells(line)
        if not len(line.cells) == self.width == len(line.filled):
            return False
        one_word = len(set(cells)) == 1 and "--" not in cells[0]
        return one_word or any(is_number(cell) or is_date(cell) for cell in line.cells)

    def could_be_header(self, line: Line) -> bool:
        """Whether it has enough cells to name more than half of the columns of numbers."""
        return len(line.filled) >= 2 and len(line.filled) > len(self.numeric) / 2

    def is_header(self, line: Line) -> bool:
        """Whether it is all distinct labels, like the header of a second table in the file."""
        names = line.filled
        distinct = len(set(names)) == len(names) >= max(2, len(self.numeric))
        return distinct and all(is_label(name) for name in names)

    def is_setting(self, line: Line) -> bool:
        """Whether it is a short line of metadata above the table, such as "Station,1234"."""
        first = line.filled[0]
        pair = len(line.filled) == 2 < len(self.numeric) and is_label(first)
        return pair or len(line.cells) <= self.width / 2

    def is_footnote(self, line: Line) -> bool:
        """Whether it is a remark below the table, such as "Source: USGS,2020"."""
        sparse = 0 in self.numeric and len(line.filled) < len(self.numeric)
        short = sparse or len(line.cells) < self.width
        return self.is_undated(line) or (short and is_label(line.cells[0]))


def is_summary(line: Line, others: list[Line]) -> bool:
    """Whether a row is labelled "Total" or the like. A label that recurs is a category."""
    label = line.filled[0]
    if not SUMMARY.fullmatch(label):
        return False
    return all(row is line or row.filled[0] != label for row in others)
