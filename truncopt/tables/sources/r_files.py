"""Parse what R's `saveRDS` and `save` write into plain values. No code in them is run.

The format has no index and no sizes in bytes, so functions, byte code and environments must be
parsed just to find where they end. The package `rdata` stops at many of them, and so cannot read a
workspace that holds a fitted model beside its table.
"""

import math
from collections.abc import Generator
from enum import IntEnum
from typing import Any

import numpy as np

from .. import limits
from ..sheet import Floats
from .opening import refuse_on_failure
from .r_streams import Stream, open_stream
from .r_values import Deferred, RValue


class Type(IntEnum):
    """The codes of R's types, and from 238 those that only its serialisation has."""

    SYMBOL = 1
    PAIRLIST = 2
    CLOSURE = 3
    ENVIRONMENT = 4
    PROMISE = 5
    CALL = 6
    SPECIAL = 7
    BUILTIN = 8
    STRING = 9
    LOGICAL = 10
    INTEGER = 13
    DOUBLE = 14
    COMPLEX = 15
    CHARACTER = 16
    DOTS = 17
    LIST = 19
    EXPRESSION = 20
    BYTE_CODE = 21
    POINTER = 22
    WEAK_REFERENCE = 23
    RAW = 24
    S4 = 25
    ALTREP = 238
    PAIRLIST_WITH_ATTRIBUTES = 239
    CALL_WITH_ATTRIBUTES = 240
    BASE_ENVIRONMENT = 241
    EMPTY_ENVIRONMENT = 242
    SHARED_CALL_REFERENCE = 243
    SHARED_CALL = 244
    PERSISTENT = 247
    PACKAGE = 248
    NAMESPACE = 249
    BASE_NAMESPACE = 250
    MISSING_ARGUMENT = 251
    UNBOUND = 252
    GLOBAL_ENVIRONMENT = 253
    NULL = 254
    REFERENCE = 255


# These have no content in the file.
CONSTANTS = {
    Type.BASE_ENVIRONMENT,
    Type.EMPTY_ENVIRONMENT,
    Type.BASE_NAMESPACE,
    Type.MISSING_ARGUMENT,
    Type.UNBOUND,
    Type.GLOBAL_ENVIRONMENT,
    Type.NULL,
}
# These are chains of cells, each with a value and perhaps a name.
CHAINS = {Type.PAIRLIST, Type.CLOSURE, Type.PROMISE, Type.CALL, Type.DOTS}
# Among the constants of byte code, calls are written in a format of their own.
COMPILED_WITH_ATTRIBUTES = {Type.PAIRLIST_WITH_ATTRIBUTES, Type.CALL_WITH_ATTRIBUTES}
COMPILED_CALLS = {Type.PAIRLIST, Type.CALL, Type.SHARED_CALL, *COMPILED_WITH_ATTRIBUTES}

# An item starts with its flags. Their lowest byte is its type.
TYPE_BITS = 0xFF
HAS_ATTRIBUTES = 1 << 9
HAS_NAME = 1 << 10
IS_LATIN_1 = 1 << 14
IS_UTF_8 = 1 << 15
# R runs out of stack long before it has written a value that is nested this deeply.
DEEPEST = 100_000
NOTHING = RValue()

# A step reads one item. It yields a step for each of the item's parts, and is sent their values.
# A formula nests once for each of its terms, which would soon exhaust Python's own recursion.
Step = Generator[Any, RValue, RValue]


def read_objects(content: bytes, encoding: str | None = None) -> dict[str, RValue]:
    """The objects in the file, by name. The single object of `saveRDS` has an empty name.

    `encoding` is that of the strings that are not marked with one.
    """
    is_workspace = content.startswith(b"RD")
    with refuse_on_failure("The R file is damaged or cut short. Save or download it again."):
        stream = open_stream(content, content.index(b"\n") + 1 if is_workspace else 0)
        value = _run(_Parser(stream, encoding).item())
        if not stream.at_end():
            raise ValueError("more follows the object")
        return value.members if is_workspace else {"": value}


def _run(first: Step) -> RValue:
    waiting = [first]
    value: Any = None
    while waiting:
        try:
            waiting.append(waiting[-1].send(value))
            value = None
        except StopIteration as finished:
            waiting.pop()
            value = finished.value
        if len(waiting) > DEEPEST:
            raise ValueError("the value is nested too deeply")
    assert isinstance(value, RValue)
    return value


class _Parser:
    def __init__(self, stream: Stream, encoding: str | None) -> None:
        self._stream = stream
        version, _written_by, _readable_by = (stream.integer() for _ in range(3))
        native = stream.string(stream.integer()).decode() if version == 3 else "utf-8"
        self._encodings = (encoding,) if encoding else ("utf-8", native)
        # A symbol or an environment is written once, and afterwards as its number, from 1.
        self._references = [NOTHING]
        self._computed_cells = 0

    def item(self, flags: int | None = None) -> Step:
        """Read the next item, or the rest of the one whose `flags` have been read."""
        flags = self._stream.integer() if flags is None else flags
        code = Type(flags & TYPE_BITS)
        if code in CONSTANTS:
            return NOTHING
        if code == Type.REFERENCE:
            return self._references[flags >> 8 or self._stream.integer()]
        if code == Type.SYMBOL:
            self._references.append(RValue([self._next_string()]))
            return self._references[-1]
        if code in CHAINS:
            return (yield self._chain(flags))
        if code == Type.ALTREP:
            return (yield self._alternative())
        if code in (Type.ENVIRONMENT, Type.PERSISTENT, Type.PACKAGE, Type.NAMESPACE):
            return (yield self._environment(code))
        content = yield self._content(code)
        attributes = (yield self.item()).members if flags & HAS_ATTRIBUTES else {}
        return _with_attributes(content, attributes)

    def _content(self, code: Type) -> Step:
        """Read what stands between an item's flags and its attributes."""
        stream = self._stream
        if code in (Type.LOGICAL, Type.INTEGER):
            kind = "logical" if code == Type.LOGICAL else "number"
            return RValue(stream.integers(self._length()), kind=kind)
        if code == Type.DOUBLE:
            return RValue(stream.doubles(self._length()), kind="number")
        if code == Type.CHARACTER:
            return RValue([self._next_string() for _ in range(self._length())], kind="text")
        if code in (Type.LIST, Type.EXPRESSION):
            items = []
            for _ in range(self._length()):
                items.append((yield self.item()))
            return RValue(items, kind="list") if code == Type.LIST else NOTHING
        return (yield self._skip(code))

    def _skip(self, code: Type) -> Step:
        stream = self._stream
        if code == Type.COMPLEX:
            stream.doubles(2 * self._length())
        elif code == Type.RAW:
            stream.skip_raw(self._length())
        elif code in (Type.SPECIAL, Type.BUILTIN):
            stream.string(stream.integer())
        elif code == Type.BYTE_CODE:
            stream.integer()  # the number of shared calls
            yield self._byte_code()
        elif code == Type.POINTER:
            self._references.append(NOTHING)
            yield self.item()  # what it protects
            yield self.item()  # its tag
        elif code == Type.WEAK_REFERENCE:
            self._references.append(NOTHING)
        elif code != Type.S4:  # An S4 object is nothing but its attributes.
            raise ValueError(f"an item of type {code.name} is out of place")
        return NOTHING

    def _chain(self, flags: int) -> Step:
        """Read a pairlist as a named list, and pass over a function or a call."""
        is_data = flags & TYPE_BITS == Type.PAIRLIST
        names, items = [], []
        while flags & TYPE_BITS in CHAINS:
            if flags & HAS_ATTRIBUTES:
                yield self.item()
            name = (yield self.item()) if flags & HAS_NAME else NOTHING
            names.append(_symbol_name(name))
            items.append((yield self.item()))
            flags = self._stream.integer()
        yield self.item(flags)  # NULL ends a pairlist, and its body ends a function.
        return RValue(items, {"names": RValue(names, kind="text")}, "list") if is_data else NOTHING

    def _environment(self, code: Type) -> Step:
        self._stream.integer()  # whether it is locked, or a 0 that is not used
        self._references.append(NOTHING)
        if code == Type.ENVIRONMENT:
            for _ in ("enclosure", "frame", "hash table", "attributes"):
                yield self.item()
        else:  # The environment of a package is written as its name.
            for _ in range(self._stream.integer()):
                self._next_string()
        return NOTHING

    def _byte_code(self) -> Step:
        yield self.item()  # the instructions
        for _ in range(self._stream.integer()):
            code = self._stream.integer()
            yield self._byte_code() if code == Type.BYTE_CODE else self._compiled_constant(code)
        return NOTHING

    def _compiled_constant(self, code: int) -> Step:
        while code in COMPILED_CALLS:
            if code == Type.SHARED_CALL:
                self._stream.integer()  # the number by which it is referred to
                code = self._stream.integer()
            if code in COMPILED_WITH_ATTRIBUTES:
                yield self.item()
            yield self.item()  # the cell's name
            yield self._compiled_constant(self._stream.integer())
            code = self._stream.integer()
        if code == Type.SHARED_CALL_REFERENCE:
            self._stream.integer()
        else:
            yield self.item()
        return NOTHING

    def _alternative(self) -> Step:
        """Read a vector in an alternative representation (ALTREP): class, state and attributes."""
        name, package = map(_symbol_name, (yield self.item()).items[:2])
        state = yield self.item()
        attributes = (yield self.item()).members
        if name in ("compact_intseq", "compact_realseq"):
            vector = self._sequence(*state.items)
        elif name == "deferred_string":
            vector = _as_character(state.items[0])
        elif name.startswith("wrap_"):
            vector = state.items[0]
        else:
            # Only its own package knows what another state means. Arrow's is the vector itself.
            vector = state if package == "arrow" else NOTHING
        return _with_attributes(vector, attributes)

    def _sequence(self, length: float, start: float, step: float) -> RValue:
        def compute() -> Floats:
            self._computed_cells += int(length)
            limits.check_cells(self._computed_cells)
            return start + step * np.arange(length)

        if not 0 <= length < 2**62:
            raise ValueError("a sequence has no valid length")
        return RValue(Deferred(int(length), compute), kind="number")

    def _length(self) -> int:
        # A length of 2**31 or more is written otherwise, but is far beyond the limit on files.
        if (length := self._stream.integer()) < 0:
            raise ValueError("a length is negative")
        return length

    def _next_string(self) -> str | None:
        """Read one string, or None for NA."""
        flags, length = self._stream.integer(), self._stream.integer()
        if flags & TYPE_BITS != Type.STRING:
            raise ValueError("a string is missing")
        if length == -1:
            return None
        content = self._stream.string(length)
        if not flags & IS_LATIN_1:
            for encoding in ("utf-8",) if flags & IS_UTF_8 else self._encodings:
                try:
                    return content.decode(encoding)
                except (ValueError, LookupError):
                    continue
        return content.decode("latin-1")


def _symbol_name(value: RValue) -> str:
    return str(value.items[0]) if value.length else ""


def _with_attributes(vector: RValue, attributes: dict[str, RValue]) -> RValue:
    value = RValue(vector.stored, attributes, vector.kind)
    # The package bit64 keeps integers in the bits of doubles, with the lowest for NA.
    if "integer64" in value.attribute("class") and "integer64" not in vector.attribute("class"):
        integers = vector.items.view(np.int64)
        return RValue(np.where(integers == -(2**63), np.nan, integers), attributes, "number")
    return value


def _as_character(numbers: RValue) -> RValue:
    def compute() -> list[str | None]:
        return [None if math.isnan(number) else f"{number:.15g}" for number in numbers.items]

    return RValue(Deferred(numbers.length, compute), kind="text")
