"""Decide how much memory and address space Ladybug may reserve."""

import math
import os
import sys
from pathlib import Path
from typing import NamedTuple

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
# The largest share of the physical memory that the buffer pool may take.
MACHINE_SHARE = 0.75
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
    pool = SMALL_POOL if small else _largest_pool()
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


def _largest_pool() -> int:
    try:
        machine = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):  # Windows
        machine = UNKNOWN_MACHINE
    return max(int(MACHINE_SHARE * machine), SMALL_POOL)


def _power_of_two(least: int) -> int:
    return 1 << (least - 1).bit_length()
