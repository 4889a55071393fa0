"""Draws as CSV or JSON, streamed."""

import csv
import io
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from ..errors import TruncOptError
from ..files import write_whole
from ..rows import guarded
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


def _rows(piece: Piece) -> Iterator[tuple[Any, ...]]:
    return zip(*(column.tolist() for column in piece.values()), strict=True)


def _as_csv(draws: Draws) -> Iterator[str]:
    head = io.StringIO()
    csv.writer(head, lineterminator="\n").writerow(map(guarded, draws.variables))
    for done, piece in enumerate(draws):
        lines = "".join(",".join(map(str, row)) + "\n" for row in _rows(piece))
        yield head.getvalue() * (not done) + lines


def _as_json(draws: Draws) -> Iterator[str]:
    for done, piece in enumerate(draws):
        records = (json.dumps(dict(zip(piece, row, strict=True))) for row in _rows(piece))
        yield (",\n" if done else "[\n") + ",\n".join(records)
    yield "\n]\n"
