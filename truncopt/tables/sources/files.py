"""From a file or standard input to bytes, and from bytes to text. Loads without pandas."""

import codecs
import io
import os
import re
import sys
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..._support.files import PACKINGS, UNPACKING_ERRORS, ZIP, check_not_output
from ...errors import TruncOptError, quoted, warn
from .. import limits
from .kinds import binary, check_text

HEAD = 64
# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
STRAY_BYTE = re.compile("[\udc80-\udcff]")
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
CODE_PAGES += ["cp932", "gb18030", "cp949", "cp950", "cp850", "mac_roman"]


def source_name(source: Any) -> str | None:
    """The name that a run records: no folder, since stores are shared."""
    if not isinstance(source, str | os.PathLike):
        return None
    return "standard input" if source == "-" else Path(os.fsdecode(source)).name


def read_bytes(source: Any) -> bytes:
    """The unpacked content of a path, an open file or "-". A workbook stays a zip archive."""
    try:
        if source == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise TruncOptError("Nothing is piped to standard input. Give a file's name.")
            content = _bounded(getattr(sys.stdin, "buffer", sys.stdin))
        elif hasattr(source, "read"):
            content = _bounded(source)
        else:
            path = Path(source).expanduser()
            limits.check_bytes(path.stat().st_size)
            with path.open("rb") as file:
                content = _bounded(file)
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
    """The first bytes, unpacked. Empty if that fails."""
    with path.open("rb") as file, suppress(*UNPACKING_ERRORS):
        start = file.read(HEAD)
        unpack = next((u for mark, u in PACKINGS.items() if re.match(mark, start)), None)
        file.seek(0)
        return bytes(unpack(file).read(HEAD)) if unpack else start
    return b""


def decode(content: bytes, encoding: str | None = None) -> str:
    named, encoding = encoding, encoding or _marked_encoding(content)
    try:
        text = content.decode(encoding) if encoding else _guessed_text(content)
    except LookupError:
        raise TruncOptError(
            f"There is no encoding {encoding!r}. Give `--encoding` a name such as utf-8 or cp1252."
        ) from None
    except ValueError as error:
        if not named and not content.startswith(tuple(MARKS)):
            raise binary() from error
        raise TruncOptError(
            f"The file is not valid {encoding} text. Name its encoding with `--encoding`."
        ) from error
    check_text(text)
    # Joined files carry marks in the middle, DOS ends with Ctrl-Z, and exports pad with NULs.
    text = text.replace("\ufeff", "").rstrip("\x1a").replace("\0", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _bounded(file: Any) -> bytes:
    content = bytearray()
    while chunk := file.read(2**24):
        content += chunk.encode() if isinstance(chunk, str) else chunk
        limits.check_bytes(len(content))
    return bytes(content)


def _unpacked(content: bytes) -> bytes:
    for start, unpack in PACKINGS.items():
        if re.match(start, content):
            return _bounded(unpack(io.BytesIO(content)))
    if not content.startswith(ZIP):
        return content
    archive = zipfile.ZipFile(io.BytesIO(content))
    limits.check_bytes(sum(member.file_size for member in archive.infolist()))
    names = [name for name in archive.namelist() if not re.search("^__MACOSX/|/$", name)]
    if {"[Content_Types].xml", "mimetype"} & set(names):
        return content
    if len(names) != 1:
        raise TruncOptError(f"The zip archive holds {quoted(names)}. Unpack it and give one file.")
    return _bounded(archive.open(names[0]))


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that comes with each digit.
    start = content[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guessed_text(content: bytes) -> str:
    check_text(content.decode("latin-1"))
    with suppress(UnicodeDecodeError):
        return content.decode()
    # The digits of a table would drown the few words that tell code pages apart.
    lines = b" ".join([line for line in content.splitlines() if not line.isascii()][:200])
    pieces = re.findall(rb'[^\s,;"]+', lines[:200_000])
    words = b" ".join(piece for piece in pieces if not piece.isascii())
    as_utf8 = words.decode(errors="surrogateescape")
    if 2 * len(STRAY_BYTE.findall(as_utf8)) < sum(not letter.isascii() for letter in as_utf8):
        warn(
            "The file is UTF-8 with a few stray bytes, read as cp1252. `--encoding` overrides this."
        )
        return STRAY_BYTE.sub(
            lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"),
            content.decode(errors="surrogateescape"),
        )
    for encoding in _code_pages(words):
        with suppress(UnicodeDecodeError):
            text = content.decode(encoding)
            break
    warn(
        f"The file is not UTF-8 and was read as {encoding}, which gives "
        f"{words.decode(encoding, 'replace')[:40]!r}. If that is garbled, use `--encoding`."
    )
    return text


def _code_pages(words: bytes) -> list[str]:
    """The likeliest first. The last decodes anything."""
    from charset_normalizer import from_bytes

    matches = from_bytes(words, cp_isolation=CODE_PAGES)
    found = [page for match in matches for page in match.could_be_from_charset]
    # A few accented letters fit any code page, so the commonest wins unless whole words differ.
    western = not re.search(rb"[\x80-\xff]{3}|[\x81-\x9f][\x40-\xff][\x81-\x9f]", words)
    return ["cp1252"] * western + found + ["cp1252", "latin-1"]
