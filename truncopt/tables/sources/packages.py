"""Read the data files of Stata, SPSS, SAS and NumPy."""

import io
import math
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import TruncOptError, quoted, warn
from .. import limits
from .opening import refuse_on_failure

READERS = {"SPSS": "read_sav", "SAS": "read_sas7bdat", "SAS transport": "read_xport"}

# A SAS transport file consists of records of this length.
XPORT_RECORD_BYTES = 80


def read_package(content: bytes, kind: str) -> Any:
    """The file as a DataFrame or an array. Labelled values are read as their codes."""
    with refuse_on_failure(
        f"The {kind} file is damaged, cut short or of an unknown version. Save it again, or as CSV."
    ):
        if kind == "NumPy":
            return _numpy(content)
        frame, labelled = _stata(content) if kind == "Stata" else _readstat(content, kind)
    if labelled := [name for name in frame.columns if name in set(labelled)]:
        warn(
            f"{quoted(labelled)} have value labels, and are read as their codes. "
            "Leave out with `--exclude` those whose codes have no order."
        )
    return frame


def _numpy(content: bytes) -> Any:
    """Load a .npy file, once its header shows that it is small enough and holds no objects."""
    file = io.BytesIO(content)
    npy_format = np.lib.format
    old = npy_format.read_magic(file) == (1, 0)
    shape, _, kind = (
        npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0
    )(file)
    if kind.hasobject:
        raise TruncOptError(
            "The NumPy file holds Python objects, which are never unpickled. "
            "Save an array of numbers."
        )
    limits.check_cells(math.prod(shape) * (len(kind.names) if kind.names else 1))
    limits.check_bytes(math.prod(shape) * kind.itemsize)
    array = np.load(io.BytesIO(content), allow_pickle=False)
    return array.astype(array.dtype.newbyteorder("="))


def _stata(content: bytes) -> tuple[pd.DataFrame, Iterable[str]]:
    """The table, and the names of the variables that have value labels."""
    reader: Any
    with pd.read_stata(io.BytesIO(content), iterator=True) as reader:
        row_limit = limits.MOST_CELLS // max(len(reader.variable_labels()), 1) + 1
        frame = reader.read(row_limit, convert_categoricals=False)
        limits.check_cells(frame.size)
        return frame, reader.value_labels()  # a set of labels usually has its variable's name


def _readstat(content: bytes, kind: str) -> tuple[pd.DataFrame, Iterable[str]]:
    """An SPSS or SAS table, and the names of the variables that have value labels."""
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
        _, metadata = read(path, metadataonly=True)
        limits.check_cells((metadata.number_rows or 0) * metadata.number_columns)
        frame, metadata = read(
            path, row_limit=limits.MOST_CELLS // max(metadata.number_columns, 1) + 1
        )
        limits.check_cells(frame.size)
        return frame, metadata.variable_value_labels
