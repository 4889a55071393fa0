"""Parse conditions and events, written as text such as "flow>q0.99" or given as a mapping."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

from ..errors import TruncOptError, unknown

Conditions = Mapping[str, Any] | Iterable[str] | str | None
NAME_RELATION_VALUE = re.compile(r"(.*?)\s*(<=|>=|==|[<>=])\s*([^<>=]*?)\s*", re.DOTALL)
RELATION_VALUE = re.compile(r"\s*(<=|>=|==|[<>=])\s*(.*?)\s*", re.DOTALL)


class Condition(NamedTuple):
    """A comparison of a variable with a value, which is a number, a quantile or a label.

    Only the variable's margin can tell which, since a category may be called "Q1" or "4".
    """

    name: str
    relation: str  # =, <, >, <= or >=
    value: Any

    def __str__(self) -> str:
        number, is_quantile = self.as_number()
        if math.isnan(number):
            return f"{self.name}{self.relation}{self.value}"
        prefix = "q" if is_quantile else ""
        return f"{self.name}{self.relation}{prefix}{number:.12g}"

    def as_number(self) -> tuple[float, bool]:
        """Return the value as a number, or NaN, and whether it is the probability of a quantile."""
        is_quantile = isinstance(self.value, str) and self.value[:1] in ("q", "Q")
        try:
            number = float(self.value[1:] if is_quantile else self.value)
        except (TypeError, ValueError):
            return math.nan, False
        if not math.isfinite(number) or (is_quantile and not 0 < number < 1):
            return math.nan, False
        return number, is_quantile


def parse_conditions(conditions: Conditions, known: Collection[str]) -> list[list[Condition]]:
    """Return a list for each condition as it was written, since a range gives two comparisons.

    >>> found = parse_conditions({"a": (1, "q0.9"), "b": 2}, "ab") + parse_conditions("a<=3", "a")
    >>> [list(map(str, comparisons)) for comparisons in found]
    [['a>1', 'a<q0.9'], ['b=2'], ['a<=3']]
    """
    if conditions is None:
        return []
    if isinstance(conditions, Mapping) or hasattr(conditions, "to_dict"):
        found = [_parse_value(name, value) for name, value in dict(conditions).items()]  # type: ignore[arg-type]
    else:
        if isinstance(conditions, str) or not isinstance(conditions, Iterable):
            conditions = [conditions]
        found = [[_parse_text(text, known)] for text in conditions]
    for first, *_ in found:
        if first.name not in known:
            raise unknown("variable", first.name, known)
    return found


def _parse_text(text: object, known: Collection[str]) -> Condition:
    if not isinstance(text, str) or not (match := NAME_RELATION_VALUE.fullmatch(text)):
        raise TruncOptError(
            f"Write a condition as NAME=3.2, NAME<3.2 or NAME>q0.99, not as {text!r}. "
            "A shell needs quotes around it."
        )
    name, relation, value = match.groups()
    if name not in known:  # The last sign may belong to a label, as in "age=<18".
        for start in sorted(filter(text.startswith, known), key=len):
            if rest := RELATION_VALUE.fullmatch(text, len(start)):
                name, (relation, value) = start, rest.groups()
    return Condition(name, relation.replace("==", "="), value)


def _parse_value(name: str, value: Any) -> list[Condition]:
    """Parse one entry of a mapping, which is an exact value or a range (low, high)."""
    if not isinstance(value, tuple | list):
        return [Condition(name, "=", value)]
    found = []
    if len(value) == 2:
        low, high = value
        if low not in (None, -math.inf):
            found.append(Condition(name, ">", low))
        if high not in (None, math.inf):
            found.append(Condition(name, "<", high))
    if not found:
        raise TruncOptError(f"Write the range of {name!r} as (low, high), with one None at most.")
    return found
