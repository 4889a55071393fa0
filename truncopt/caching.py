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
            (folder := place()).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@functools.cache
def say_preparing() -> None:
    """Logged, since a program that turns warnings into errors must not fail on its first fit."""
    logging.getLogger("truncopt").warning(PREPARING)


def _private_temporary() -> Path:
    """For a read-only home. What is cached gets run, so no other user may write there."""
    user = os.getuid() if hasattr(os, "getuid") else None  # Windows gives each user a folder
    folder = Path(tempfile.gettempdir(), f"truncopt-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if user is not None and (status.st_uid != user or status.st_mode & 0o077):
        raise PermissionError(folder)
    return folder
