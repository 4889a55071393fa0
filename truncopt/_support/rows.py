"""Tabular answers: a list of records that also prints as a table and converts to a DataFrame."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from html import escape
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    import pandas as pd

Row = TypeVar("Row")
COUNTS = ("parameters", "effective rows", "effective_rows")  # fractions, for `tll` and weights
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def plain(value: Any) -> Any:
    """Turn records into the dicts and lists that JSON holds."""
    if value is None or isinstance(value, str | int | float):
        return value
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def cell(value: Any, heading: str = "") -> str:
    """A value as people read it in a table."""
    if heading in COUNTS and isinstance(value, float):
        return f"{value:.1f}".removesuffix(".0")
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.2e}" if 0 < abs(value) < 1e-4 else f"{value:.4f}"
    if isinstance(value, Mapping):
        return ", ".join(f"{key}={cell(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(cell(item) for item in value)
    return str(value)


def shown_parameters(copula: Any) -> tuple[float, ...] | None:
    """Those of `tll` are a grid, which no table has room for."""
    return (copula.parameters or None) if copula and copula.family != "tll" else None


def aligned(lines: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def guarded(text: str) -> str:
    """Text for a CSV cell: an apostrophe keeps a spreadsheet from running it as a formula."""
    return "'" + text if text.lstrip("'").startswith(FORMULA_STARTS) else text


def unguarded(text: str) -> str:
    return text.removeprefix("'") if text.lstrip("'").startswith(FORMULA_STARTS) else text


class Rows(list[Row]):
    """A list of dataclasses or dicts with the same fields."""

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(plain(self))

    def _lines(self) -> list[list[str]]:
        records = plain(self)
        shown = getattr(self[0], "_shown", None) or list(records[0])
        return [list(shown), *([cell(record[key], key) for key in shown] for record in records)]

    def __repr__(self) -> str:
        return aligned(self._lines()) if self else "(no rows)"

    def _repr_html_(self) -> str:
        if not self:
            return "<p>(no rows)</p>"
        head, *body = self._lines()
        return f"<table>{_html_row('th', head)}{''.join(_html_row('td', b) for b in body)}</table>"


Part = str | Rows[dict[str, Any]]


class Printable(ABC):
    """An answer made of lines and tables, for the terminal and the notebook alike."""

    @abstractmethod
    def parts(self) -> Sequence[Part]:
        """The sentences and tables, in the order in which they print."""

    def __repr__(self) -> str:
        return "\n".join(p if isinstance(p, str) else f"{p!r}\n" for p in self.parts()).rstrip()

    def _repr_html_(self) -> str:
        return "".join(
            f"<p>{escape(part)}</p>" if isinstance(part, str) else part._repr_html_()
            for part in self.parts()
        )


def _html_row(tag: str, texts: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"
