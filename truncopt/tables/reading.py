"""The steps from a user's input to a clean table. Files and DataFrames share the later ones."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

from ..errors import TruncOptError, quoted, warn
from .cells import is_number
from .columns.cleaning import Purpose, clean_table
from .columns.pivot import pivoted
from .layout.aligning import to_sheet
from .layout.body import find_table
from .layout.named import plain_table
from .options import Options, ReadOptions, checked_options
from .sheet import Line, Sheet, clean_name
from .sources import arff
from .sources.arrays import read_matlab, read_numpy
from .sources.delimited import split_text
from .sources.encoding import decode
from .sources.files import read_bytes, source_name
from .sources.kinds import kind_of
from .sources.plain_numbers import plain_sheet
from .sources.r_tables import read_r_table
from .sources.workbook import read_workbook
from .table import Table


def read_table(
    data: Any,
    *,
    group: str | None = None,
    weights: str | None = None,
    **reading: Unpack[ReadOptions],
) -> Table:
    """The usable rows of a DataFrame, an array or a file ("-" is standard input), as numbers.

    The columns named `group` and `weights` are no variables, and go to fields of their own.
    """
    options = checked_options(reading)
    sheet = load_sheet(data, options, grouped=bool(group or options.pivot))
    sheet, options = pivoted(sheet, options, group, weights)
    return clean_table(sheet, options, group, weights, "fit")


def read_variables(
    data: Any,
    variables: Sequence[str],
    reading: ReadOptions,
    weights: str | None = None,
    *,
    usual_weights: str | None = None,
    usual_pivot: str | None = None,
    usual_na: Sequence[str] = (),
    group: str | None = None,
    purpose: Purpose = "question",
) -> Table:
    """Read these columns and no others, so that gaps elsewhere cost no rows.

    The usual weights and the usual pivot apply if no others are given and the table has their
    column. The usual codes for missing values are added to those given, unless one of those is
    empty. For a refit, the variables keep the order that they have in the table.
    """
    options = checked_options(reading)
    codes = [] if "" in options.na else [c for c in dict.fromkeys(usual_na) if c not in options.na]
    grouped = bool(group or options.pivot or usual_pivot)
    sheet = load_sheet(data, replace(options, na=(*options.na, *codes)), grouped=grouped)
    present = {column.name for column in (*sheet.columns, *sheet.index)}
    if codes := [code for code in codes if code_applies(code, {*present, *variables})]:
        warn(f"Took {quoted(codes)} as missing, as the fit did. `--na ''` turns that off.")
        options = replace(options, na=(*options.na, *codes))
    if weights is None and usual_weights is not None:
        if clean_name(usual_weights) in present:
            weights = usual_weights
        else:
            warn(f"The table has no column {usual_weights!r}, so its rows weigh the same.")
    if options.pivot is None and usual_pivot in present and not present.issuperset(variables):
        options = replace(options, pivot=usual_pivot)
    sheet, options = pivoted(sheet, options, group, weights)
    chosen = options.columns or variables
    if ruled_out := [name for name in variables if name not in chosen or name in options.exclude]:
        raise TruncOptError(
            f"This needs {quoted(ruled_out)}. Leave out `--columns` and `--exclude`."
        )
    columns = list(dict.fromkeys(variables))
    if purpose == "refit":
        position = {column.name: at for at, column in enumerate(sheet.columns)}
        columns.sort(key=lambda name: position.get(name, 0))
    options = replace(options, columns=tuple(columns), exclude=(), keep=(), fixed_columns=True)
    table = clean_table(sheet, options, group, weights, purpose)
    if lacking := [name for name in variables if name not in table.variables]:
        raise TruncOptError(f"The table has no usable column {quoted(lacking)}. Check the data.")
    return table


def code_applies(code: str, columns: set[str]) -> bool:
    """Whether a code for missing values holds for all columns, or for one of these."""
    column, _, value = code.rpartition("=")
    return not (column and is_number(value)) or clean_name(column) in columns


def load_sheet(
    data: Any, options: Options, *, grouped: bool, expected: Sequence[str] = ()
) -> Sheet:
    """The input as named columns. Under a header with `expected` names, every line is a row."""
    return replace(_load(data, options, expected, grouped=grouped), source=source_name(data))


def _load(data: Any, options: Options, expected: Sequence[str], *, grouped: bool) -> Sheet:
    """Pass the input to the reader of its format, which is told by content and not by suffix."""
    is_open_file = callable(getattr(type(data), "read", None))
    what = "a DataFrame or an array"
    if isinstance(data, str | os.PathLike) or is_open_file:
        content = read_bytes(data)
        if (kind := kind_of(content)) is None:
            options.refuse("sheet", reading="a text file")
            return _text_sheet(
                decode(content, options.encoding), options, expected, grouped=grouped
            )
        if kind == "Excel":
            return _table(read_workbook(content, options), options, expected, None)
        if kind == "R":
            return read_r_table(content, options)
        if kind not in ("Parquet", "NumPy", "MATLAB"):
            from .sources.packages import read_package

            return read_package(content, kind, options)
        from .sources.frames import read_parquet

        if kind == "MATLAB":
            data, options = read_matlab(content, options.sheet), replace(options, sheet=None)
        else:
            data = read_parquet(content) if kind == "Parquet" else read_numpy(content)
        what = f"a {kind} file"
    from .sources.frames import as_frame, frame_sheet, index_dates, index_labels

    options.refuse("delimiter", "encoding", "header", "skip", "sheet", reading=what)
    frame = as_frame(data).iloc[: options.rows]
    return replace(frame_sheet(frame), dates=index_dates(frame), index=index_labels(frame))


def _text_sheet(text: str, options: Options, expected: Sequence[str], *, grouped: bool) -> Sheet:
    """Read ARFF or delimited text. `grouped` says that a column will serve as labels."""
    if arff.START.match(text):
        header, rows = arff.split_arff(text, options)
        return to_sheet(header, rows, len(header.cells), ",")
    layout = {options.delimiter, options.decimal, options.header, options.skip, options.rows}
    # The fast path keeps no text, and a group "007" is not the group "7".
    if layout == {None} and not grouped and (sheet := plain_sheet(text)):
        return sheet
    lines, delimiter = split_text(text, options)
    return _table(lines, options, expected, delimiter)


def _table(
    lines: list[Line], options: Options, expected: Sequence[str], delimiter: str | None
) -> Sheet:
    plain = plain_table(lines, expected, options, delimiter) if expected else None
    return plain or find_table(lines, options, delimiter)
