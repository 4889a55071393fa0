"""Recognise the kind of a file from its first bytes, so that an error can say what it is."""

import codecs
import os
import re
from pathlib import Path

from truncopt.exchange.importing import LARGEST_VINE, MATLAB, holds_r_objects

ARCHIVE = "a TruncOpt archive"
EMPTY = "an empty file"
LADYBUG = "a Ladybug database"
# Patterns for the start of a file. The first one that matches gives its kind.
STARTS = {
    rb"LBUG": LADYBUG,
    rb"KUZU": "a Kuzu database",
    rb"SQLite format": "an SQLite database",
    rb"PK\x03\x04": "a zip file or workbook",
    rb"\x1f\x8b": "a gzip file",
    rb"\xff\xfe|\xfe\xff": "a UTF-16 text file",
    MATLAB.pattern: "a MATLAB file",
    rb"PAR1": "a Parquet file",
    rb'\s*\{\s*"archive"\s*:\s*"truncopt"': ARCHIVE,
    rb"\s*[{\[]": "a JSON file",
    rb"[^\x00-\x08\x0e-\x1f]+\Z": "a text file",
    rb"\Z": EMPTY,
}
HEAD_BYTES = 512
# A vine in JSON has an "order" list or is a bare matrix. A matrix printed by R starts with [,1].
VINE_TEXT = re.compile(rb'"order"\s*:\s*\[|\A\W*\[\s*\[?\s*["\d]|\A\W*\[,1\]')


def kind_of(path: Path) -> str:
    """Describe a path in words that fit into a sentence, such as "a Parquet file"."""
    if not path.is_file():
        return "a folder" if path.is_dir() else "a device or pipe"
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES).removeprefix(codecs.BOM_UTF8)
    return next((kind for start, kind in STARTS.items() if re.match(start, head)), "a binary file")


def holds_vine(path: str | os.PathLike[str]) -> bool:
    """Return whether a file may hold another tool's vine. Any other is read as an archive."""
    source = Path(path).expanduser()
    try:
        kind = kind_of(source)
        if kind == "a JSON file" and source.stat().st_size <= LARGEST_VINE:
            return bool(VINE_TEXT.search(source.read_bytes()))
        if kind in ("a gzip file", "a binary file"):
            return holds_r_objects(source)
    except OSError:
        return False
    # The reader of vines says what to do with a MATLAB file.
    return path == "-" or kind in ("a text file", "a UTF-16 text file", "a MATLAB file")
