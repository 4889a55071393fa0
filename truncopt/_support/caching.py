"""Where the table of copulas and the compiled kernels are kept between fits."""

import functools
import logging
import os
import tempfile
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

PREPARING = (
    "Compiling the search and tabulating copulas for this machine. "
    "That takes up to half a minute, once."
)


@functools.cache
def cache_folder() -> Path | None:
    for place in (functools.partial(user_cache_path, "truncopt"), _private_temporary):
        with suppress(OSError, RuntimeError):
            if can_write(folder := place()):
                return folder
    return None


def can_write(folder: Path) -> bool:
    """Make the folder and try it. A full disk or quota often still takes an empty file."""
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(bytes(4096))
        return True
    return False


@functools.cache
def say_preparing() -> None:
    """Logged, since a program that turns warnings into errors must not fail on its first fit."""
    logging.getLogger("truncopt").warning(PREPARING)


@functools.cache
def say_not_kept(reason: str | None) -> None:
    logging.getLogger("truncopt").warning(
        "Cannot write to the cache in %s: %s. Until that is mended, each fit starts slowly.",
        cache_folder(),
        reason,
    )


def _private_temporary() -> Path:
    """For a read-only or full home. What is cached gets run, so no one else may write there."""
    user = os.getuid() if hasattr(os, "getuid") else None  # Windows gives each user a folder
    folder = Path(tempfile.gettempdir(), f"truncopt-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if user is not None and (status.st_uid != user or status.st_mode & 0o077):
        raise PermissionError(folder)
    return folder
