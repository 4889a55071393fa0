"""Draws as CSV or JSON, streamed."""

import csv
import io
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TextIO

from .._support.files import write_whole
from .._support.rows import guarded
from ..errors import TruncOptError
from .draws import Draws, Piece


def write(draws: Draws, to: str | os.PathLike[str] | TextIO, form: str | None) -> None:
    """A file is written whole or not at all."""
    suffix = Path(to).suffix.lower() if isinstance(to, str | os.PathLike) else ""
    if form not in (None, "csv", "json") or suffix in (".xlsx", ".xls", ".parquet", ".gz", ".zip"):
        raise TruncOptError("Draws are written as plain CSV or JSON. End `--to` in .csv or .json.")
    texts = _as_json(draws) if (form or suffix[1:]) == "json" else _as_csv(draws)
    if isinstance(to, str | os.PathLike):
        write_whole(Path(to), (text.encode("utf-8", "backslashreplace") for text in texts))
    else:
        to.writelines(texts)


def _rows(piece: Piece, labels: Mapping[str, Sequence[Any]]) -> Iterator[tuple[Any, ...]]:
    columns = (
        [labels[name][position] for position in column] if name in labels else column.tolist()
        for name, column in piece.items()
    )
    return zip(*columns, strict=True)


def _csv_cell(value: Any) -> str:
    if not isinstance(value, str):
        return str(value)
    text = io.StringIO()
    csv.writer(text).writerow([guarded(value)])
    return text.getvalue().removesuffix("\r\n")


def _as_csv(draws: Draws) -> Iterator[str]:
    head = ",".join(map(_csv_cell, draws.variables)) + "\n"
    labels = {name: list(map(_csv_cell, own)) for name, own in draws.labels.items()}
    for done, piece in enumerate(draws):
        lines = "".join(",".join(map(str, row)) + "\n" for row in _rows(piece, labels))
        yield lines if done else head + lines


def _as_json(draws: Draws) -> Iterator[str]:
    for done, piece in enumerate(draws):
        rows = _rows(piece, draws.labels)
        records = (json.dumps(dict(zip(piece, row, strict=True))) for row in rows)
        yield (",\n" if done else "[\n") + ",\n".join(records)
    yield "\n]\n"
