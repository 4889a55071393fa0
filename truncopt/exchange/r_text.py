"""What R's `dput` writes, parsed and never run. A call that builds no plain data has no value."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ..errors import TruncOptError
from ..tables.sources.r_values import RValue

START = re.compile(
    r"""(?:\s|#.*\n)*+(?:[`"]?[\w.]+[`"]?\s*(?:<-|=)\s*)?(?=(?:structure|list|matrix)\s*\()"""
)
TOKEN = re.compile(
    r"""\s+|#[^\n]*|("(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|`[^`]*`"""
    r"|0x[\da-f.]+(?:p[-+]?\d+)?|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?L?|[\w.]+|.)",
    re.DOTALL | re.IGNORECASE,
)
ESCAPE = re.compile(
    r"\\(?:[uU]\{([\da-fA-F]{1,8})\}|u([\da-fA-F]{1,4})|U([\da-fA-F]{1,8})|x([\da-fA-F]{1,2})|([0-7]{1,3})|(.))",
    re.DOTALL,
)
CONSTANTS = {"TRUE": 1.0, "T": 1.0, "FALSE": 0.0, "F": 0.0, "Inf": math.inf}
CONSTANTS |= dict.fromkeys(("NA", "NA_real_", "NA_integer_", "NA_character_", "NaN"), math.nan)
OLD_NAMES = {".Dim": "dim", ".Names": "names", ".Dimnames": "dimnames"}
LONGEST_RANGE = 10_000
Arguments = list[tuple[str, RValue]]


def parse_r(text: str) -> RValue:
    start = START.match(text)
    assert start
    tokens = [token for token in TOKEN.findall(text[start.end() :]) if token]
    try:
        parser = _Parser(tokens)
        value = parser.expression()
        if parser.rest():
            raise ValueError("more follows its first value")
    except (LookupError, ValueError, TypeError, OverflowError, RecursionError) as error:
        reason = "it is cut short" if isinstance(error, IndexError) else str(error)[:80]
        raise TruncOptError(
            f"This R text is not one plain value ({reason}), and it is never run. "
            "Write the model with saveRDS or dput."
        ) from None
    return value


class _Parser:
    def __init__(self, tokens: list[str]) -> None:
        self._tokens, self._at = [*tokens, ""], 0

    def rest(self) -> list[str]:
        return [token for token in self._tokens[self._at :] if token not in ("", ";")]

    def expression(self) -> RValue:
        token = self._next()
        if token in BUILDERS and self._takes("("):
            return BUILDERS[token](self._arguments())
        if token[:1] in ("'", '"') and token[1:]:
            return RValue([_text(token)], kind="text")
        self._at -= 1
        if (first := self._number()) is None:
            return RValue()
        if not self._takes(":"):
            return RValue([first], kind="number")
        if (last := self._number()) is None or not abs(last - first) < LONGEST_RANGE:
            return RValue()
        step = 1 if last >= first else -1
        return RValue([first + step * n for n in range(int(abs(last - first)) + 1)], kind="number")

    def _arguments(self) -> Arguments:
        found = []
        while not self._takes(")"):
            name = ""
            if self._tokens[self._at + 1] == "=" != self._tokens[self._at + 2]:
                name, self._at = self._next().strip("`\"'"), self._at + 1
            value = self.expression()
            found.append((name, RValue() if self._skips_code() else value))
            self._takes(",")
        return found

    def _skips_code(self) -> bool:
        """To the end of an argument, such as the call that a fitted model remembers."""
        start, depth = self._at, 0
        while depth or self._tokens[self._at] not in (",", ")"):
            token = self._next()
            depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        return self._at > start

    def _number(self) -> float | None:
        negative = self._tokens[self._at] == "-"
        token = self._tokens[self._at + negative]
        if token not in CONSTANTS and not re.match(r"\.?\d", token):
            return None
        self._at += 1 + negative
        read = float.fromhex if token.startswith("0x") else float
        value = CONSTANTS[token] if token in CONSTANTS else read(token.removesuffix("L"))
        return -value if negative else value

    def _takes(self, token: str) -> bool:
        taken = self._tokens[self._at] == token
        self._at += taken
        return taken

    def _next(self) -> str:
        self._at += 1
        return self._tokens[self._at - 1]


def _text(token: str) -> str:
    def unescaped(match: re.Match[str]) -> str:
        if digits := match[1] or match[2] or match[3]:
            return chr(int(digits, 16))
        if match[6]:
            return {"n": "\n", "t": "\t", "r": "\r"}.get(match[6], match[6])
        byte = int(match[4], 16) if match[4] else int(match[5], 8)
        return chr(byte if byte < 0x80 else 0xDC00 + byte)  # one of a letter's bytes

    content = ESCAPE.sub(unescaped, token[1:-1]).encode(errors="surrogateescape")
    with suppress(UnicodeDecodeError):
        return content.decode()
    return content.decode("latin-1")


def _vector(arguments: Arguments) -> RValue:
    kinds = {value.kind for _, value in arguments}
    if "" in kinds or "list" in kinds:
        return RValue()
    items = [item for _, value in arguments for item in value.items]
    return RValue(items, kind="text" if "text" in kinds else "number")


def _list(arguments: Arguments) -> RValue:
    names = RValue([name for name, _ in arguments], kind="text")
    return RValue([value for _, value in arguments], {"names": names}, "list")


def _structure(arguments: Arguments) -> RValue:
    (_, value), *others = arguments
    attributes = {OLD_NAMES.get(name, name): attribute for name, attribute in others}
    return RValue(value.items, value.attributes | attributes, value.kind)


def _matrix(arguments: Arguments) -> RValue:
    """Square, as all in a vine are."""
    named: dict[str, Any] = {name: value for name, value in arguments if name}
    free = [name for name in ("data", "nrow", "ncol", "byrow") if name not in named]
    named |= zip(free, (value for name, value in arguments if not name), strict=False)
    if any(value.kind != "number" for name, value in named.items() if name != "dimnames"):
        return RValue()
    cells = named["data"].items
    size = math.isqrt(len(cells))
    if any(named[side].items != [size] for side in named.keys() & {"nrow", "ncol"}):
        return RValue()
    if "byrow" in named and named["byrow"].items == [1]:
        cells = [cell for column in range(size) for cell in cells[column::size]]
    attributes = {
        "dim": RValue([size, size], kind="number"),
        "dimnames": named.get("dimnames", RValue()),
    }
    return RValue(cells, attributes, "number")


BUILDERS: dict[str, Callable[[Arguments], RValue]] = {
    "c": _vector,
    "list": _list,
    "structure": _structure,
    "matrix": _matrix,
}
