"""Parse a JSON object that holds one very long list, without reading the whole file at once."""

import json
import re
from collections.abc import Iterator
from typing import Any, TextIO

# The fewest characters that are read from the file at a time.
CHUNK = 2**20
SPACE = re.compile(r"[ \t\r\n]*")
# A syntax error within this many characters of the buffer's end may only mean that a token is cut
# off, so more text is read first.
LONGEST_TOKEN = 64


class JsonStream:
    """An incremental JSON reader. Invalid JSON raises `ValueError`."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._text = ""  # the buffer
        self._at = 0  # the position in the buffer
        self._passed = 0  # the number of characters before the buffer
        self._decode = json.JSONDecoder().raw_decode

    @property
    def position(self) -> int:
        return self._passed + self._at

    def keys(self) -> Iterator[Any]:
        """Yield the object's keys. After each, the caller reads its `value` or its `items`."""
        for _ in self._separated("{", "}"):
            if self.peek() != '"':
                raise self._error("Expecting a name")
            key = self.value()
            self._take(":")
            yield key
        if self.peek():
            raise self._error("Extra data")

    def items(self) -> Iterator[Any]:
        return (self.value() for _ in self._separated("[", "]"))

    def value(self) -> Any:
        self.peek()
        while True:
            try:
                value, end = self._decode(self._text, self._at)
            except json.JSONDecodeError as error:
                cut = error.pos > len(self._text) - LONGEST_TOKEN or "Unterminated" in error.msg
                if not (cut and self._read_more()):
                    self._at = error.pos
                    raise self._error(error.msg.removesuffix(" at")) from None
            else:
                if end < len(self._text) - LONGEST_TOKEN or not self._read_more():
                    self._at = end
                    return value

    def peek(self) -> str:
        """Skip white space and return the next character, or an empty string at the end."""
        while True:
            self._at = SPACE.match(self._text, self._at).end()  # type: ignore[union-attr]
            if self._at < len(self._text) or not self._read_more():
                return self._text[self._at : self._at + 1]

    def _separated(self, start: str, end: str) -> Iterator[None]:
        """Yield once before each comma-separated element between these brackets."""
        self._take(start)
        if self.peek() != end:
            yield
            while self.peek() == ",":
                self._take(",")
                yield
        self._take(end)

    def _take(self, mark: str) -> None:
        if self.peek() != mark:
            raise self._error(f"Expecting {mark!r}")
        self._at += 1

    def _read_more(self) -> bool:
        """Read more text, and return whether there was any.

        The unread part of the buffer at least doubles, so a long value is parsed only a few times.
        """
        if more := self._file.read(max(CHUNK, len(self._text) - self._at)):
            self._passed = self.position
            self._text = self._text[self._at :] + more
            self._at = 0
        return bool(more)

    def _error(self, problem: str) -> ValueError:
        return ValueError(f"{problem} at character {self.position}")
