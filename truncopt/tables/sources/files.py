"""Read a file or standard input, and unpack it if it is compressed. Loads without pandas."""

import io
import os
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from ..._support.files import PACKINGS, UNPACKING_ERRORS, ZIP, check_not_output
from ...errors import TruncOptError, quoted
from .. import limits

# Enough bytes to tell a file's format.
HEAD = 64
CHUNK_BYTES = 2**24

_already_read: ContextVar[dict[Any, bytes] | None] = ContextVar("already_read", default=None)


def source_name(source: Any) -> str | None:
    """The name that a run records. It omits the folder, since stores are shared."""
    if not isinstance(source, str | os.PathLike):
        return None
    return "standard input" if source == "-" else Path(os.fsdecode(source)).name


@contextmanager
def each_source_read_once() -> Iterator[None]:
    """Keep what is read, so that several questions can use a pipe, which gives its content once."""
    token = _already_read.set({})
    try:
        yield
    finally:
        _already_read.reset(token)


def read_bytes(source: Any) -> bytes:
    """The unpacked content of a path, an open file or "-". A workbook stays a zip archive."""
    if (kept := _already_read.get()) is None:
        return _read_bytes(source)
    if source not in kept:
        kept[source] = _read_bytes(source)
    return kept[source]


def _read_bytes(source: Any) -> bytes:
    try:
        if source == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise TruncOptError("Nothing is piped to standard input. Give a file's name.")
            content = _read_within_limit(getattr(sys.stdin, "buffer", sys.stdin))
        elif hasattr(source, "read"):
            content = _read_within_limit(source)
        else:
            path = Path(source).expanduser()
            limits.check_bytes(path.stat().st_size)
            with path.open("rb") as file:
                content = _read_within_limit(file)
        check_not_output(sys.stdin if source == "-" else source, content)
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise TruncOptError(f"Cannot read {str(source)!r}: {cause}. Check the path.") from error
    try:
        return _unpacked(content)
    except UNPACKING_ERRORS as error:
        raise TruncOptError(
            "The file is compressed, but damaged, locked or cut short. Save or download it again."
        ) from error


def head_of(path: Path) -> bytes:
    """The first bytes of the unpacked file, or none if it cannot be unpacked."""
    with path.open("rb") as file, suppress(*UNPACKING_ERRORS):
        start = file.read(HEAD)
        unpack = next((u for mark, u in PACKINGS.items() if re.match(mark, start)), None)
        file.seek(0)
        return bytes(unpack(file).read(HEAD)) if unpack else start
    return b""


def _read_within_limit(file: Any) -> bytes:
    """Read in chunks, so that an oversized input is refused before it fills the memory."""
    content = bytearray()
    while chunk := file.read(CHUNK_BYTES):
        content += chunk.encode() if isinstance(chunk, str) else chunk
        limits.check_bytes(len(content))
    return bytes(content)


def _unpacked(content: bytes) -> bytes:
    """Decompress the content, or take the only file out of a zip archive."""
    for start, unpack in PACKINGS.items():
        if re.match(start, content):
            return _read_within_limit(unpack(io.BytesIO(content)))
    if not content.startswith(ZIP):
        return content
    archive = zipfile.ZipFile(io.BytesIO(content))
    limits.check_bytes(sum(member.file_size for member in archive.infolist()))
    names = [name for name in archive.namelist() if not re.search("^__MACOSX/|/$", name)]
    # Office and OpenDocument files are zip archives themselves.
    if {"[Content_Types].xml", "mimetype"} & set(names):
        return content
    if len(names) != 1:
        raise TruncOptError(f"The zip archive holds {quoted(names)}. Unpack it and give one file.")
    return _read_within_limit(archive.open(names[0]))
