"""How much memory and address space Ladybug may take."""

import math
import os
import sys
from pathlib import Path
from typing import NamedTuple

MIB = 2**20
SMALL_POOL = 256 * MIB
HEADROOM = 2048 * MIB  # by which a file may grow while it is open
LEAST_HEADROOM, LEAST_POOL, FOR_THREADS = 32 * MIB, 64 * MIB, 192 * MIB
FOR_COPYING = 1024 * MIB
MACHINE_SHARE = 0.75
UNKNOWN_MACHINE, UNKNOWN_USE = 8192 * MIB, 1024 * MIB


class Reserved(NamedTuple):
    """The engine maps both at once. The pool is a cap, and fills only as far as the work goes."""

    file: int
    pool: int


def reserved(size: int, *, small: bool) -> Reserved:
    """For a file of this size. A `small` pool keeps a scan from filling memory with its cache."""
    file, pool = _power_of_two(2 * size + HEADROOM), SMALL_POOL if small else _largest_pool()
    if (free := free_address_space()) is None:
        return Reserved(file, pool)
    least, free = _power_of_two(size + size // 8 + LEAST_HEADROOM), free - FOR_THREADS
    if (lacking := least + 2 * LEAST_POOL - free) > 0:
        raise MemoryError(f"the address space is {lacking // MIB + 1} MiB too small")
    file = max(least, min(file, _power_of_two(free // 8)))
    return Reserved(file, min(pool, (free - file) // 2))


def free_address_space() -> int | None:
    """What `ulimit -v` leaves, if it is set."""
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
    """A bulk load takes about twice the file's size, outside the pool."""
    return 2 * size + FOR_COPYING < min(free_address_space() or math.inf, _largest_pool())


def _largest_pool() -> int:
    try:
        machine = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):  # Windows
        machine = UNKNOWN_MACHINE
    return max(int(MACHINE_SHARE * machine), SMALL_POOL)


def _power_of_two(least: int) -> int:
    return 1 << (least - 1).bit_length()
