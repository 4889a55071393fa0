"""Writing a file whole or not at all, and never in place of one that the user would miss.

Every file is written by `write_whole`, which spares stores and archives. Every table and vine is
read by `tables.sources.files.read_bytes`, which calls `check_not_output`. So a method that both
reads and writes needs only the decorator `protects_inputs`, whatever its inputs are called.
"""

import bz2
import functools
import gzip
import lzma
import os
import re
import stat
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import IO, Any, ParamSpec, TypeVar

from ..errors import TruncOptError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

STORE_MARK = b"LBUG"  # The first bytes of an embedded store. --to is easily mixed up with --store.
# What an embedded store adds to its own name for its logs, its lock and its temporary files.
STORE_SUFFIXES = (".wal", ".wal.checkpoint", ".shadow", ".lock", ".tmp", ".truncopt-draft")
# A JSON tool may have indented an archive, or put its three keys in another order.
ARCHIVE_START = re.compile(rb'(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*\{\s*"(archive|format|runs)"')
ARCHIVE_MARK = re.compile(rb'"archive"\s*:\s*"truncopt"')
ZIP = b"PK\x03\x04"
# The first bytes of each compressed format, as a pattern, and the function that opens it.
PACKINGS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
UNPACKING_ERRORS = (
    *(OSError, EOFError, ValueError, RuntimeError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile),
)

# The path or the open file that the running call is going to write.
_output: ContextVar[Any] = ContextVar("output", default=None)


def write_whole(path: Path, content: bytes | Iterable[bytes], *, archive: bool = False) -> None:
    """Write a file through a draft beside it, so that a failure leaves the old file as it was.

    An existing archive is replaced only if the content is itself an `archive`.
    """
    pieces = [content] if isinstance(content, bytes) else content
    check_replaceable(path, archive=archive)
    with _or_cannot_write(path):
        target = path.expanduser()
        if target.exists() and not target.is_file():  # a pipe or a device must not be replaced
            with target.open("wb") as file:
                file.writelines(pieces)
            return
        target = _resolved(target)
        draft = target.with_name(f".{target.name}.{os.getpid()}")
        try:
            with draft.open("wb") as file:
                file.writelines(pieces)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def protects_inputs(method: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Keep a method that writes to its keyword `to` from overwriting something of value.

    A store or an archive there is refused at once, and an input as soon as the method reads it.
    """

    @functools.wraps(method)
    def protected(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        output = keywords.get("to")
        if isinstance(output, str | os.PathLike):
            check_replaceable(Path(output))
        token = _output.set(output)
        try:
            return method(*arguments, **keywords)
        finally:
            _output.reset(token)

    protected.protects_inputs = True  # type: ignore[attr-defined]
    return protected


def check_not_output(source: Any, content: bytes) -> None:
    """Refuse if the running call would write to `source`, the path or open file of `content`."""
    output = _output.get()
    if (written := _file_status(output)) is None:
        return
    is_path = isinstance(output, str | os.PathLike)
    if (read := _file_status(source)) is not None:
        same = os.path.samestat(read, written)
    else:  # a pipe, as from `cat data.csv`, can be told only by what came through it
        same = (
            is_path
            and 0 < len(content) == written.st_size
            and Path(output).expanduser().read_bytes() == content
        )
    if same and is_path:
        raise _would_be_lost(output, "also read as input")
    if same:
        raise TruncOptError("The output goes to a file that is also read. Send it to another.")


def check_replaceable(path: Path, *, archive: bool = False) -> None:
    """Refuse a path that holds a store, a store's own file or, unless `archive`, an archive."""
    with _or_cannot_write(path):
        target = _resolved(path)
        if _is_store(target):
            raise _would_be_lost(path, "a store")
        check_not_beside_store(path)
        if not archive and target.is_file() and _holds_archive(target):
            raise _would_be_lost(path, "a TruncOpt archive")


def check_not_beside_store(path: Path) -> None:
    """Refuse a name that a store uses for one of its own files, even if none exists yet."""
    target = _resolved(path)
    for suffix in STORE_SUFFIXES:
        store = Path(str(target).removesuffix(suffix))
        if store != target and _is_store(store):
            raise TruncOptError(
                f"The store {store.name} needs the name {target.name} for a file of its own. "
                "Choose another name."
            )


def _would_be_lost(path: str | os.PathLike[str], what: str) -> TruncOptError:
    return TruncOptError(f"{os.fspath(path)} is {what}, and would be lost. Choose another `--to`.")


@contextmanager
def _or_cannot_write(path: Path) -> Iterator[None]:
    """Turn an error of the operating system into a message that names the path."""
    try:
        yield
    except OSError as error:
        raise TruncOptError(
            f"Cannot write {str(path)!r}: {error.strerror}. Choose another place."
        ) from None


def _resolved(path: Path) -> Path:
    """The real path. Unlike `Path.resolve`, this accepts an unknown user or a loop of links."""
    return Path(os.path.realpath(os.path.expanduser(path)))  # noqa: PTH111


def _file_status(place: Any) -> os.stat_result | None:
    """The status of a path or an open file, or None if that is no regular file on disk."""
    with suppress(OSError, ValueError, AttributeError):
        is_path = isinstance(place, str | os.PathLike)
        status = Path(place).expanduser().stat() if is_path else os.fstat(place.fileno())
        return status if stat.S_ISREG(status.st_mode) else None
    return None


def _is_store(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(STORE_MARK)) == STORE_MARK


def _holds_archive(path: Path) -> bool:
    """Whether the file is one of our archives, even if the user has compressed it."""
    with path.open("rb") as file, suppress(*UNPACKING_ERRORS):
        start = file.read(16)
        file.seek(0)
        if start.startswith(ZIP):
            members = zipfile.ZipFile(file)
            return any(_is_archive(members.open(name)) for name in members.namelist())
        for mark, unpack in PACKINGS.items():
            if re.match(mark, start):
                return _is_archive(unpack(file))
        return _is_archive(file)
    return False


def _is_archive(file: IO[bytes]) -> bool:
    """Whether the text starts as an archive does, and has an archive's mark anywhere."""

    def read(size: int) -> bytes:
        return file.read(size).replace(b"\0", b"")  # PowerShell saves text as UTF-16

    text = read(4096)
    if not ARCHIVE_START.match(text):
        return False
    while not ARCHIVE_MARK.search(text):
        if not (more := read(2**20)):
            return False
        text = text[-4096:] + more
    return True
