"""Write rows as CSV, JSON or LaTeX, a chunk at a time, so that they need not fit in memory."""

import csv
import io
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol, TextIO

import numpy as np

from .._support import latex
from .._support.files import write_whole
from .._support.rows import guarded
from ..errors import TruncOptError
from .draws import Chunk


class Chunks(Protocol):
    """Draws, or other rows in chunks. A column of objects may hold text, and None in gaps."""

    @property
    def labels(self) -> Mapping[str, Sequence[Any]]: ...

    def __iter__(self) -> Iterator[Chunk]: ...


def write(draws: Chunks, to: str | os.PathLike[str] | TextIO, form: str | None) -> None:
    """Write to a path or an open stream. A file is written whole or not at all.

    Without a `form`, a path that ends in .json gets JSON, one in .tex LaTeX, and any other CSV.
    """
    suffix = Path(to).suffix.lower() if isinstance(to, str | os.PathLike) else ""
    writers = {"csv": _as_csv, "json": _as_json, "latex": _as_latex}
    if form is None:
        form = {".json": "json", ".tex": "latex"}.get(suffix, "csv")
    if form not in writers or suffix in (".xlsx", ".xls", ".parquet", ".gz", ".zip"):
        raise TruncOptError(
            "Rows are written as plain CSV, JSON or LaTeX. End `--to` in .csv, .json or .tex."
        )
    texts = writers[form](draws)
    if isinstance(to, str | os.PathLike):
        write_whole(Path(to), (text.encode("utf-8", "backslashreplace") for text in texts))
    else:
        to.writelines(texts)


def _rows(chunk: Chunk, labels: Mapping[str, Sequence[Any]]) -> Iterator[tuple[Any, ...]]:
    """Iterate over the rows of a chunk, with labels in place of the positions of categories."""
    columns = (
        [labels[name][position] for position in column] if name in labels else column.tolist()
        for name, column in chunk.items()
    )
    return zip(*columns, strict=True)


def _csv_cell(value: Any) -> str:
    """Quote text as CSV requires, and keep a spreadsheet from reading it as a formula."""
    if value is None or value == "":
        return ""
    if not isinstance(value, str):
        return str(value)
    text = io.StringIO()
    csv.writer(text).writerow([guarded(value)])
    return text.getvalue().removesuffix("\r\n")


def _as_csv(draws: Chunks) -> Iterator[str]:
    labels = {name: list(map(_csv_cell, own)) for name, own in draws.labels.items()}
    for done, chunk in enumerate(draws):
        escaped = {
            name: np.array([_csv_cell(value) for value in column], object)
            for name, column in chunk.items()
            if column.dtype == object
        }
        lines = "".join(",".join(map(str, row)) + "\n" for row in _rows(chunk | escaped, labels))
        yield lines if done else ",".join(map(_csv_cell, chunk)) + "\n" + lines


def _latex_cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):  # significant digits, since the units are the user's
        return latex.number(f"{value:.6g}")
    return latex.number(str(value)) if type(value) is int else latex.escaped(str(value))


def _as_latex(draws: Chunks) -> Iterator[str]:
    for done, chunk in enumerate(draws):
        lines = "".join(latex.row(map(_latex_cell, row)) for row in _rows(chunk, draws.labels))
        numeric = [
            name not in draws.labels and not any(isinstance(cell, str) for cell in column[:100])
            for name, column in chunk.items()
        ]
        yield lines if done else latex.start(numeric, list(chunk)) + lines
    yield latex.END


def _as_json(draws: Chunks) -> Iterator[str]:
    for done, chunk in enumerate(draws):
        rows = _rows(chunk, draws.labels)
        records = (json.dumps(dict(zip(chunk, row, strict=True))) for row in rows)
        yield (",\n" if done else "[\n") + ",\n".join(records)
    yield "\n]\n"
