"""Decode a file's bytes, guessing the encoding if none is given."""

import codecs
import re
from contextlib import suppress

from ...errors import TruncOptError, warn
from .kinds import binary_file_error, check_text

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What the error handler "surrogateescape" makes of a byte that is not valid UTF-8.
STRAY_BYTE = re.compile("[\udc80-\udcff]")
# The legacy encodings in which Windows, DOS and old Macs save text.
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
CODE_PAGES += ["cp932", "gb18030", "cp949", "cp950", "cp850", "mac_roman"]

# The number of bytes in which UTF-16 is looked for.
UTF_16_SAMPLE = 4096
# A code page is guessed from at most this many lines that are not ASCII, and this many bytes.
SAMPLE_LINES = 200
SAMPLE_BYTES = 200_000


def decode(content: bytes, encoding: str | None = None) -> str:
    """The text, with Unix line endings. Binary content is refused."""
    certain = bool(encoding) or content.startswith(tuple(BYTE_ORDER_MARKS))
    encoding = encoding or _marked_encoding(content)
    if encoding and certain:
        text = decoded(content, encoding)
    else:
        try:
            text = content.decode(encoding) if encoding else _guessed_text(content)
        except ValueError as error:
            raise binary_file_error() from error
    check_text(text)
    # Joined files carry marks in the middle, DOS ends with Ctrl-Z, and exports pad with NULs.
    text = text.replace("\ufeff", "").rstrip("\x1a").replace("\0", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def decoded(content: bytes, encoding: str) -> str:
    """The text in an encoding that the user or the file has named."""
    check_encoding(encoding)
    try:
        return content.decode(encoding)
    except ValueError as error:
        raise TruncOptError(
            f"The file is not valid {encoding} text. Name its encoding with `--encoding`."
        ) from error


def check_encoding(encoding: str) -> None:
    """Refuse a name that is not that of an encoding of text."""
    try:
        with suppress(ValueError):
            b"a".decode(encoding)
    except LookupError:
        raise TruncOptError(
            f"There is no encoding {encoding!r}. Give `--encoding` a name such as utf-8 or cp1252."
        ) from None


def _marked_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, if a byte order mark or the pattern of zero bytes shows it."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that comes with each digit: it fills
    # over half of the even or the odd positions, and under a tenth of the others.
    start = content[:UTF_16_SAMPLE]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guessed_text(content: bytes) -> str:
    """Decode as UTF-8 if possible, and otherwise with the likeliest code page and a warning."""
    check_text(content.decode("latin-1"))
    with suppress(UnicodeDecodeError):
        return content.decode()
    # The digits of a table would drown the few words that tell code pages apart.
    lines = b" ".join([line for line in content.splitlines() if not line.isascii()][:SAMPLE_LINES])
    pieces = re.findall(rb'[^\s,;"]+', lines[:SAMPLE_BYTES])
    words = b" ".join(piece for piece in pieces if not piece.isascii())
    as_utf8 = words.decode(errors="surrogateescape")
    # A UTF-8 file to which another program has added lines is still mostly valid.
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
    """Encodings for these words, the likeliest first. The last one decodes any bytes."""
    from charset_normalizer import from_bytes

    matches = from_bytes(words, cp_isolation=CODE_PAGES)
    found = [page for match in matches for page in match.could_be_from_charset]
    # A few accented letters fit any code page, so the commonest wins unless whole words differ.
    western = not re.search(rb"[\x80-\xff]{3}|[\x81-\x9f][\x40-\xff][\x81-\x9f]", words)
    if western:
        found.insert(0, "cp1252")
    return [*found, "cp1252", "latin-1"]
