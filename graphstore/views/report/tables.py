"""Turn rows of results into the tables that the report's template lays out."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

Section = dict[str, Any]
# The most rows in one of the long tables. It limits the size of the page.
MOST_LISTED = 2000


def table(rows: Iterable[Mapping[str, Any]]) -> Section:
    """Build a table, without the columns that are None throughout."""
    lines = list(rows)
    keys = dict.fromkeys(key for line in lines for key in line)
    known = [key for key in keys if any(line[key] is not None for line in lines)]
    numeric = [key for key in known if any(type(line[key]) in (int, float) for line in lines)]
    return {"columns": known, "numeric": numeric, "lines": lines}


def titled_tables(lists: Mapping[str, Sequence[Any]]) -> list[Section]:
    """Build a collapsible table from each list of mappings or dataclasses that is not empty."""
    return [
        table(row if isinstance(row, Mapping) else vars(row) for row in rows[:MOST_LISTED])
        | {"title": title, "count": len(rows)}
        for title, rows in lists.items()
        if rows
    ]
