"""Turn a DataFrame, an array or a Parquet file into named columns."""

import io
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...errors import TruncOptError, warn
from .. import limits
from ..cells import as_text
from ..dates import is_date
from ..sheet import Column, Floats, Sheet, clean_name, named_columns

# The number of labels of an index that are checked for being dates.
DATE_SAMPLE = 20


def read_parquet(content: bytes) -> pd.DataFrame:
    """Read a Parquet file, and restore the categories of numbers that PyArrow reads as plain."""
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise TruncOptError("Parquet needs the 'parquet' extra: pip install pyarrow.") from None
    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        limits.check_cells(file.metadata.num_rows * file.metadata.num_columns)
        frame: pd.DataFrame = file.read().to_pandas()
        for column in (file.schema_arrow.pandas_metadata or {}).get("columns", ()):
            ordered = (column.get("metadata") or {}).get("ordered")
            numbers = frame.get(column["name"], pd.Series()).dtype.kind in "iuf"
            if numbers and column.get("pandas_type") == "categorical" and not ordered:
                frame[column["name"]] = frame[column["name"]].astype("category")
            if numbers and ordered:
                warn(
                    f"{column['name']!r} is an ordered category of numbers, whose order Parquet "
                    "does not keep, so they rank as numbers. Give it words for another order."
                )
    except (pyarrow.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
        raise TruncOptError("The Parquet file is damaged or cut short. Save it again.") from error
    return frame


def as_frame(data: Any) -> pd.DataFrame:
    """The data as a DataFrame. The columns of an array get empty names."""
    if isinstance(data, pd.DataFrame):
        return data
    try:
        frame = pd.DataFrame(data.to_pandas() if hasattr(data, "to_pandas") else data)
    except (ValueError, TypeError) as error:
        raise TruncOptError(
            f"This {type(data).__name__} is not a table. Give a DataFrame, a file's path, "
            "or an array of two dimensions with one column for each variable."
        ) from error
    if isinstance(frame.columns, pd.RangeIndex):
        frame.columns = pd.Index([""] * frame.shape[1])
    return frame


def frame_sheet(frame: pd.DataFrame) -> Sheet:
    """The frame's columns. The levels of a name with several are joined by spaces."""
    limits.check_cells(frame.size)
    names = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns]
    columns = named_columns(names, [_content(series) for _, series in frame.items()])
    return Sheet(
        [
            replace(column, order=_category_order(kind), unordered=_is_unordered(kind))
            for column, kind in zip(columns, frame.dtypes, strict=True)
        ]
    )


def index_dates(frame: pd.DataFrame) -> Sequence[str] | None:
    """The first level of the index that holds dates, as text."""
    for level in range(frame.index.nlevels):
        labels = frame.index.get_level_values(level)
        if len(labels) and all(is_date(as_text(label)) for label in labels[:DATE_SAMPLE].dropna()):
            return [as_text(label) for label in labels]
    return None


def index_labels(frame: pd.DataFrame) -> list[Column]:
    """The named levels of an index with several, such as a ticker beside a date."""
    levels = [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
    named = [level for level in levels if level.name is not None and len(levels) > 1]
    return [Column(clean_name(str(level.name)), list(map(as_text, level))) for level in named]


def _category_order(kind: Any) -> tuple[str, ...]:
    """The labels of an ordered category. Numbers in rising order need none, and stay numbers."""
    if not (isinstance(kind, pd.CategoricalDtype) and kind.ordered):
        return ()
    rising = kind.categories.dtype.kind in "iuf" and kind.categories.is_monotonic_increasing
    return () if rising else tuple(map(as_text, kind.categories))


def _is_unordered(kind: Any) -> bool:
    return isinstance(kind, pd.CategoricalDtype) and not kind.ordered


def _content(series: "pd.Series[Any]") -> Sequence[str] | Floats:
    if series.dtype.kind in "iuf":
        return series.to_numpy(dtype=np.float64, na_value=np.nan)
    return [as_text(value) for value in series.tolist()]
