"""Tells the rows of a table from the headers, settings, notes and totals around them."""

import re
from collections import Counter
from dataclasses import dataclass

from ..cells import is_missing, is_number, is_word
from ..dates import is_date, is_label
from ..sheet import Line

SUMMARY = re.compile(
    r"(?:(?:grand |sub-?)?totals?|sum|summe|gesamt|mean|average|avg|median|min|max|minimum|maximum"
    r"|sd|std|stdev|std\.? dev\.?|count):?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Shape:
    width: int
    numeric: list[int]  # the positions of the columns of numbers
    dated: int | None = None  # that of the dates
    digits: int = 0  # of those, if they are numbers such as 20010601

    @classmethod
    def of(cls, rows: list[Line]) -> "Shape":
        width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
        columns = list(zip(*(row.cells for row in rows if len(row.cells) == width), strict=True))
        numeric = [
            index
            for index, cells in enumerate(columns)
            if sum(map(is_number, cells)) >= max(1, sum(map(is_word, cells)))
        ]
        numeric = numeric or list(range(width))
        for at, cells in enumerate(columns):
            if sum(map(is_date, cells)) >= 0.8 * len(cells):
                return cls(width, numeric, at)
        lengths = {len(cell) if cell.isdecimal() else 0 for cell in map(str.strip, columns[0])}
        dated = len(lengths) == 1 and min(lengths) >= 4
        return cls(width, numeric, 0, min(lengths)) if dated else cls(width, numeric)

    def date_cell(self, line: Line) -> str:
        at = self.dated
        return line.cells[at].strip() if at is not None and at < len(line.cells) else ""

    def is_undated(self, line: Line) -> bool:
        """It starts with a word where rows have their date, as a total or a latitude does."""
        cell = self.date_cell(line)
        return is_word(cell) and cell == line.filled[0] and not re.search(r"\d", cell)

    def is_holiday(self, line: Line) -> bool:
        """A date, and beside it nothing but gaps or one word, such as ND. It is a row."""
        cell = self.date_cell(line)
        if not (len(cell) == self.digits and cell.isdecimal() if self.digits else is_date(cell)):
            return False
        cells = self.numeric_cells(line)
        words = set(filter(is_word, cells))
        in_date = 0 if not self.digits else 3 if words and self.digits == 4 else 1
        unmeasured = not any(map(is_number, cells[in_date:]))
        return len(line.cells) <= self.width and len(words) <= 1 and unmeasured

    def numeric_cells(self, line: Line) -> list[str]:
        return [line.cells[index] for index in self.numeric if index < len(line.cells)]

    def is_row(self, line: Line) -> bool:
        cells = self.numeric_cells(line)
        numbers, words = sum(map(is_number, cells)), sum(map(is_word, cells))
        if numbers or words:
            return numbers >= words
        first, *others = line.filled
        return len(line.cells) >= self.width and (
            bool(others) or is_missing(first) or is_date(first)
        )

    def is_damaged_row(self, line: Line) -> bool:
        """Mostly words, yet a row: its cells will be named, rather than the line skipped."""
        cells = self.numeric_cells(line)
        if not len(line.cells) == self.width == len(line.filled):
            return False
        one_word = len(set(cells)) == 1 and "--" not in cells[0]
        return one_word or any(is_number(cell) or is_date(cell) for cell in line.cells)

    def could_name(self, line: Line) -> bool:
        return len(line.filled) >= 2 and len(line.filled) > len(self.numeric) / 2

    def is_header(self, line: Line) -> bool:
        """The header of a further table."""
        names = line.filled
        distinct = len(set(names)) == len(names) >= max(2, len(self.numeric))
        return distinct and all(is_label(name) for name in names)

    def is_setting(self, line: Line) -> bool:
        """Such as "Station,1234", above the table."""
        first = line.filled[0]
        pair = len(line.filled) == 2 < len(self.numeric) and is_label(first)
        return pair or len(line.cells) <= self.width / 2

    def is_footnote(self, line: Line) -> bool:
        """Such as "Source: USGS,2020", below the table."""
        sparse = 0 in self.numeric and len(line.filled) < len(self.numeric)
        short = sparse or len(line.cells) < self.width
        return self.is_undated(line) or (short and is_label(line.cells[0]))


def is_summary(line: Line, others: list[Line]) -> bool:
    """A row labelled "Total" or the like. A label that other rows share is a category."""
    label = line.filled[0]
    if not SUMMARY.fullmatch(label):
        return False
    return all(row is line or row.filled[0] != label for row in others)
