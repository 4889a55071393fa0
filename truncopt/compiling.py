"""How a kernel is compiled. Only files named `*_kernels.py` hold any."""

import functools
import os
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL, Popen
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from llvmlite.binding import get_host_cpu_features

from .caching import cache_folder, say_preparing

Array = Any
Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"arcp", "contract", "nsz", "reassoc"},
    "no_cfunc_wrapper": True,
    "_nrt": False,  # kernels allocate nothing, and counting references would double a move's cost
}


def kernel(function: Function) -> Function:
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, str(_folder())
    try:
        return cast(Function, numba.njit(cache=bool(_folder()), **OPTIONS)(function))
    finally:
        config.CACHE_DIR = usual


def step(function: Function) -> Function:
    """A kernel that only other kernels call, which makes it quicker to compile."""
    options: dict[str, Any] = OPTIONS | {"no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """For a large step with one caller, which LLVM would otherwise optimise twice."""
    return cast(Function, numba.njit(inline="always", **OPTIONS)(function))


@functools.cache
def prepare(meanwhile: Callable[[], object] = object) -> None:
    """Fill the cache in another process, since LLVM does not hear Ctrl-C for seconds on end.

    If that fails, each kernel is compiled here when it is first called.
    """
    folder = _folder()
    if folder and (folder / "ready").exists():
        return
    say_preparing()
    if folder and sys.executable:
        with suppress(OSError), FileLock(f"{folder}.lock"):  # a batch's workers start together
            if not (folder / "ready").exists() and _compiled_elsewhere(meanwhile):
                (folder / "ready").touch()


def _compiled_elsewhere(meanwhile: Callable[[], object]) -> bool:
    command = [sys.executable, "-P", "-m", "truncopt.search.warming"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with Popen(command, env=environment, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL) as child:
        try:
            meanwhile()
            return child.wait() == 0
        finally:
            child.kill()


@functools.cache
def _folder() -> Path | None:
    """One for each state of all the kernels: Numba notices no change in another file."""
    package = Path(__file__).parent
    sources = sorted([*package.rglob("*_kernels.py"), Path(__file__)])
    files = [(path, path.stat().st_mtime, path.read_bytes()) for path in sources]
    state = files, sys.version, numba.__version__, get_host_cpu_features().flatten()
    parent = cache_folder()
    return parent and parent / f"kernels-{zlib.crc32(repr(state).encode()):08x}"
