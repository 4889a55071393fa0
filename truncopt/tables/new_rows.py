"""Read rows that each get an answer of their own, as a run read its table.

Unlike a table that is ranked, these may be a single row, lack columns or be constant. No row is
left out, and a value that cannot occur spoils only its own row.
"""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._support.arrays import Flags, Floats
from ..errors import TruncOptError, quoted, warn
from ..settings import Settings, missing_codes
from .as_fitted import shared_transform
from .cells import BOOLEANS, as_text
from .columns.calendar import find_calendar
from .columns.changes import changes, consecutive_rows
from .columns.gaps import warn_of_codes
from .columns.numbers import Parser
from .columns.pivot import pivoted
from .columns.series import series_keys
from .columns.variables import check_names, find_column, na_by_column, report_words
from .options import Options, checked_options
from .reading import code_applies, load_sheet
from .sheet import Column, Sheet, clean_name

# A number that loses nothing by being read as one, unlike the identifier 007.
PLAIN_NUMBER = re.compile(r"|-?(0|[1-9]\d{0,14})(\.\d+)?([eE][-+]?\d+)?")
Labels = Mapping[str, Sequence[Any]]


@dataclass(frozen=True)
class NewRows:
    """Each variable's values, with NaN in gaps and infinity for a value that cannot occur.

    `table` is the whole input with its index, and `sources` names each variable's column in it.
    `undefined` marks the rows that have no change, since no row comes before them.
    `truths` has the table's own words for 0 and 1 in each column of yes and no.
    """

    values: dict[str, Floats]
    table: pd.DataFrame
    sources: dict[str, Any]
    undefined: Flags
    truths: dict[str, tuple[Any, Any]]
    transform: str | None
    index_is_in_table: bool


def read_new_rows(
    data: Any,
    variables: Sequence[str],
    run: Settings | None,
    reading: Mapping[str, Any],
    labels: Labels,
    *,
    ignored: Collection[str] = (),
) -> NewRows:
    """Read with the transform, pivot and codes for missing values of the `run`, if one is given.

    An ordered category's values become positions among its `labels`. The `ignored` variables are
    not read, and a variable without a column is missing in every row.
    """
    transform = reading.get("transform") or (shared_transform([run]) if run else None)
    options = checked_options({**reading, "transform": transform})
    if isinstance(data, Mapping) and data and all(map(pd.api.types.is_scalar, data.values())):
        data = pd.DataFrame([data])
    elif isinstance(data, pd.Series):
        data = data.to_frame().T.infer_objects()
    sheet, options = _wide_sheet(data, variables, run, options)
    if not sheet.columns or not (size := len(sheet.columns[0].content)):
        raise TruncOptError("The table has no rows. Bring at least one.")
    columns = _columns(sheet, [name for name in variables if name not in ignored], options)
    parser, na = Parser(sheet, options.decimal), na_by_column(sheet, options.na)
    values = {
        name: _values(parser, column, na[None] + na[column.name], labels.get(name, ()), options)
        for name, column in columns.items()
    }
    warn_of_codes({name: column[np.isfinite(column)] for name, column in values.items()})
    undefined = np.zeros(size, bool)
    if options.transform:
        values, undefined = _changes(sheet, values, options.transform)
    table = _whole_table(data, sheet, options)
    places = {name: sheet.columns.index(column) for name, column in columns.items()}
    truths = {
        name: words
        for name, place in places.items()
        if not (labels.get(name) or options.transform)
        and (words := _truth_words(table.iloc[:, place], values[name]))
    }
    return NewRows(
        {name: values.get(name, np.full(size, np.nan)) for name in variables},
        table,
        {name: table.columns[place] for name, place in places.items()},
        undefined,
        truths,
        options.transform,
        index_is_in_table=options.pivot is None and not isinstance(data, pd.DataFrame),
    )


def _wide_sheet(
    data: Any, variables: Sequence[str], run: Settings | None, options: Options
) -> tuple[Sheet, Options]:
    usual = [] if run is None or "" in options.na else dict.fromkeys(missing_codes(run))
    codes, pivot = [code for code in usual if code not in options.na], run.pivot if run else None
    grouped = bool(options.pivot or pivot)
    sheet = load_sheet(
        data, replace(options, na=(*options.na, *codes)), grouped=grouped, expected=variables
    )
    present = {column.name for column in (*sheet.columns, *sheet.index)}
    is_long = pivot in present and not present.issuperset(variables)
    if codes := [c for c in codes if code_applies(c, {*present, *(variables if is_long else ())})]:
        warn(f"Took {quoted(codes)} as missing, as the fit did. `--na ''` turns that off.")
        options = replace(options, na=(*options.na, *codes))
    if options.pivot is None and is_long:
        options = replace(options, pivot=pivot)
    unnamed = not any(column.named for column in sheet.columns) and not present >= set(variables)
    if unnamed and isinstance(data, np.ndarray) and len(sheet.columns) == len(variables):
        named = [replace(c, name=name) for c, name in zip(sheet.columns, variables, strict=True)]
        sheet = replace(sheet, columns=named)
    return pivoted(sheet, options, None, None)


def _columns(sheet: Sheet, variables: Sequence[str], options: Options) -> dict[str, Column]:
    """The variables' columns. One that the options leave out is missing, without a warning."""
    chosen, excluded = (
        {find_column(sheet, name).name for name in names}
        for names in (options.columns, options.exclude)
    )
    present = {column.name: column for column in sheet.columns}
    wanted = [name for name in variables if clean_name(name) in (chosen or {clean_name(name)})]
    wanted = [name for name in wanted if clean_name(name) not in excluded]
    found = {name: present[clean_name(name)] for name in wanted if clean_name(name) in present}
    if not found:
        raise TruncOptError(
            f"The table has none of the columns {quoted(variables)}. Its own are {quoted(present)}."
        )
    if absent := [name for name in wanted if name not in found]:
        warn(f"The table has no column {quoted(absent)}, which counts as missing in every row.")
    check_names(sheet, list(found.values()))
    return found


def _values(
    parser: Parser, column: Column, na: Sequence[str], labels: Sequence[Any], options: Options
) -> Floats:
    if labels:
        column = replace(column, content=column.texts, order=tuple(map(as_text, labels)))
    elif column.order and not all(map(PLAIN_NUMBER.fullmatch, column.order)):
        raise TruncOptError(
            f"{column.name!r} is an ordered category, and its margin has no labels. Give the "
            "table of the fit with `--margins`."
        )
    else:
        column = replace(column, order=())
    parsed = parser.parse(column, na)
    if not parsed.words:
        return parsed.values
    values, texts = parsed.values.copy(), column.texts
    words = [texts[row].strip() for row in parsed.words]
    # A few rows may all say "yes", where a whole table would have "no" too.
    truths = next((kind for kind in BOOLEANS if {w.casefold() for w in words} <= set(kind)), None)
    if labels:
        places = {label: place for place, label in enumerate(column.order)}
        values[parsed.words] = [places.get(word, np.inf) for word in words]
    elif truths and not parsed.count:
        values[parsed.words] = [truths[word.casefold()] for word in words]
    else:
        distinct = list(dict.fromkeys(words))
        report_words(parser.sheet, column, parsed, distinct, tolerated=options.missing == "drop")
    return values


def _truth_words(cells: "pd.Series[Any]", values: Floats) -> tuple[Any, Any] | None:
    """How a column writes no and yes, or None if it holds numbers."""
    known = cells[~np.isnan(values)]
    if isinstance(first := next(iter(known), None), bool | np.bool_):
        return False, True
    kind = next((kind for kind in BOOLEANS if str(first).strip().casefold() in kind), None)
    if kind is None:
        return None
    written = {value: word for word, value in kind.items()}
    written |= dict(zip(values[~np.isnan(values)], known, strict=True))
    return written[0], written[1]


def _changes(
    sheet: Sheet, values: Mapping[str, Floats], kind: str
) -> tuple[dict[str, Floats], Flags]:
    """Each change stands in the later of its two rows. The rows without one are marked."""
    size, calendar = len(sheet.columns[0].content), find_calendar(sheet)
    keys = [column.texts for column in series_keys(sheet, calendar, None)]
    later, earlier = pairs = consecutive_rows(size, calendar.stamps, keys)
    if not len(later):
        raise TruncOptError(
            f"One row has no {kind}. Add the row before it, or use `--transform none` if it holds "
            "them already."
        )
    found = {}
    for name, column in values.items():
        invalid = np.isinf(column) | ((column <= 0) & (kind == "log-returns"))
        if 2 * np.count_nonzero(invalid) < np.count_nonzero(~np.isnan(column)) / 2:
            column = np.where(invalid, np.nan, column)  # More of them suggest the wrong transform.
        found[name] = np.full(size, np.nan)
        found[name][later] = changes(sheet, name, column, kind, pairs)
        found[name][later[invalid[later] | invalid[earlier]]] = np.inf
    return found, ~np.isin(np.arange(size), later)


def _whole_table(data: Any, sheet: Sheet, options: Options) -> pd.DataFrame:
    """A DataFrame keeps its index. A file's rows go by their dates, or else count from 1."""
    if isinstance(data, pd.DataFrame) and options.pivot is None:
        return data.iloc[: options.rows]
    table = pd.DataFrame(dict(enumerate(map(_as_written, sheet.columns))))
    table.columns = pd.Index([column.name for column in sheet.columns])
    if dates := find_calendar(sheet).dates:
        table.index = pd.Index([date.strip() for date in dates], name="date")
    elif isinstance(data, str | os.PathLike):
        table.index = pd.RangeIndex(1, len(table) + 1, name="row")
    return table


def _as_written(column: Column) -> Any:
    cells = column.content
    if isinstance(cells, np.ndarray) or not all(map(PLAIN_NUMBER.fullmatch, cells)):
        return cells
    return np.array([float(cell or "nan") for cell in cells])
