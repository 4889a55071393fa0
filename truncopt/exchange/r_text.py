"""Parse the text that R's `dput` writes, without ever running it.

This is a recursive descent parser for numbers, strings, ranges and the calls `c`, `list`,
`structure` and `matrix`. Any other expression is skipped, and becomes an empty `RValue`.
"""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ..errors import TruncOptError
from ..tables.sources.r_values import RValue

# The start of such a text: comments, perhaps an assignment, and then a call that builds data.
START = re.compile(
    r"""(?:\s|#.*\n)*+(?:[`"]?[\w.]+[`"]?\s*(?:<-|=)\s*)?(?:structure|list|matrix)\s*\("""
)
# White space and comments give an empty token. The others are strings, numbers, names and signs.
TOKEN = re.compile(
    r"""\s+|#[^\n]*|("(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|`[^`]*`"""
    r"|0x[\da-f.]+(?:p[-+]?\d+)?|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?L?|[\w.]+|.)",
    re.DOTALL | re.IGNORECASE,
)
# The groups are three ways to write a code point, a byte in hexadecimal and in octal, and the rest.
ESCAPE = re.compile(
    r"\\(?:[uU]\{([\da-fA-F]{1,8})\}|u([\da-fA-F]{1,4})|U([\da-fA-F]{1,8})|x([\da-fA-F]{1,2})|([0-7]{1,3})|(.))",
    re.DOTALL,
)
CONSTANTS = {"TRUE": 1.0, "T": 1.0, "FALSE": 0.0, "F": 0.0, "Inf": math.inf}
CONSTANTS |= dict.fromkeys(("NA", "NA_real_", "NA_integer_", "NA_character_", "NaN"), math.nan)
# Older versions of R write these attributes under other names.
OLD_NAMES = {".Dim": "dim", ".Names": "names", ".Dimnames": "dimnames"}
# A range such as 1:n is expanded in memory, and those in a vine are far shorter than this.
LONGEST_RANGE = 10_000
Arguments = list[tuple[str, RValue]]


def parse_r(text: str) -> dict[str, RValue]:
    """Return the values that `dump` assigns, by name, or the one of `dput` under an empty name."""
    parser = _Parser([token for token in TOKEN.findall(text) if token])
    try:
        name = parser.assigned_name()
        objects = {name: parser.expression()}
        while name := parser.assigned_name():
            objects[name] = parser.expression()
        if parser.rest():
            raise ValueError("code follows a value")
    except (LookupError, ValueError, TypeError, OverflowError, RecursionError) as error:
        reason = "it is cut short" if isinstance(error, IndexError) else str(error)[:80]
        raise TruncOptError(
            f"This R text is not plain data ({reason}), and it is never run. "
            "Write the model with saveRDS or dput."
        ) from None
    return objects


class _Parser:
    """Reads tokens from left to right. Running past their end raises an IndexError."""

    def __init__(self, tokens: list[str]) -> None:
        self._tokens = [*tokens, ""]
        self._position = 0

    def rest(self) -> list[str]:
        """Return the tokens that have not been read, apart from semicolons."""
        return [token for token in self._tokens[self._position :] if token not in ("", ";")]

    def assigned_name(self) -> str:
        """Read the start of an assignment and return its name, or else return an empty string."""
        self._accept(";")
        for operator in ["<", "-"], ["="]:
            end = self._position + 1 + len(operator)
            if self._tokens[self._position + 1 : end] == operator:
                name = self._tokens[self._position].strip("`\"'")
                self._position = end
                return name
        return ""

    def expression(self) -> RValue:
        """Read a call, a string, a number or a range. Anything else is left unread."""
        token = self._next()
        if token in BUILDERS and self._accept("("):
            return BUILDERS[token](self._arguments())
        if token[:1] in ("'", '"') and len(token) > 1:
            return RValue([_unescape(token)], kind="text")
        self._position -= 1
        if (first := self._number()) is None:
            return RValue()
        if not self._accept(":"):
            return RValue([first], kind="number")
        if (last := self._number()) is None or not abs(last - first) < LONGEST_RANGE:
            return RValue()
        step = 1 if last >= first else -1
        return RValue([first + step * n for n in range(int(abs(last - first)) + 1)], kind="number")

    def _arguments(self) -> Arguments:
        """Read a call's arguments up to its closing bracket. An unnamed one has the name ""."""
        found = []
        while not self._accept(")"):
            name = ""
            # A name is followed by one equals sign. Two of them are a comparison.
            if self._tokens[self._position + 1] == "=" and self._tokens[self._position + 2] != "=":
                name = self._next().strip("`\"'")
                self._position += 1
            value = self.expression()
            found.append((name, RValue() if self._skip_code() else value))
            self._accept(",")
        return found

    def _skip_code(self) -> bool:
        """Skip to the end of an argument, and return whether there was anything to skip.

        A fitted model remembers the call that made it, for example, which is code and not data.
        """
        start = self._position
        depth = 0
        while depth or self._tokens[self._position] not in (",", ")"):
            token = self._next()
            if token in ("(", "[", "{"):
                depth += 1
            elif token in (")", "]", "}"):
                depth -= 1
        return self._position > start

    def _number(self) -> float | None:
        """Read a number with its sign, or read nothing and return None."""
        negative = self._tokens[self._position] == "-"
        digits_at = self._position + 1 if negative else self._position
        token = self._tokens[digits_at]
        if token not in CONSTANTS and not re.match(r"\.?\d", token):
            return None
        self._position = digits_at + 1
        read = float.fromhex if token.startswith("0x") else float
        value = CONSTANTS[token] if token in CONSTANTS else read(token.removesuffix("L"))
        return -value if negative else value

    def _accept(self, token: str) -> bool:
        """Read the next token if it is this one, and return whether it was."""
        if self._tokens[self._position] != token:
            return False
        self._position += 1
        return True

    def _next(self) -> str:
        self._position += 1
        return self._tokens[self._position - 1]


def _unescape(token: str) -> str:
    """Return the text of a string literal. Its bytes are read as UTF-8, or else as Latin-1."""

    def unescaped(match: re.Match[str]) -> str:
        braced, short, long, hexadecimal, octal, character = match.groups()
        if code_point := braced or short or long:
            return chr(int(code_point, 16))
        if character:
            return {"n": "\n", "t": "\t", "r": "\r"}.get(character, character)
        byte = int(hexadecimal, 16) if hexadecimal else int(octal, 8)
        # A byte beyond ASCII is part of a letter. As a surrogate, it is encoded as that very byte.
        return chr(byte if byte < 0x80 else 0xDC00 + byte)

    content = ESCAPE.sub(unescaped, token[1:-1]).encode(errors="surrogateescape")
    with suppress(UnicodeDecodeError):
        return content.decode()
    return content.decode("latin-1")


def _vector(arguments: Arguments) -> RValue:
    """Build the value of `c(...)`, if it holds only numbers or text."""
    kinds = {value.kind for _, value in arguments}
    if "" in kinds or "list" in kinds:
        return RValue()
    items = [item for _, value in arguments for item in value.items]
    return RValue(items, kind="text" if "text" in kinds else "number")


def _list(arguments: Arguments) -> RValue:
    names = RValue([name for name, _ in arguments], kind="text")
    return RValue([value for _, value in arguments], {"names": names}, "list")


def _structure(arguments: Arguments) -> RValue:
    """Build the value of `structure(...)`, which adds attributes to its first argument."""
    (_, value), *others = arguments
    attributes = {OLD_NAMES.get(name, name): attribute for name, attribute in others}
    return RValue(value.items, value.attributes | attributes, value.kind)


def _matrix(arguments: Arguments) -> RValue:
    """Build the value of `matrix(...)`, if it is square and numeric, as those of a vine are."""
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
