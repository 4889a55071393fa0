"""Read the data files of Stata, SPSS and SAS."""

import io
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from pandas.io.stata import StataReader

from ...errors import TruncOptError, warn
from .. import limits
from ..options import Options
from ..sheet import Sheet
from .declared import warn_of_value_labels, with_date_format
from .encoding import decoded
from .frames import frame_sheet
from .opening import refuse_on_failure

READERS = {"SPSS": "read_sav", "SAS": "read_sas7bdat", "SAS transport": "read_xport"}
# This encoding turns each byte into one character, so that text can be decoded properly later.
BYTE_FOR_BYTE = "ISO-8859-1"
# A SAS transport file consists of records of this length.
XPORT_RECORD_BYTES = 80


class Declared(NamedTuple):
    """A table, with what its file declares about each column."""

    frame: pd.DataFrame
    formats: list[str | None]
    labelled: list[bool]


def read_package(content: bytes, kind: str, options: Options) -> Sheet:
    """The file's columns. Labelled values are read as their codes, and declared gaps as gaps."""
    options.refuse("delimiter", "header", "skip", "sheet", reading=f"a {kind} file")
    encoding = options.encoding
    try:
        table = _read(content, kind, BYTE_FOR_BYTE if encoding else None)
    except TruncOptError:
        if encoding:
            raise
        # A single byte in another encoding stops the reader, even in a label that is not used.
        table, encoding = _read(content, kind, BYTE_FOR_BYTE), "cp1252"
        warn(
            f"The {kind} file has text that is not in its stated encoding, which was read as "
            "cp1252. If names are garbled, use `--encoding`."
        )
    frame = table.frame.iloc[: options.rows]
    if encoding:
        frame = _decoded_frame(frame, encoding, guessed=not options.encoding)
    sheet = frame_sheet(frame)
    warn_of_value_labels(
        [c.name for c, has in zip(sheet.columns, table.labelled, strict=True) if has]
    )
    program = kind.split()[0]
    formats = zip(sheet.columns, table.formats, strict=True)
    return replace(sheet, columns=[with_date_format(c, program, form) for c, form in formats])


def _read(content: bytes, kind: str, encoding: str | None) -> Declared:
    with refuse_on_failure(
        f"The {kind} file is damaged, cut short or of an unknown version. Save it again, or as CSV."
    ):
        return _stata(content, encoding) if kind == "Stata" else _readstat(content, kind, encoding)


def _decoded_frame(frame: pd.DataFrame, encoding: str, *, guessed: bool) -> pd.DataFrame:
    """Decode the names and cells of a table that was read byte for byte.

    Python does this and not the libraries, so that `--encoding` takes the same names everywhere.
    """

    def text(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        raw = value.encode(BYTE_FOR_BYTE, "replace")
        if not guessed:
            return decoded(raw, encoding)
        try:
            return raw.decode()
        except UnicodeDecodeError:
            return raw.decode(encoding, "replace")

    columns = [cells.map(text) if cells.dtype.kind == "O" else cells for _, cells in frame.items()]
    return pd.concat(columns, axis=1).rename(columns=text) if columns else frame


def _stata(content: bytes, encoding: str | None) -> Declared:
    """Read with pandas, which keeps encodings, formats and the names of label sets private."""

    class ReaderInEncoding(StataReader):
        def _set_encoding(self) -> None:
            self._encoding = encoding

    reader: Any
    with (ReaderInEncoding if encoding else StataReader)(io.BytesIO(content)) as reader:
        row_limit = limits.MOST_CELLS // max(len(reader.variable_labels()), 1) + 1
        frame = reader.read(row_limit, convert_categoricals=False)
        limits.check_cells(frame.size)
        label_sets = reader.value_labels()
        formats, set_names = reader._fmtlist, reader._lbllist  # noqa: SLF001
        return Declared(frame, formats, [name in label_sets for name in set_names])


def _readstat(content: bytes, kind: str, encoding: str | None) -> Declared:
    """Read an SPSS or SAS file. ReadStat turns declared codes and ranges of them into gaps."""
    try:
        import pyreadstat
    except ImportError:
        raise TruncOptError(
            f"{kind} files need the 'readstat' extra: pip install pyreadstat."
        ) from None
    # The format does not say how many rows it has, so only its length shows a truncated file.
    if kind == "SAS transport" and len(content) % XPORT_RECORD_BYTES:
        raise EOFError("it ends within a record")
    read = getattr(pyreadstat, READERS[kind])
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/table"
        Path(path).write_bytes(content)
        _, metadata = read(path, metadataonly=True, encoding=encoding)
        limits.check_cells((metadata.number_rows or 0) * metadata.number_columns)
        row_limit = limits.MOST_CELLS // max(metadata.number_columns, 1) + 1
        frame, metadata = read(path, row_limit=row_limit, encoding=encoding)
    limits.check_cells(frame.size)
    formats = [metadata.original_variable_types.get(name) for name in frame.columns]
    return Declared(
        frame, formats, [name in metadata.variable_value_labels for name in frame.columns]
    )
