"""A JSON object of any size, with one long list in it, read a piece at a time."""

import json
import re
from collections.abc import Iterator
from typing import Any, TextIO

CHUNK = 2**20
SPACE = re.compile(r"[ \t\r\n]*")
LONGEST_TOKEN = 64  # an error further than this from the end is not for want of text


class JsonStream:
    """Faults are raised as `ValueError`."""

    def __init__(self, file: TextIO) -> None:
        self._file, self._text, self._at, self._passed = file, "", 0, 0
        self._decode = json.JSONDecoder().raw_decode

    @property
    def position(self) -> int:
        return self._passed + self._at

    def keys(self) -> Iterator[Any]:
        """After each, the caller takes its `value`, or its `items`."""
        for _ in self._separated("{", "}"):
            if self.peek() != '"':
                raise self._fault("Expecting a name")
            key = self.value()
            self._take(":")
            yield key
        if self.peek():
            raise self._fault("Extra data")

    def items(self) -> Iterator[Any]:
        return (self.value() for _ in self._separated("[", "]"))

    def value(self) -> Any:
        self.peek()
        while True:
            try:
                value, end = self._decode(self._text, self._at)
            except json.JSONDecodeError as error:
                cut = error.pos > len(self._text) - LONGEST_TOKEN or "Unterminated" in error.msg
                if not (cut and self._read_on()):
                    self._at = error.pos
                    raise self._fault(error.msg.removesuffix(" at")) from None
            else:
                if end < len(self._text) - LONGEST_TOKEN or not self._read_on():
                    self._at = end
                    return value

    def peek(self) -> str:
        """The next character that is no space, or none at the end."""
        while True:
            self._at = SPACE.match(self._text, self._at).end()  # type: ignore[union-attr]
            if self._at < len(self._text) or not self._read_on():
                return self._text[self._at : self._at + 1]

    def _separated(self, start: str, end: str) -> Iterator[None]:
        self._take(start)
        if self.peek() != end:
            yield
            while self.peek() == ",":
                self._take(",")
                yield
        self._take(end)

    def _take(self, mark: str) -> None:
        if self.peek() != mark:
            raise self._fault(f"Expecting {mark!r}")
        self._at += 1

    def _read_on(self) -> bool:
        """At least as much again, so that a long value is parsed only a few times."""
        if more := self._file.read(max(CHUNK, len(self._text) - self._at)):
            self._text, self._passed, self._at = self._text[self._at :] + more, self.position, 0
        return bool(more)

    def _fault(self, problem: str) -> ValueError:
        return ValueError(f"{problem} at character {self.position}")
