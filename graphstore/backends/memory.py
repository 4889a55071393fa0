"""Decide how much memory and address space Ladybug may reserve."""

import math
import os
import sys
from pathlib import Path
from typing import NamedTuple

from . import cgroups

MIB = 2**20
# The buffer pool with which a read is tried first.
SMALL_POOL = 256 * MIB
# How much a file may grow while it is open.
HEADROOM = 2048 * MIB
# Under `ulimit -v`: the least room for growth, the least pool, and what is left for threads.
LEAST_HEADROOM = 32 * MIB
LEAST_POOL = 64 * MIB
FOR_THREADS = 192 * MIB
# The memory that a bulk load is allowed beyond twice the file's size.
FOR_COPYING = 1024 * MIB
# The largest share of the physical memory, or of a job's limit, that the buffer pool may take.
MACHINE_SHARE = 0.75
# What Python and its libraries are assumed to need of a job's limit, beside the database.
FOR_PYTHON = 384 * MIB
# The physical memory and the address space in use that are assumed if the system does not say.
UNKNOWN_MACHINE = 8192 * MIB
UNKNOWN_USE = 1024 * MIB


class Reserved(NamedTuple):
    """The bytes that Ladybug maps for the file and for its buffer pool, which fills as needed."""

    file: int
    pool: int


def reserved(size: int, *, small: bool) -> Reserved:
    """Choose the reservations for a file of `size` bytes, or raise `MemoryError`.

    A `small` pool keeps a scan from filling the memory with cached pages.
    """
    file = _power_of_two(2 * size + HEADROOM)
    pool = min(SMALL_POOL, _largest_pool()) if small else _largest_pool()
    if (free := free_address_space()) is None:
        return Reserved(file, pool)
    least = _power_of_two(size + size // 8 + LEAST_HEADROOM)
    free -= FOR_THREADS
    if (lacking := least + 2 * LEAST_POOL - free) > 0:
        raise MemoryError(f"the address space is {lacking // MIB + 1} MiB too small")
    file = max(least, min(file, _power_of_two(free // 8)))
    return Reserved(file, min(pool, (free - file) // 2))


def free_address_space() -> int | None:
    """Return the bytes of address space left under `ulimit -v`, or None if there is no limit."""
    if sys.platform == "win32":
        return None
    import resource

    if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) == resource.RLIM_INFINITY:
        return None
    try:
        return limit - int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    except OSError:
        return limit - UNKNOWN_USE


def can_copy(size: int) -> bool:
    """Return whether a bulk load fits in memory. It takes about twice the file's size."""
    return 2 * size + FOR_COPYING < min(free_address_space() or math.inf, _largest_pool())


def is_scarce() -> bool:
    """Return whether transactions should be kept small."""
    return free_address_space() is not None or _largest_pool() < FOR_COPYING


def job_limit() -> int | None:
    """Return the bytes that a scheduler or a container allows, if the machine has more."""
    limit = cgroups.memory_limit()
    return limit if limit and limit < _physical_memory() else None


def _largest_pool() -> int:
    if limit := job_limit():  # Beyond it the kernel kills the process, with no message.
        return max(int(MACHINE_SHARE * (limit - FOR_PYTHON)), LEAST_POOL)
    return max(int(MACHINE_SHARE * _physical_memory()), SMALL_POOL)


def _physical_memory() -> int:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):  # Windows
        return UNKNOWN_MACHINE


def _power_of_two(least: int) -> int:
    return 1 << (least - 1).bit_length()
