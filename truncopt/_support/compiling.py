"""Compile kernels with Numba, and cache their machine code safely.

A kernel is a compiled function. Only the files named `*_kernels.py` hold any.
"""

import functools
import os
import pickle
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
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps

from .caching import cache_folder, can_write, say_not_kept, say_preparing

Array = Any
Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"arcp", "contract", "nsz", "reassoc"},
    "no_cfunc_wrapper": True,
    "_nrt": False,  # kernels allocate nothing, and counting references would double a move's cost
}


class _ChecksummedCode(CompileResultCacheImpl):
    """Cached code with a checksum, since Numba would otherwise run damaged machine code."""

    def reduce(self, compiled: Any) -> tuple[bytes, int]:
        code = dumps(super().reduce(compiled))  # type: ignore[no-untyped-call]
        return code, zlib.crc32(code)

    def rebuild(self, target_context: Any, payload: tuple[bytes, int]) -> Any:
        code, checksum = payload
        if zlib.crc32(code) != checksum:
            raise ValueError("The cached code does not match its checksum.")
        return super().rebuild(target_context, pickle.loads(code))  # type: ignore[no-untyped-call]


class _TolerantCache(FunctionCache):
    """A kernel that cannot be loaded is compiled again, and one that cannot be saved still runs."""

    _impl_class = _ChecksummedCode

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            compiled = super().load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        except Exception:  # a damaged file can raise nearly any exception
            compiled = None
            with suppress(OSError):
                self.flush()  # type: ignore[no-untyped-call]  # saving reads the index first
        if compiled is None:
            say_preparing()
        return compiled

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]
        except Exception as error:  # no room, or a damaged index that could not be replaced
            say_not_kept(getattr(error, "strerror", None) or "a file there is damaged")


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep its code in our cache folder."""
    compiled: Any = numba.njit(**OPTIONS)(function)
    if folder := _folder():
        config: Any = numba.config
        usual = config.CACHE_DIR
        config.CACHE_DIR = str(folder)
        try:
            with suppress(OSError, RuntimeError):  # Numba found no folder that it can write
                cache = _TolerantCache(function)  # type: ignore[no-untyped-call]
                # In a folder of Numba's own choice, code would outlast changes to other kernels.
                if Path(cache.cache_path).is_relative_to(folder):
                    compiled._cache = cache  # noqa: SLF001 (what `cache=True` sets)
        finally:
            config.CACHE_DIR = usual
    return cast(Function, compiled)


def step(function: Function) -> Function:
    """Compile a function that only other kernels call, which is quicker to compile."""
    options: dict[str, Any] = OPTIONS | {"no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """Compile a large step into its one caller, so that LLVM does not optimise it twice."""
    return cast(Function, numba.njit(inline="always", **OPTIONS)(function))


@functools.cache
def prepare(meanwhile: Callable[[], object] = object) -> None:
    """Fill the cache in another process, and call `meanwhile` in this one.

    LLVM does not respond to Ctrl-C for seconds at a time, but a child process can be stopped at
    once. If that process fails, each kernel is compiled here when it is first called.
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
    """Compile all the kernels in a child process, and return whether that succeeded."""
    command = [sys.executable, "-P", "-m", "truncopt.search.precompile", str(os.getpid())]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with Popen(command, env=environment, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL) as child:
        try:
            meanwhile()
            return child.wait() == 0
        finally:
            child.kill()


@functools.cache
def _folder() -> Path | None:
    """The cache folder for this version of the kernels, of Python, of Numba and of the processor.

    Numba alone would not notice that a kernel in another file has changed.
    """
    package = Path(__file__).parents[1]
    sources = sorted([*package.rglob("*_kernels.py"), Path(__file__)])
    files = [(path, path.stat().st_mtime, path.read_bytes()) for path in sources]
    state = files, sys.version, numba.__version__, get_host_cpu_features().flatten()
    parent = cache_folder()
    if parent is None:
        return None
    folder = parent / f"kernels-{zlib.crc32(repr(state).encode()):08x}"
    return folder if can_write(folder) else None
