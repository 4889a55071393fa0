"""Dataclasses from JSON that nobody vouches for. An error names the place at fault."""

from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from types import UnionType
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

from truncopt import TruncOptError

from ..records import UNSTORABLE

Value = TypeVar("Value")
EXPECTED = {str: "valid text", int: "a whole number", float: "a number", bool: "true or false"}


def decode(kind: type[Value], value: Any) -> Value:
    return cast(Value, _decode(kind, value, ""))


def _decode(kind: Any, value: Any, place: str) -> Any:
    if kind in EXPECTED:
        return _scalar(kind, value, place)
    if is_dataclass(kind):
        return _dataclass(kind, value, place)
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is UnionType:  # always "X | None"
        return None if value is None else _decode(arguments[0], value, place)
    if origin is dict:
        _require(isinstance(value, dict), place, "an object")
        return {key: _decode(arguments[1], item, place) for key, item in value.items()}
    _require(isinstance(value, list), place, "a list")
    if arguments[-1] is not ...:
        _require(len(value) == len(arguments), place, f"a list of {len(arguments)}")
    return tuple(_decode(arguments[0], item, f"{place}[{i}]") for i, item in enumerate(value))


def _scalar(kind: Any, value: Any, place: str) -> Any:
    if type(value) is int:
        sound = kind in (int, float) and -(2**63) <= value < 2**63
    else:
        sound = type(value) is kind and not (isinstance(value, str) and UNSTORABLE.search(value))
    _require(sound, place, EXPECTED[kind])
    return kind(value)


def _dataclass(kind: Any, value: Any, place: str) -> Any:
    _require(isinstance(value, dict), place, "an object")
    hints, required = _layout(kind)
    prefix = place and place + "."
    if extra := value.keys() - hints.keys():
        raise TruncOptError(f"{prefix + min(extra)[:40]!r} is not a known field")
    if absent := required - value.keys():
        raise TruncOptError(f"{prefix + min(absent)!r} is missing")
    return kind(**{key: _decode(hints[key], item, prefix + key) for key, item in value.items()})


@cache
def _layout(kind: Any) -> tuple[dict[str, Any], set[str]]:
    hints = get_type_hints(kind)
    required = {field.name for field in fields(kind) if field.default is MISSING}
    return {field.name: hints[field.name] for field in fields(kind)}, required


def _require(holds: object, place: str, expected: str) -> None:
    if not holds:
        raise TruncOptError(f"{repr(place) if place else 'it'} must be {expected}")
