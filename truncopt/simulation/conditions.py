"""Conditions and events, as users write them."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

from ..errors import TruncOptError, unknown

Conditions = Mapping[str, Any] | Iterable[str] | str | None
WRITTEN = re.compile(r"(.*?)\s*(<=|>=|==|[<>=])\s*([^<>=]*?)\s*", re.DOTALL)


class Condition(NamedTuple):
    name: str
    relation: str  # =, <, >, <= or >=
    number: float
    is_quantile: bool = False

    def __str__(self) -> str:
        return f"{self.name}{self.relation}{'q' * self.is_quantile}{self.number:.12g}"


def parsed(conditions: Conditions, known: Collection[str]) -> list[list[Condition]]:
    """One list for each that was written, since a range has two ends.

    >>> [list(map(str, c)) for c in parsed({"a": (1, "q0.9"), "b": 2}, "ab") + parsed("a<=3", "a")]
    [['a>1', 'a<q0.9'], ['b=2'], ['a<=3']]
    """
    if conditions is None:
        return []
    if isinstance(conditions, Mapping) or hasattr(conditions, "to_dict"):
        found = [_of_value(name, value) for name, value in dict(conditions).items()]  # type: ignore[arg-type]
    else:
        several = isinstance(conditions, Iterable) and not isinstance(conditions, str)
        found = [[_of_text(text)] for text in (conditions if several else [conditions])]
    for first, *_ in found:
        if first.name not in known:
            raise unknown("variable", first.name, known)
    return found


def _of_text(text: object) -> Condition:
    if not isinstance(text, str) or not (match := WRITTEN.fullmatch(text)):
        raise TruncOptError(
            f"Write a condition as NAME=3.2, NAME<3.2 or NAME>q0.99, not as {text!r}. "
            "A shell needs quotes around it."
        )
    return _condition(match[1], match[2].replace("==", "="), match[3])


def _of_value(name: str, value: Any) -> list[Condition]:
    if not isinstance(value, tuple | list):
        return [_condition(name, "=", value)]
    ends = zip("><", value, (-math.inf, math.inf), strict=False)
    found = [_condition(name, sign, end) for sign, end, far in ends if end not in (None, far)]
    if len(value) != 2 or not found:
        raise TruncOptError(f"Write the range of {name!r} as (low, high), with one None at most.")
    return found


def _condition(name: str, relation: str, value: Any) -> Condition:
    is_quantile = isinstance(value, str) and value[:1] in ("q", "Q")
    try:
        number = float(value[is_quantile:] if isinstance(value, str) else value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number) or (is_quantile and not 0 < number < 1):
        raise TruncOptError(
            f"The condition on {name!r} needs a number with a decimal point, such as 3.2, or a "
            f"quantile between 0 and 1, such as q0.99, not {value!r}."
        )
    return Condition(name, relation, number, is_quantile)
