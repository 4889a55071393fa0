"""The folder in which the lookup table of copulas and the compiled kernels are kept."""

import functools
import logging
import os
import stat
import tempfile
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

DISK_BLOCK = 4096  # bytes
PREPARING = (
    "Compiling the search and tabulating copulas for this machine. "
    "That takes up to half a minute, once."
)


@functools.cache
def cache_folder() -> Path | None:
    """The user's cache folder, or else a private temporary one, or None if neither is writable."""
    for place in (functools.partial(user_cache_path, "truncopt"), _private_temporary):
        with suppress(OSError, RuntimeError):
            if can_write(folder := place()):
                return folder
    return None


def can_write(folder: Path) -> bool:
    """Make the folder and try to write to it. A full disk often still accepts an empty file."""
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(bytes(DISK_BLOCK))
        return True
    return False


@functools.cache
def say_preparing() -> None:
    """Announce the first compilation, once.

    This is logged, since a program that turns warnings into errors must not fail on its first fit.
    """
    logging.getLogger("truncopt").warning(PREPARING)


@functools.cache
def say_not_kept(reason: str | None) -> None:
    """Report, once for each reason, that the cache could not be written."""
    logging.getLogger("truncopt").warning(
        "Cannot write to the cache in %s: %s. Until that is fixed, each fit starts slowly.",
        cache_folder(),
        reason,
    )


def _private_temporary() -> Path:
    """A folder for users whose home is read-only or full.

    The cache holds code that will be run, so the folder is refused if others have access to it.
    """
    user = os.getuid() if hasattr(os, "getuid") else None  # Windows gives each user a folder
    folder = Path(tempfile.gettempdir(), f"truncopt-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if user is not None and (
        status.st_uid != user or status.st_mode & (stat.S_IRWXG | stat.S_IRWXO)
    ):
        raise PermissionError(folder)
    return folder
