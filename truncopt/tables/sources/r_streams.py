"""Read integers, doubles and strings from the binary and the ASCII form of R's serialisation.

Reading past the end raises EOFError, before any memory is taken for what a length promises.
"""

import codecs
import re
from typing import Protocol

import numpy as np

from ..sheet import Floats

NA_INTEGER = -(2**31)
WORD = re.compile(rb"\s*(\S+)")


class Stream(Protocol):
    def integer(self) -> int: ...

    def integers(self, count: int) -> Floats:
        """Integers as doubles, with NaN for NA."""

    def doubles(self, count: int) -> Floats: ...

    def string(self, length: int) -> bytes: ...

    def skip_raw(self, count: int) -> None: ...

    def at_end(self) -> bool: ...


def open_stream(content: bytes, start: int) -> Stream:
    """The stream that begins at `start`, with the letter that names its form."""
    form = content[start : start + 1]
    if form == b"A":
        return _Ascii(content, start + 1)
    return _Binary(content, start + 2, big_endian=form == b"X")


class _Binary:
    def __init__(self, content: bytes, position: int, *, big_endian: bool) -> None:
        self._content = memoryview(content)
        self._position = position
        self._big_endian = big_endian

    def integer(self) -> int:
        return int.from_bytes(self._take(4), "big" if self._big_endian else "little", signed=True)

    def integers(self, count: int) -> Floats:
        values = np.frombuffer(self._take(4 * count), ">i4" if self._big_endian else "<i4")
        return np.where(values == NA_INTEGER, np.nan, values)

    def doubles(self, count: int) -> Floats:
        values = np.frombuffer(self._take(8 * count), ">f8" if self._big_endian else "<f8")
        return values.astype(np.float64)

    def string(self, length: int) -> bytes:
        return bytes(self._take(length))

    def skip_raw(self, count: int) -> None:
        self._take(count)

    def at_end(self) -> bool:
        return self._position == len(self._content)

    def _take(self, size: int) -> memoryview:
        start, end = self._position, self._position + size
        if not start <= end <= len(self._content):
            raise EOFError
        self._position = end
        return self._content[start:end]


class _Ascii:
    """Each value is one word, since R escapes the white space in strings."""

    def __init__(self, content: bytes, position: int) -> None:
        self._content = content
        self._position = position

    def integer(self) -> int:
        word = self._word()
        return NA_INTEGER if word == b"NA" else int(word)

    def integers(self, count: int) -> Floats:
        return self.doubles(count)

    def doubles(self, count: int) -> Floats:
        return np.array([self._double() for _ in range(count)], dtype=np.float64)

    def string(self, length: int) -> bytes:
        if length == 0:
            return b""
        # R's escapes are those of C. Python knows them all, except for the question mark.
        escaped = re.sub(rb"(\\\\)|\\(\?)", rb"\1\2", self._word())
        text = codecs.decode(escaped, "unicode_escape").encode("latin-1")
        if len(text) != length:
            raise ValueError("a string does not have its stated length")
        return text

    def skip_raw(self, count: int) -> None:
        for _ in range(count):
            self._word()

    def at_end(self) -> bool:
        return not WORD.match(self._content, self._position)

    def _double(self) -> float:
        word = self._word()
        if word == b"NA":
            return np.nan
        return float.fromhex(word.decode()) if b"x" in word else float(word)

    def _word(self) -> bytes:
        if not (found := WORD.match(self._content, self._position)):
            raise EOFError
        self._position = found.end()
        return found[1]
