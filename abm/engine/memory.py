"""Refuse a run that cannot fit, before anything is allocated."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

from abm.errors import InputError

_GIB = 2**30
# Compiled code, tallies, one piece of a table being written, and the report.
_OVERHEAD = 0.5 * _GIB
# For each version of control groups: its folder, the limit, the use, and the cache in that use.
_VERSION_2 = "", "memory.max", "memory.current", "inactive_file"
_VERSION_1 = "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"


def available_bytes(root: Path = Path("/")) -> float:
    """Free memory, or what a container or a cluster's job is still allowed, if that is less."""
    return float(min([psutil.virtual_memory().available, *_room_in_groups(root)]))


def require(needed: float, cause: str) -> None:
    """Raise InputError, naming the `cause`, unless `needed` bytes are free."""
    available = available_bytes()
    if needed + _OVERHEAD > available:
        raise InputError(
            f"{cause} needs about {(needed + _OVERHEAD) / _GIB:,.1f} GiB of memory, "
            f"and {max(available, 0) / _GIB:,.1f} GiB is available. Choose a smaller value."
        )


def _room_in_groups(root: Path) -> Iterator[int]:
    """Linux may set a limit on our control group or on any above it."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in memberships):
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, limit, use, cache = _VERSION_1 if controllers else _VERSION_2
        ours = PurePosixPath(path.lstrip("/"))
        for group in (ours, *ours.parents):
            folder = root / "sys/fs/cgroup" / mount / group
            with suppress(OSError, ValueError):  # no such group here, or a limit of "max"
                counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                held = int((folder / use).read_text()) - int(counts.get(cache, 0))
                yield int((folder / limit).read_text()) - held
