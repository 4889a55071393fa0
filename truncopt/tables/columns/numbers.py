"""Parse a column of text as numbers, inferring the decimal mark from the table."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...errors import TruncOptError, quoted, warn
from ..cells import (
    ABBREVIATED,
    BOOLEANS,
    CURRENCY,
    MARKS,
    POWERS,
    TRUTHS,
    Typed,
    is_missing,
    is_number,
    is_word,
    may_be_marked_label,
    number,
    rough_number,
    without_mark,
)
from ..names import words_of
from ..sheet import Column, Floats, Sheet

# A quick test that rules out dates and most words. A leading i may begin "inf".
NO_NUMBER = re.compile(r"\d[-/:]\d|^[a-hj-zA-HJ-Z]")
# Up to this many different cells such as 3M and 6M may be labels, if none has a decimal mark.
FEW_LABELS = 12
# Words in the name of a temperature, under which K means kelvin.
TEMPERATURE = re.compile("temp(?:erat|$)|kelvin|t(?:min|max|mean|eff)?$")
# Air temperatures on Earth lie in this range, in kelvin.
WEATHER_KELVIN = (170, 350)
# A number such as 1.234, whose mark may be decimal or separate thousands.
AMBIGUOUS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
# The count of cells stops when one decimal mark has this many, for speed.
DECISIVE_VOTES = 25
# A column's kind is judged from about this many cells, spread over its length.
SAMPLE = 100


@dataclass(frozen=True, eq=False)
class Parsed:
    """A column's values, and the cells that could not be read as numbers."""

    values: Floats  # NaN where a cell is missing or a word
    words: list[int]  # the rows that hold a word

    @property
    def count(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.values)))


@dataclass(frozen=True)
class Parser:
    """Parses the columns of one sheet. `decimal` is the mark that the user gave, if any."""

    sheet: Sheet
    decimal: str | None

    def parse(self, column: Column, na: Sequence[str]) -> Parsed:
        """Parse a column. A number in `na` matches by value, so -200 also stands for "-200,0"."""
        cells = column.content
        if isinstance(cells, np.ndarray):
            mark, parsed = ".", Parsed(cells, [])
        else:
            if spellings := {text.strip().casefold() for text in na}:
                cells = ["" if cell.strip().casefold() in spellings else cell for cell in cells]
            if ranks := {label: at for at, label in enumerate(column.order)} or _boolean_values(
                cells
            ):
                return _from_labels(cells, ranks)
            cells = _unabbreviated(column.name, self._without_marks(column.name, cells))
            mark = self.decimal or _evident_mark(cells) or self._resolve_mark(column.name, cells)
            parsed = parse_cells(cells, mark)
            self._check_percents(column.name, cells, parsed)
        if not na:
            return parsed
        codes = np.array([_code(text, mark) for text in na])
        if isinstance(cells, np.ndarray):
            with np.errstate(over="ignore"):  # the column may have been single precision
                codes = np.append(codes, codes.astype(np.float32))
        return Parsed(np.where(np.isin(parsed.values, codes), np.nan, parsed.values), parsed.words)

    def _without_marks(self, name: str, cells: Sequence[str]) -> Sequence[str]:
        """The cells without footnote marks, and a warning if any number had one."""
        bare = unmarked(cells)
        if bare is cells:
            return cells
        if rows := [row for row, cell in enumerate(cells) if cell != bare[row] and is_number(cell)]:
            marks = dict.fromkeys(cells[row].removeprefix(bare[row]).strip() for row in rows)
            warn(
                f"In column {name!r}, passed over {quoted(marks)} after {len(rows)} of the "
                f"numbers, first on {self.sheet.place(rows[0])}. If a mark means that its number "
                "is not valid, empty those cells."
            )
        return bare

    @cached_property
    def _table_marks(self) -> set[str]:
        """The decimal marks that the sheet's columns show unambiguously."""
        texts = [c.content for c in self.sheet.columns if not isinstance(c.content, np.ndarray)]
        return {mark for cells in texts if _is_numeric(cells) and (mark := _evident_mark(cells))}

    def _resolve_mark(self, name: str, cells: Sequence[str]) -> str:
        """The decimal mark of a column whose cells are all like 12, 1.234 or 1,234.

        The other columns decide if they can. Otherwise a point is taken as decimal where that is
        safe, and the column is refused where it is not.
        """
        ambiguous = _cells_with_mark(cells)
        if not ambiguous or not _is_numeric(cells):
            return "."
        row = next(row for row, cell in enumerate(cells) if cell is ambiguous[0])
        remark = (
            f"In column {name!r}, {ambiguous[0]!r} on {self.sheet.place(row)} could have a decimal "
            "mark or a thousands separator"
        )
        way_out = "Say which mark is the decimal one: `--decimal point` or `--decimal comma`."
        points = not any("," in cell for cell in ambiguous)
        # Beside 987, the two readings of 1.234 give different ranks.
        beside_whole = any(cell.strip(" -").isdecimal() and cell.strip(" -0") for cell in cells)
        if len(self._table_marks) == 1:
            (mark,) = self._table_marks
            if points and mark == "," and not beside_whole:
                warn(f"{remark}; read as thousands, as other columns have commas. {way_out}")
            return mark
        # Nothing in the table decides. In a comma-separated file a point is almost surely decimal.
        if not points or (beside_whole and self.sheet.delimiter != ","):
            raise TruncOptError(f"{remark}. {way_out}")
        if beside_whole or self.sheet.delimiter == ";":
            warn(f"{remark}; read as a decimal point. {way_out}")
        return "."

    def _check_percents(self, name: str, cells: Sequence[str], parsed: Parsed) -> None:
        """Warn if a column mixes 5% with 5, which differ by a factor of 100."""
        if "%" not in "".join(cells) or len(parsed.words) > parsed.count:
            return
        nonzero: list[int] = np.flatnonzero(np.abs(parsed.values) > 0).tolist()
        bare = [row for row in nonzero if "%" not in cells[row]]
        if bare and any("%" in cell and is_number(cell) for cell in cells):
            warn(
                f"Column {name!r} has percentages, read as hundredths, but {cells[bare[0]]!r} on "
                f"{self.sheet.place(bare[0])} has no % and is read as it stands. Check that cell."
            )


def unmarked(cells: Sequence[str]) -> Sequence[str]:
    """A column of numbers without the marks that refer to footnotes, as in 12.1*.

    Whole numbers that all have a mark are labels, and are left alone like any other text.
    """
    joined = "".join(cells)
    if not any(mark in joined for mark in MARKS) or not _is_numeric(cells):
        return cells
    if all(may_be_marked_label(cell) or not is_number(cell) for cell in cells):
        return cells
    return [
        cell if (bare := without_mark(cell)) == cell or is_word(bare) else bare for cell in cells
    ]


def _unabbreviated(name: str, cells: Sequence[str]) -> Sequence[str]:
    """Expand amounts as finance sites write them, so that 95.1K becomes 95.1e3.

    The column is left alone if the letters may mean something else: a quality flag on a few values,
    a label such as the maturity 3M, or metres.
    """
    if not any(map(ABBREVIATED.fullmatch, _sample(cells))):
        return cells
    filled = [cell for cell in cells if not is_missing(cell)]
    short = {cell: match for cell in set(filled) if (match := ABBREVIATED.fullmatch(cell))}
    letters = {match["letters"] for match in short.values()}
    plain = [cell for cell in filled if cell not in short]
    # Most cells must be abbreviated, unless the others are those too small for a K.
    small = all(abs(rough_number(cell)) < 1000 for cell in plain)
    usual = 2 * len(plain) < len(filled) or (small and bool(letters & {"k", "K"}))
    measured = len(short) > FEW_LABELS or any(set(m["value"]) & set(".,") for m in short.values())
    metres = letters == {"m"} and not re.search(CURRENCY, "".join(short))
    if not usual or not measured or metres or 2 * sum(map(is_word, plain)) > len(short):
        return cells
    if letters == {"K"} and _is_kelvin(name, [*plain, *(m["value"] for m in short.values())]):
        warn(f"In column {name!r}, read K as kelvin. If it means 1,000, write it as a small k.")
        return [short[cell]["value"] if cell in short else cell for cell in cells]
    meanings = (
        f"{x} as {10 ** POWERS[x]:,}" for x in sorted(letters, key=lambda x: (POWERS[x], x))
    )
    remark = " If it is a unit, delete it from the cells." if len(letters) == 1 else ""
    warn(f"In column {name!r}, read {', '.join(meanings)}.{remark}")
    spelled = {c: f"{m['value']}e{POWERS[m['letters']]}{m['end']}" for c, m in short.items()}
    return [spelled.get(cell, cell) for cell in cells]


def _is_kelvin(name: str, cells: list[str]) -> bool:
    """Whether K means kelvin, by the column's name or because all values could be the weather's."""
    coldest, hottest = WEATHER_KELVIN
    weather = all(coldest < rough_number(cell) < hottest for cell in cells if is_number(cell))
    money = any(re.search(CURRENCY, cell) for cell in cells)
    return not money and (weather or any(map(TEMPERATURE.match, words_of(name))))


def _boolean_values(cells: Sequence[str]) -> Mapping[str, float]:
    """The value of each spelling, if the column holds nothing but one kind of yes and no."""
    first = next((cell.strip().casefold() for cell in cells if not is_missing(cell)), "")
    for words in BOOLEANS:
        if first not in words:
            continue
        spelled = {cell: cell.strip().casefold() for cell in set(cells) if not is_missing(cell)}
        # Both words must occur, since T alone may be a trace. Only true and false are so clear
        # that one is enough, even among stray words.
        others = set(spelled.values()) ^ words.keys()
        if not others or (words is TRUTHS and not any(map(is_number, others - TRUTHS.keys()))):
            return {cell: words[word] for cell, word in spelled.items() if word in words}
    return {}


def _from_labels(cells: Sequence[str], ranks: Mapping[str, float]) -> Parsed:
    """Replace each label by its number. Any other text counts as a stray word."""
    values = np.array([ranks.get(cell, np.nan) for cell in cells], dtype=np.float64)
    return Parsed(
        values, [r for r in np.flatnonzero(np.isnan(values)).tolist() if not is_missing(cells[r])]
    )


def _cells_with_mark(cells: Sequence[str]) -> list[str]:
    """The cells whose value depends on the decimal mark."""
    return [
        cell
        for cell in cells
        if ("." in cell or "," in cell)
        and type(cell) is not Typed
        and (AMBIGUOUS.fullmatch(cell) or is_number(cell))
    ]


def _evident_mark(cells: Sequence[str]) -> str | None:
    """The decimal mark of the cells that can be read in only one way, by majority."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if (
            ("." in cell or "," in cell)
            and type(cell) is not Typed
            and not AMBIGUOUS.fullmatch(cell)
        ):
            marks = [mark for mark in votes if number(cell, mark) is not None]
            if len(marks) == 1:
                votes[marks[0]] += 1
                if votes[marks[0]] == DECISIVE_VOTES:
                    break
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def _sample(cells: Sequence[str]) -> Sequence[str]:
    return cells[:: len(cells) // SAMPLE + 1]


def _is_numeric(cells: Sequence[str]) -> bool:
    """Whether numbers are at least as frequent as words."""
    sample = _sample(cells)
    return sum(map(is_number, sample)) >= sum(map(is_word, sample))


def _code(text: str, mark: str) -> float:
    """The value of a code given with `--na`, or NaN if it is a word."""
    readings = (number(text, decimal) for decimal in (".", mark, ","))
    return next((value for value in readings if value is not None), np.nan)


def parse_cells(cells: Sequence[str], mark: str) -> Parsed:
    """Parse cells with a known decimal mark."""
    # Python's float is fastest, but it knows only the decimal point and reads 1_0 as 10. So an
    # underscore sends a cell to the full parser, and a point that separates thousands is made one.
    plain = cells
    if mark == ",":
        plain = [c if type(c) is Typed else c.replace(".", "_").replace(",", ".") for c in cells]
    if "_" not in "".join(plain):
        with suppress(ValueError):
            return Parsed(np.fromiter(map(float, plain), np.float64, len(plain)), [])
    values = np.full(len(cells), np.nan)
    words = []
    for row, (cell, text) in enumerate(zip(cells, plain, strict=True)):
        try:
            values[row] = float(text.replace("_", "?"))
        except ValueError:
            if is_missing(cell):
                continue
            if not NO_NUMBER.search(cell) and (value := number(cell, mark)) is not None:
                values[row] = value
            else:
                words.append(row)
    return Parsed(values, words)
