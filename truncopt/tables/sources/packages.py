"""From the files of Stata, SPSS, SAS and NumPy to a DataFrame."""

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
from .opening import or_refused

READERS = {"SPSS": "read_sav", "SAS": "read_sas7bdat", "SAS transport": "read_xport"}


def read_package(content: bytes, kind: str) -> Any:
    with or_refused(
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
    file, form = io.BytesIO(content), np.lib.format
    old = form.read_magic(file) == (1, 0)
    shape, _, kind = (form.read_array_header_1_0 if old else form.read_array_header_2_0)(file)
    if kind.hasobject:
        raise TruncOptError(
            "The NumPy file holds Python objects, which are never unpickled. "
            "Save an array of numbers."
        )
    limits.check_cells(math.prod(shape) * len(kind.names or "1"))
    limits.check_bytes(math.prod(shape) * kind.itemsize)
    array = np.load(io.BytesIO(content), allow_pickle=False)
    return array.astype(array.dtype.newbyteorder("="))


def _stata(content: bytes) -> tuple[pd.DataFrame, Iterable[str]]:
    reader: Any
    with pd.read_stata(io.BytesIO(content), iterator=True) as reader:
        most = limits.MOST_CELLS // max(len(reader.variable_labels()), 1) + 1
        frame = reader.read(most, convert_categoricals=False)
        limits.check_cells(frame.size)
        return frame, reader.value_labels()  # such a list mostly has its variable's name


def _readstat(content: bytes, kind: str) -> tuple[pd.DataFrame, Iterable[str]]:
    try:
        import pyreadstat
    except ImportError:
        raise TruncOptError(
            f"{kind} files need the 'readstat' extra: pip install pyreadstat."
        ) from None
    if kind == "SAS transport" and len(content) % 80:  # it does not say how many rows it has
        raise EOFError("it ends within a record")
    read = getattr(pyreadstat, READERS[kind])
    with tempfile.TemporaryDirectory() as folder:
        Path(path := f"{folder}/table").write_bytes(content)
        _, about = read(path, metadataonly=True)
        limits.check_cells((about.number_rows or 0) * about.number_columns)
        frame, about = read(path, row_limit=limits.MOST_CELLS // max(about.number_columns, 1) + 1)
        limits.check_cells(frame.size)
        return frame, about.variable_value_labels
