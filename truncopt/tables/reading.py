"""The steps from what a user has to a clean table. Files and DataFrames share the later ones."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

from ..errors import TruncOptError, quoted, warn
from .columns.cleaning import clean_table
from .layout.body import find_table
from .options import Options, ReadOptions, checked_options
from .sheet import Sheet, clean_name
from .sources.delimited import split_text
from .sources.files import ZIP, decode, read_bytes, source_name
from .sources.plain_numbers import plain_sheet
from .sources.workbook import read_workbook
from .table import Table

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
PARQUET = b"PAR1"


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
    return clean_table(_sheet(data, options, grouped=group is not None), options, group, weights)


def read_variables(
    data: Any,
    variables: Sequence[str],
    reading: ReadOptions,
    weights: str | None = None,
    usual_weights: str | None = None,
    *,
    group: str | None = None,
    in_own_order: bool = False,
) -> Table:
    """These columns and no others, so that gaps elsewhere cost no rows.

    `usual_weights` serve if there are no others and the table has that column.
    """
    chosen, excluded = reading.get("columns") or variables, reading.get("exclude") or ()
    chosen, excluded = ([n] if isinstance(n, str) else n for n in (chosen, excluded))
    if barred := [name for name in variables if name not in chosen or name in excluded]:
        raise TruncOptError(f"This needs {quoted(barred)}. Leave out `--columns` and `--exclude`.")
    options = checked_options({**reading, "columns": variables, "exclude": None, "keep": None})
    sheet = _sheet(data, options, grouped=group is not None)
    if weights is None and usual_weights is not None:
        if clean_name(usual_weights) in (column.name for column in sheet.columns):
            weights = usual_weights
        else:
            warn(f"The table has no column {usual_weights!r}, so its rows weigh the same.")
    if in_own_order:
        place = {column.name: at for at, column in enumerate(sheet.columns)}
        options = replace(options, columns=tuple(sorted(variables, key=lambda n: place.get(n, 0))))
    table = clean_table(sheet, options, group, weights)
    if lacking := [name for name in variables if name not in table.variables]:
        raise TruncOptError(f"The table has no usable column {quoted(lacking)}. Check the data.")
    return table


def _sheet(data: Any, options: Options, *, grouped: bool) -> Sheet:
    return replace(_load(data, options, grouped=grouped), source=source_name(data))


def _load(data: Any, options: Options, *, grouped: bool) -> Sheet:
    is_open_file = callable(getattr(type(data), "read", None))
    if isinstance(data, str | os.PathLike) or is_open_file:
        content = read_bytes(data)
        if content.startswith(OLD_EXCEL):
            raise TruncOptError(
                "This is an old .xls workbook, or one with a password. Save it as .xlsx or CSV."
            )
        if content.startswith(ZIP):
            options.refuse("delimiter", "encoding", reading="a workbook")
            return find_table(read_workbook(content, options), options, None)
        if not (content.startswith(PARQUET) and b"\0" in content):
            options.refuse("sheet", reading="a text file")
            return _text_sheet(decode(content, options.encoding), options, grouped=grouped)
        from .sources.frames import read_parquet

        data = read_parquet(content)
    from .sources.frames import as_frame, frame_sheet, index_dates

    layout = "delimiter", "encoding", "header", "skip", "sheet"
    options.refuse(*layout, reading="a DataFrame, an array or Parquet")
    frame = as_frame(data).iloc[: options.rows]
    return replace(frame_sheet(frame), dates=index_dates(frame))


def _text_sheet(text: str, options: Options, *, grouped: bool) -> Sheet:
    layout = {options.delimiter, options.decimal, options.header, options.skip, options.rows}
    # The short cut keeps no text, and a group "007" is not the group "7".
    if layout == {None} and not grouped and (sheet := plain_sheet(text)):
        return sheet
    lines, delimiter = split_text(text, options)
    return find_table(lines, options, delimiter)
