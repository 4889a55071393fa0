"""Tables of results, which print in a terminal or a notebook and convert to a DataFrame."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from html import escape
from typing import TYPE_CHECKING, Any, SupportsIndex, TypeVar, overload

from . import latex

if TYPE_CHECKING:
    import pandas as pd

Row = TypeVar("Row")
# Columns of counts, which are fractional with `tll` and with observation weights.
COUNTS = ("parameters", "effective rows", "effective_rows")
# Columns whose values are often small, so that four decimals would leave one or two digits.
CHANCES = ("probability", "standard_error", "lowest", "highest")
# A spreadsheet runs a cell that starts with one of these as a formula.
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
    """Format a value for a table that people read."""
    if heading in COUNTS and isinstance(value, float):
        return f"{value:.1f}".removesuffix(".0")
    if heading in CHANCES and isinstance(value, float) and 0 < abs(value) < 0.01:
        return f"{value:.2e}"
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.2e}" if 0 < abs(value) < 1e-4 else f"{value:.4f}"
    if isinstance(value, Mapping):
        return ", ".join(f"{key}={cell(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_list_item, value))
    return str(value)


def _list_item(value: Any) -> str:
    """A pair or a set within a list keeps its parentheses, as in (a, b), (c, d)."""
    return f"({cell(value)})" if isinstance(value, list | tuple) else cell(value)


def shown_parameters(copula: Any) -> tuple[float, ...] | None:
    """A pair copula's parameters, or None if it has none or they are the grid of `tll`."""
    if copula is None or copula.family == "tll" or not copula.parameters:
        return None
    return tuple(copula.parameters)


def aligned(lines: list[list[str]]) -> str:
    """Lay out rows of texts in left-aligned columns."""
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def guarded(text: str) -> str:
    """Text for a CSV cell: an apostrophe keeps a spreadsheet from running it as a formula."""
    return "'" + text if text.lstrip("'").startswith(FORMULA_STARTS) else text


def unguarded(text: str) -> str:
    """Remove the apostrophe that `guarded` added."""
    return text.removeprefix("'") if text.lstrip("'").startswith(FORMULA_STARTS) else text


def as_latex(records: Sequence[Mapping[str, Any]]) -> str:
    """A LaTeX table of records, with their keys as the headings. No records give no table."""
    if not records:
        return ""
    keys = list(records[0])
    numeric = [any(_is_number(record.get(key)) for record in records) for key in keys]
    lines = (latex.row(_latex_cell(record.get(key), key) for key in keys) for record in records)
    return latex.start(numeric, keys) + "".join(lines) + latex.END


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _latex_cell(value: Any, heading: str = "") -> str:
    if value is None:
        return ""
    if _is_number(value):
        return latex.number(cell(value, heading))
    if isinstance(value, list | tuple) and all(map(_is_number, value)):
        return ", ".join(map(_latex_cell, value))
    return latex.escaped(cell(value))


class Rows(list[Row]):
    """A table of results: a list of records with the same fields, which prints as a table.

    A slice of it is such a table too.
    """

    @overload
    def __getitem__(self, index: SupportsIndex) -> Row: ...

    @overload
    def __getitem__(self, index: slice) -> "Rows[Row]": ...

    def __getitem__(self, index: SupportsIndex | slice) -> "Row | Rows[Row]":
        if isinstance(index, slice):
            # A slice is a plain table, since a subclass's summary describes all of its rows.
            return Rows(super().__getitem__(index))
        return super().__getitem__(index)

    def to_frame(self) -> "pd.DataFrame":
        """Convert the table to pandas.

        Returns
        -------
        DataFrame
            One row for each record, and one column for each field.

        Examples
        --------
        >>> fit.summary()[:1].to_frame().shape
        (1, 6)
        """
        import pandas as pd

        return pd.DataFrame(plain(self))

    def to_latex(self) -> str:
        """Write the table for LaTeX, with all names escaped.

        Returns
        -------
        str
            A `tabular` environment that needs no package, with one column for each field.

        Examples
        --------
        >>> "level & trees & weight" in fit.summary().to_latex()
        True
        """
        return as_latex(plain(self))

    def _lines(self) -> list[list[str]]:
        """The headings and the cells. A record's class may choose the columns in `_shown`."""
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


def without_empty_columns(records: Sequence[Mapping[str, Any]]) -> Rows[dict[str, Any]]:
    """A table of the records, without the keys that are None in all of them."""
    filled = {key for record in records for key, value in record.items() if value is not None}
    return Rows({key: record[key] for key in record if key in filled} for record in records)


class Printable(ABC):
    """A result that prints as sentences and tables, in a terminal and in a notebook alike."""

    @abstractmethod
    def parts(self) -> Sequence[Part]:
        """Split the result into the sentences and tables that it prints as.

        Returns
        -------
        list of str or Rows
            The parts, in the order in which they print.

        Examples
        --------
        >>> fit.independent("rain", "soil").parts()[0].startswith("No")
        True
        """

    def __repr__(self) -> str:
        return "\n".join(p if isinstance(p, str) else f"{p!r}\n" for p in self.parts()).rstrip()

    def _repr_html_(self) -> str:
        return "".join(
            f"<p>{escape(part)}</p>" if isinstance(part, str) else part._repr_html_()
            for part in self.parts()
        )


def _html_row(tag: str, texts: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"
