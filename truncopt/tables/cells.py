"""What the text of one cell spells: a number, a missing value, a date or a word."""

import datetime
import numbers
import re
from decimal import Decimal
from functools import lru_cache
from typing import Any

MISSING = {"", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "nat", "<na>", "null", "(null)", "\\n"}
MISSING |= {"none", "nil", "missing", "?", ".", "..", "...", ":", "-", "--", "---", "–", "—"}
MISSING |= {"#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
MISSING |= {"#n/a n/a", "1.#qnan", "-1.#qnan", "1.#ind", "-1.#ind"}

TRUTHS = {"false": 0.0, "true": 1.0}
BOOLEANS = (TRUTHS, {"f": 0.0, "t": 1.0}, {"no": 0.0, "yes": 1.0})

LOOKALIKES = str.maketrans(
    {"−": "-", "–": "-", "\u2019": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "}
    | dict.fromkeys("\u200b\u200e\u200f\u2060")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x40)}  # full-width forms
)
CURRENCY = "[$€£¥₹]"


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '])(?:\d{{2,3}}(?P=mark))*\d{{3}}"
    return re.compile(
        rf"(?:{CURRENCY} ?)?(?P<sign>[-+]?)(?:{CURRENCY} ?)?(?=[{decimal}]?\d)"
        rf"(?P<whole>{grouped}|\d*)(?:[{decimal}](?P<fraction>\d*))?"
        rf"(?:(?:[eE]|[dD](?=[-+]))(?P<power>[-+]?\d{{1,4}}))? ?(?P<unit>%|{CURRENCY})?"
    )


NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
PLAIN = re.compile(r"[-+]?\d+(?:[.,]\d*)?")
MULTIPLES = {3: "k K Tsd tys тыс thousand", 4: "万", 6: "m M MM mn Mn Mio mln млн million"}
MULTIPLES |= {8: "億 亿", 9: "b B bn Bn Md Mrd mld млрд billion", 12: "T tn trillion"}
POWERS = {word: power for power, words in MULTIPLES.items() for word in words.split()}
ABBREVIATED = re.compile(
    rf" *(?P<value>[-+−(]?{CURRENCY}?[-+]?\.?\d[\d.,]*)[ \xa0]?(?P<letters>{'|'.join(POWERS)})\.?"
    rf"(?P<end>[ \xa0]?{CURRENCY}?\)?) *"
)
INFINITY = re.compile(r"[-+]?(?:inf|infinity|∞|1\.#inf)", re.IGNORECASE)


class Typed(str):
    """The text of a cell that was a number already, so no decimal mark is in doubt."""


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


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark, or true or false."""
    if PLAIN.fullmatch(cell) or cell.strip().casefold() in TRUTHS:
        return True
    if short := ABBREVIATED.fullmatch(cell):  # but 3M and 0.5m may be names
        return short["letters"] != "m" and ("." in short["value"] or "," in short["value"])
    return any(number(cell, mark) is not None for mark in ".,")


def is_word(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


def rough_number(cell: str) -> float:
    """With whichever decimal mark gives one, or else 0."""
    return number(cell, ".") or number(cell, ",") or 0.0


@lru_cache(maxsize=4096)
def number(cell: str, decimal: str) -> float | None:
    """The cell's value. Digits are rearranged, never multiplied, so rounding happens once.

    >>> number("1.234,5", ","), number("0.7%", "."), number("($1,200)", "."), number("1,5", ".")
    (1234.5, 0.007, -1200.0, None)
    """
    text = cell.translate(LOOKALIKES).strip().removeprefix("'")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if not (match := NUMBERS[decimal].fullmatch(text)):
        return float("-inf" if text[0] == "-" else "inf") if INFINITY.fullmatch(text) else None
    digits = match["whole"].replace(match["mark"] or " ", "")
    power = int(match["power"] or 0) - (2 if match["unit"] == "%" else 0)
    return float(f"{match['sign']}0{digits}.{match['fraction'] or 0}e{power}")
