"""Classify and parse the text of one cell: a number, a missing value or a word."""

import datetime
import numbers
import re
from decimal import Decimal
from functools import lru_cache
from typing import Any

# How statistical software, databases, spreadsheets and C libraries write a missing value.
MISSING = {"", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "nat", "<na>", "null", "(null)", "\\n"}
MISSING |= {"none", "nil", "missing", "?", ".", "..", "...", ":", "-", "--", "---", "–", "—"}
MISSING |= {"#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
MISSING |= {"#n/a n/a", "1.#qnan", "-1.#qnan", "1.#ind", "-1.#ind"}

TRUTHS = {"false": 0.0, "true": 1.0}
# Pairs of words that are read as 0 and 1.
BOOLEANS = (TRUTHS, {"f": 0.0, "t": 1.0}, {"no": 0.0, "yes": 1.0})

# Typographic characters from web pages and Asian keyboards become ASCII; invisible ones go.
LOOKALIKES = str.maketrans(
    {"−": "-", "–": "-", "\u2019": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "}
    | dict.fromkeys("\u200b\u200e\u200f\u2060")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x40)}  # full-width forms
)
CURRENCY = "[$€£¥₹]"


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    """A number with optional currency, grouped thousands, exponent and per cent sign.

    Groups may have two digits, as in India, and the exponent may be Fortran's D.
    """
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '])(?:\d{{2,3}}(?P=mark))*\d{{3}}"
    return re.compile(
        rf"(?:{CURRENCY} ?)?(?P<sign>[-+]?)(?:{CURRENCY} ?)?(?=[{decimal}]?\d)"
        rf"(?P<whole>{grouped}|\d*)(?:[{decimal}](?P<fraction>\d*))?"
        rf"(?:(?:[eE]|[dD](?=[-+]))(?P<power>[-+]?\d{{1,4}}))? ?(?P<unit>%|{CURRENCY})?"
    )


# The pattern of a number, for each decimal mark.
NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
# The commonest numbers, which need no full parse.
PLAIN = re.compile(r"[-+]?\d+(?:[.,]\d*)?")
# Abbreviations for powers of ten, as in the trading volume 95.1K of a finance site.
MULTIPLES = {3: "k K Tsd tys тыс thousand", 4: "万", 6: "m M MM mn Mn Mio mln млн million"}
MULTIPLES |= {8: "億 亿", 9: "b B bn Bn Md Mrd mld млрд billion", 12: "T tn trillion"}
POWERS = {word: power for power, words in MULTIPLES.items() for word in words.split()}
ABBREVIATED = re.compile(
    rf" *(?P<value>[-+−(]?{CURRENCY}?[-+]?\.?\d[\d.,]*)[ \xa0]?(?P<letters>{'|'.join(POWERS)})\.?"
    rf"(?P<end>[ \xa0]?{CURRENCY}?\)?) *"
)
INFINITY = re.compile(r"[-+]?(?:inf|infinity|∞|1\.#inf)", re.IGNORECASE)
# Signs that refer to a footnote, as in the estimate 12.1*. A letter may be a unit, and is no mark.
MARKS = "*#†‡§!?^~"


class Typed(str):
    """The text of a cell that was stored as a number, so that its decimal mark is a point."""


def as_text(value: Any) -> str:
    """A cell of a workbook or a DataFrame, as a file would spell it."""
    if value is None:
        return ""
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        return Typed(str(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in MISSING


def without_mark(cell: str) -> str:
    """The cell without a footnote's mark at its end. A mark that stands alone is kept.

    >>> [without_mark(cell) for cell in ("143.9#", "12,1 **", "12", "?")]
    ['143.9', '12,1', '12', '?']
    """
    text = cell.rstrip()
    return (text.rstrip(MARKS).rstrip() or cell) if text and text[-1] in MARKS else cell


def may_be_marked_label(cell: str) -> bool:
    """Whether the cell is a whole number with a mark, which may name the pump 2# or a 4* hotel."""
    bare = without_mark(cell)
    return bare != cell and bare.strip().isdecimal()


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark, or true or false."""
    if PLAIN.fullmatch(cell) or cell.strip().casefold() in TRUTHS:
        return True
    cell = without_mark(cell)
    if short := ABBREVIATED.fullmatch(cell):
        # 1.5M is an amount, but 3M and 0.5m may name a maturity and a depth.
        return short["letters"] != "m" and ("." in short["value"] or "," in short["value"])
    return any(number(cell, mark) is not None for mark in ".,")


def is_word(cell: str) -> bool:
    """Whether the cell is neither a number nor a missing value. A date counts as a word."""
    return not is_number(cell) and not is_missing(cell)


def rough_number(cell: str) -> float:
    """The cell's value with whichever decimal mark gives one, or else 0. For guesses only."""
    cell = without_mark(cell)
    return number(cell, ".") or number(cell, ",") or 0.0


@lru_cache(maxsize=4096)
def number(cell: str, decimal: str) -> float | None:
    """The cell's value with this decimal mark, or None if it is not a number.

    A percentage changes the exponent and is not multiplied, so the value is rounded only once.

    >>> number("1.234,5", ","), number("0.7%", "."), number("($1,200)", "."), number("1,5", ".")
    (1234.5, 0.007, -1200.0, None)
    """
    # Spreadsheets protect a cell as '123 or ="123".
    text = cell.translate(LOOKALIKES).strip().removeprefix("'")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    # Accounts write a negative amount as (123) or 123-.
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if not (match := NUMBERS[decimal].fullmatch(text)):
        if not INFINITY.fullmatch(text):
            return None
        return float("-inf" if text[0] == "-" else "inf")
    digits = match["whole"].replace(match["mark"] or " ", "")
    power = int(match["power"] or 0) - (2 if match["unit"] == "%" else 0)
    return float(f"{match['sign']}0{digits}.{match['fraction'] or 0}e{power}")
