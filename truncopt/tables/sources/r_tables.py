"""Turn an R data frame, matrix or time series into named columns."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import TruncOptError
from .. import limits
from ..cells import as_text
from ..dates import is_date
from ..options import Options
from ..sheet import Column, Floats, Sheet, named_columns
from .declared import DATE_FORMATS, warn_of_value_labels, with_date_format
from .encoding import check_encoding
from .opening import chosen, refuse_on_failure
from .r_files import read_objects
from .r_values import VINE_CLASSES, RValue

# The seconds in one unit of each of R's classes for dates, which count from 1970.
SECONDS = {"Date": 86_400, "POSIXct": 1}
Content = Sequence[str] | Floats

# A time further than this from 1970, some 300,000 years, is taken as missing.
MAX_SECONDS = 1e13


def read_r_table(content: bytes, options: Options) -> Sheet:
    options.refuse("delimiter", "header", "skip", reading="an R file")
    if options.encoding:
        check_encoding(options.encoding)
    table = _chosen_table(read_objects(content, options.encoding), options.sheet)
    with refuse_on_failure(
        "The R object is not a sound table. Save as.data.frame() of it with saveRDS."
    ):
        names, contents, vectors = zip(*_columns(table, ""), strict=True)
        if len(set(map(len, contents))) > 1:
            raise ValueError("its columns differ in length")
        limits.check_cells(len(contents) * len(contents[0]))
        columns = named_columns(names, [cells[: options.rows] for cells in contents])
        dates = _row_dates(table, len(contents[0]))
        columns = list(map(_with_format, map(_with_order, columns, vectors), vectors))
    labelled = zip(columns, map(_has_value_labels, vectors), strict=True)
    warn_of_value_labels([column.name for column, has_labels in labelled if has_labels])
    return Sheet(columns, dates=dates and dates[: options.rows])


def _with_format(column: Column, vector: RValue) -> Column:
    """Apply the display format that haven keeps from SPSS, SAS or Stata."""
    for program in DATE_FORMATS:
        for display_format in vector.attribute(f"format.{program.lower()}"):
            column = with_date_format(column, program, str(display_format))
    return column


def _has_value_labels(vector: RValue) -> bool:
    """Whether numbers have value labels, as the packages haven and foreign keep them."""
    labels = vector.attribute("labels") or vector.attribute("value.labels")
    return bool(labels) and vector.kind == "number" and "factor" not in vector.attribute("class")


def _with_order(column: Column, vector: RValue) -> Column:
    """Mark a factor's column as ordered, with its levels, or as unordered."""
    classes = vector.attribute("class")
    if "ordered" in classes:
        return replace(column, order=tuple(label or "" for label in vector.attribute("levels")))
    return replace(column, unordered="factor" in classes)


def _chosen_table(objects: dict[str, RValue], asked: str | None) -> RValue:
    """The table that was asked for, or else the first. The members of a list count as well."""
    tables = {name: value for name, value in objects.items() if _is_table(value)}
    # A fitted model holds tables of its own, which are seldom meant if the file has others.
    in_models: dict[str, RValue] = {}
    for name, value in objects.items():
        classes = value.attribute("class")
        for own, member in {} if _is_table(value) else value.members.items():
            is_part_of_vine = VINE_CLASSES.intersection(classes) and not _is_kept_data(own, member)
            if _is_table(member) and not is_part_of_vine:
                (in_models if classes else tables)[f"{name}${own}".lstrip("$")] = member
    if asked is not None or not tables:
        tables |= in_models
    if not tables:
        values = [each for value in objects.values() for each in (value, *value.members.values())]
        model = any(VINE_CLASSES.intersection(value.attribute("class")) for value in values)
        way_out = "A model goes to `truncopt import`" if model else "Save one with saveRDS"
        raise TruncOptError(f"The R file holds no data frame or matrix. {way_out}.")
    return tables[chosen("table", list(tables), asked)]


def _is_kept_data(name: str, member: RValue) -> bool:
    """Whether this is the table that rvinecopulib keeps in a model, and not its row of NA."""
    return name == "data" and member.kind != "logical"


def _is_table(value: RValue) -> bool:
    """Whether it is a matrix, a data frame, or a named list of vectors of one length."""
    if value.kind != "list":
        return len(value.attribute("dim")) == 2
    plain = not value.attribute("class") and len(value.members) > 1
    lengths = {
        m.length if m.kind not in ("", "list") and "dim" not in m.attributes else 0
        for m in value.items
    }
    return "data.frame" in value.attribute("class") or (
        plain and len(lengths) == 1 and min(lengths) > 1
    )


def _columns(value: RValue, name: str) -> Iterator[tuple[str, Content, RValue]]:
    """Each column's name, content and R vector. A column that is itself a table is flattened."""
    if not _is_table(value):
        yield name, _content(value), value
    elif value.kind == "list":
        for own, member in zip(value.attribute("names"), value.items, strict=True):
            yield from _columns(member, f"{name} {own or ''}".strip())
    else:
        rows, count = map(int, value.attribute("dim"))
        limits.check_cells(max(rows, 1) * count)
        cells, own_names = _content(value), _dimension_names(value, 1)
        for at in range(count):
            if own_names:
                own = own_names[at] or ""
            elif name:
                own = str(at + 1)
            else:
                own = ""
            yield f"{name} {own}".strip(), cells[at * rows : (at + 1) * rows], RValue()


def _content(value: RValue) -> Content:
    """A vector's values as numbers or text. The missing codes of an SPSS import become gaps."""
    classes = value.attribute("class")
    if value.kind == "list":  # a list column is reported as text, and left out
        return ["list"] * len(value.attribute("row.names") or _items_by_row(value))
    if value.kind == "text":
        codes = {None, *value.attribute("na_values")}
        return ["" if text in codes else text for text in value.items]
    if "factor" in classes or value.kind == "logical":
        labels = ["", *value.attribute("levels")] if "factor" in classes else ["false", "true"]
        return ["" if math.isnan(code) else labels[int(code)] or "" for code in value.items]
    if unit := next((SECONDS[name] for name in classes if name in SECONDS), None):
        return _dates(value.items * unit)
    numbers: Floats = value.items
    missing = np.isin(numbers, value.attribute("na_values"))
    if bounds := value.attribute("na_range"):
        missing |= (bounds[0] <= numbers) & (numbers <= bounds[-1])
    return np.where(missing, np.nan, numbers)


def _items_by_row(value: RValue) -> Any:
    """A sequence with one item for each row of a list column. POSIXlt is a list of fields."""
    return value.items[0].items if "POSIXlt" in value.attribute("class") else value.items


def _dates(seconds: Floats) -> list[str]:
    """Seconds since 1970 as dates in UTC, with the time of day unless that is midnight."""
    known = np.abs(seconds) < MAX_SECONDS
    texts = np.where(known, seconds, 0).round().astype(np.int64).astype("M8[s]").astype(str)
    return [
        t.replace("T", " ").removesuffix(" 00:00:00") for t in np.where(known, texts, "").tolist()
    ]


def _dimension_names(value: RValue, axis: int) -> list[Any]:
    """The names of a matrix's rows (axis 0) or columns (axis 1), if it has any."""
    both = value.attribute("dimnames")
    return list(both[axis].items or ()) if both else []


def _row_dates(table: RValue, rows: int) -> Sequence[str] | None:
    """The index of an xts, zoo or ts object, or row names that are dates."""
    if (index := table.attributes.get("index")) and index.kind == "number":
        labels = (
            _dates(index.items)
            if "xts" in table.attribute("class")
            else Column("", _content(index)).texts
        )
    elif timing := table.attribute("tsp"):
        start, frequency = timing[0], timing[2]
        labels = [as_text(round(start + row / frequency, 3)) for row in range(rows)]
    else:
        labels = _dimension_names(table, 0) or table.attribute("row.names")
        if not all(isinstance(label, str) and is_date(label) for label in labels):
            return None
    return labels if len(labels) == rows else None
