"""Conditions and events, as users write them."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

from ..errors import TruncOptError, unknown

Conditions = Mapping[str, Any] | Iterable[str] | str | None
WRITTEN = re.compile(r"(.*?)\s*(<=|>=|==|[<>=])\s*([^<>=]*?)\s*", re.DOTALL)
AFTER_NAME = re.compile(r"\s*(<=|>=|==|[<>=])\s*(.*?)\s*", re.DOTALL)


class Condition(NamedTuple):
    """A comparison of a variable with a value, which is a number, a quantile or a label.

    Only the variable's margin can tell which, since a category may be called "Q1" or "4".
    """

    name: str
    relation: str  # =, <, >, <= or >=
    value: Any

    def __str__(self) -> str:
        number, is_quantile = self.as_number()
        shown = self.value if math.isnan(number) else f"{'q' * is_quantile}{number:.12g}"
        return f"{self.name}{self.relation}{shown}"

    def as_number(self) -> tuple[float, bool]:
        """The value as a number, or NaN, and whether that is the probability of a quantile."""
        is_quantile = isinstance(self.value, str) and self.value[:1] in ("q", "Q")
        try:
            number = float(self.value[1:] if is_quantile else self.value)
        except (TypeError, ValueError):
            return math.nan, False
        if not math.isfinite(number) or (is_quantile and not 0 < number < 1):
            return math.nan, False
        return number, is_quantile


def parse_conditions(conditions: Conditions, known: Collection[str]) -> list[list[Condition]]:
    """One list for each that was written, since a range has two ends.

    >>> [list(map(str, c)) for c in parse_conditions({"a": (1, "q0.9"), "b": 2}, "ab") + parse_conditions("a<=3", "a")]
    [['a>1', 'a<q0.9'], ['b=2'], ['a<=3']]
    """
    if conditions is None:
        return []
    if isinstance(conditions, Mapping) or hasattr(conditions, "to_dict"):
        found = [_of_value(name, value) for name, value in dict(conditions).items()]  # type: ignore[arg-type]
    else:
        several = isinstance(conditions, Iterable) and not isinstance(conditions, str)
        found = [[_of_text(text, known)] for text in (conditions if several else [conditions])]
    for first, *_ in found:
        if first.name not in known:
            raise unknown("variable", first.name, known)
    return found


def _of_text(text: object, known: Collection[str]) -> Condition:
    if not isinstance(text, str) or not (match := WRITTEN.fullmatch(text)):
        raise TruncOptError(
            f"Write a condition as NAME=3.2, NAME<3.2 or NAME>q0.99, not as {text!r}. "
            "A shell needs quotes around it."
        )
    name, relation, value = match.groups()
    if name not in known:  # The last sign may belong to a label, as in "age=<18".
        for start in sorted(filter(text.startswith, known), key=len):
            if rest := AFTER_NAME.fullmatch(text, len(start)):
                name, (relation, value) = start, rest.groups()
    return Condition(name, relation.replace("==", "="), value)


def _of_value(name: str, value: Any) -> list[Condition]:
    if not isinstance(value, tuple | list):
        return [Condition(name, "=", value)]
    ends = zip("><", value, (-math.inf, math.inf), strict=False)
    found = [Condition(name, sign, end) for sign, end, far in ends if end not in (None, far)]
    if len(value) != 2 or not found:
        raise TruncOptError(f"Write the range of {name!r} as (low, high), with one None at most.")
    return found
