"""Find the OpenSSL 3 that Ladybug links to but does not bring, or say how to install it.

On Linux and Windows, a library that is already loaded satisfies a later need for its name. So a
copy outside the system's search path serves, if it is loaded before Ladybug. On macOS, Ladybug asks
for Homebrew's copy by its full path, and only the environment at the start can change that.
"""

import ctypes
import functools
import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# The names that Ladybug 0.22.0 asks for. The second library needs the first.
LIBRARIES = {
    "linux": ("libcrypto.so.3", "libssl.so.3"),
    "win32": ("libcrypto-3-x64.dll", "libssl-3-x64.dll"),
    "darwin": ("libcrypto.3.dylib", "libssl.3.dylib"),
}
# The names of the same libraries in python.org's Python for Windows, since version 3.11.5.
PYTHONS_OWN = ("libcrypto-3.dll", "libssl-3.dll")


@functools.cache
def preload(platform: str = sys.platform) -> None:
    """Load OpenSSL 3 from the first place that has it. If none does, Ladybug's import says so."""
    if platform not in ("linux", "win32"):
        return
    names = LIBRARIES[platform]
    with suppress(OSError):
        ctypes.CDLL(names[-1])
        return
    for folder in _folders(platform):
        with suppress(OSError):
            if _holds(folder, names):
                for name in names:
                    ctypes.CDLL(str(folder / name))
                return


def advice(platform: str = sys.platform) -> str:
    """Say how to get OpenSSL 3 on this platform, as the start of a sentence."""
    if platform == "win32":
        return (
            "Install OpenSSL 3 and put the folder of its libssl-3-x64.dll on PATH (Git for Windows "
            "has one in mingw64\\bin)"
        )
    if platform == "darwin":
        install = "Install OpenSSL 3 with 'brew install openssl@3'"
        for folder in _folders(platform):
            if _holds(folder, LIBRARIES[platform]):
                setting = f"DYLD_FALLBACK_LIBRARY_PATH={shlex.quote(str(folder))}"
                return f"{install}, or use the copy that you have, with: export {setting}"
        return install
    return (
        "Install OpenSSL 3 (on RHEL, Rocky or Alma 8 it is EPEL's package openssl3-libs; without "
        "root, run TruncOpt in a conda environment that has 'openssl>=3,<4')"
    )


def _folders(platform: str) -> Iterator[Path]:
    """The folders that may hold OpenSSL. None is relative, so the working folder is never used."""
    prefixes = [sys.prefix, sys.base_prefix, os.environ.get("CONDA_PREFIX", "")]
    if platform == "win32":
        programs = os.environ.get("PROGRAMFILES", "")
        folders = [Path(prefix, "Library", "bin") for prefix in prefixes]
        folders += map(Path, os.get_exec_path())
        folders += Path(programs, "OpenSSL-Win64", "bin"), Path(programs, "Git", "mingw64", "bin")
    else:
        folders = [Path(prefix, "lib") for prefix in prefixes]
        folders += map(Path, ("/usr/local/lib64", "/usr/local/lib", "/opt/local/lib"))
    yield from filter(Path.is_absolute, folders)
    if platform == "win32":
        with suppress(OSError):
            yield from _renamed_copies()


def _renamed_copies() -> Iterator[Path]:
    """Copy Python's own OpenSSL into the cache, under the names that Ladybug asks for."""
    from truncopt._support.caching import cache_folder

    source = Path(sys.base_prefix, "DLLs")
    if not _holds(source, PYTHONS_OWN) or not (cache := cache_folder()):
        return
    ctypes.CDLL(str(source / PYTHONS_OWN[0]))  # The copy of libssl still needs it by its old name.
    folder = cache / f"openssl-python-{sys.hexversion:x}"
    folder.mkdir(exist_ok=True)
    for own, wanted in zip(PYTHONS_OWN, LIBRARIES["win32"], strict=True):
        if not (folder / wanted).exists():
            draft = folder / f"{wanted}.{os.getpid()}"
            draft.write_bytes((source / own).read_bytes())
            draft.replace(folder / wanted)
    yield folder


def _holds(folder: Path, names: tuple[str, ...]) -> bool:
    # Unlike Path.is_file, this does not raise for a folder that may not be read.
    return all(os.path.isfile(folder / name) for name in names)  # noqa: PTH113
