"""Build dataclasses from untrusted JSON, checking each value against its field's type."""

from collections.abc import Callable
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

from truncopt import TruncOptError

from ..records import UNSTORABLE

Value = TypeVar("Value")
Decoder = Callable[[Any], Any]
EXPECTED = {str: "valid text", int: "a whole number", float: "a number", bool: "true or false"}


class InvalidValue(Exception):
    """A value has the wrong type.

    Its path, `place`, is built while the exception propagates, so valid values cost nothing extra.
    """

    def __init__(self, problem: str, place: str = "") -> None:
        self.problem, self.place = problem, place

    def within(self, place: str) -> "InvalidValue":
        return InvalidValue(self.problem, place + self.place)


def decode(kind: type[Value], value: Any) -> Value:
    """Convert parsed JSON to the type `kind`, or raise an error that names the faulty field."""
    try:
        return cast(Value, _decoder(kind)(value))  # type: ignore[arg-type]
    except InvalidValue as error:
        place = repr(error.place.removeprefix(".")[:60]) if error.place else "it"
        raise TruncOptError(f"{place} {error.problem}") from None


@cache
def _decoder(kind: Any) -> Decoder:
    """Build the function that checks and converts values of one annotated type."""
    if kind in EXPECTED:
        return _scalar(kind)
    if is_dataclass(kind):
        return _dataclass(kind)
    origin, arguments = get_origin(kind), get_args(kind)
    item = _decoder(arguments[1] if origin is dict else arguments[0])
    if origin is UnionType:  # always "X | None"
        return lambda value: None if value is None else item(value)
    if origin is dict:
        return lambda value: {key: item(each) for key, each in _an_object(value).items()}
    return _tuple(item, None if arguments[-1] is ... else len(arguments))


def _scalar(kind: Any) -> Decoder:
    def decoded(value: Any) -> Any:
        if type(value) is int:
            if kind in (int, float) and -(2**63) <= value < 2**63:
                return kind(value)
        elif isinstance(value, kind) and (kind is not str or not UNSTORABLE.search(value)):
            return value
        raise InvalidValue(f"must be {EXPECTED[kind]}")

    return decoded


def _tuple(item: Decoder, length: int | None) -> Decoder:
    of_texts = item is _decoder(str)

    def decoded(value: Any) -> Any:
        if type(value) is not list:
            raise InvalidValue("must be a list")
        if length is not None and len(value) != length:
            raise InvalidValue(f"must be a list of {length}")
        if of_texts:
            try:
                if not UNSTORABLE.search("".join(value)):
                    return tuple(value)
            except TypeError:
                pass  # the loop finds the place
        items: list[Any] = []
        try:
            items.extend(map(item, value))
        except InvalidValue as error:
            raise error.within(f"[{len(items)}]") from None
        return tuple(items)

    return decoded


def _dataclass(kind: Any) -> Decoder:
    hints = get_type_hints(kind)
    decoders = {field.name: _decoder(hints[field.name]) for field in fields(kind)}
    # A float or None needs neither a check nor a conversion, if its field allows that type.
    accepted_types = {
        name: {float, NoneType} & {hint, *(get_args(hint) if isinstance(hint, UnionType) else ())}
        for name, hint in hints.items()
    }
    required = {field.name for field in fields(kind) if field.default is MISSING}

    def decoded(value: Any) -> Any:
        if _an_object(value).keys() != decoders.keys():
            if extra := value.keys() - decoders.keys():
                raise InvalidValue("is not a known field", f".{min(extra)}")
            if absent := required - value.keys():
                raise InvalidValue("is missing", f".{min(absent)}")
        values = dict(value)
        for key, item in value.items():
            try:
                if type(item) not in accepted_types[key]:
                    values[key] = decoders[key](item)
            except InvalidValue as error:
                raise error.within(f".{key}") from None
        return kind(**values)

    return decoded


def _an_object(value: Any) -> dict[str, Any]:
    if type(value) is not dict:
        raise InvalidValue("must be an object")
    return value
