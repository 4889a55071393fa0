"""Read the memory limit that Linux's control groups put on this process, as SLURM and Docker do."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

MEMBERSHIPS = Path("/proc/self/cgroup")
MOUNTED_AT = Path("/sys/fs/cgroup")


def memory_limit() -> int | None:
    """The lowest limit in bytes on this process's group and on those above it, if there is one.

    Version 1 of cgroups writes "no limit" as a huge number, which is returned as it is.
    """
    limits = []
    for file in _limit_files():
        with suppress(OSError, ValueError):  # Version 2 writes "max" for no limit.
            limits.append(int(file.read_text()))
    return min(limits, default=None)


def _limit_files() -> Iterator[Path]:
    try:
        memberships = MEMBERSHIPS.read_text(errors="surrogateescape").splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        group = PurePosixPath(path.lstrip("/"))
        # SLURM limits the job, above the task's own group. A container sees its group as the root.
        for folder in (group, *group.parents):
            if not controllers:  # version 2
                yield MOUNTED_AT / folder / "memory.max"
                yield MOUNTED_AT / folder / "memory.high"
            elif "memory" in controllers.split(","):
                yield MOUNTED_AT / "memory" / folder / "memory.limit_in_bytes"
