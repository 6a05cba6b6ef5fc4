"""Refuse a run that cannot fit, before anything is allocated."""

from pathlib import Path

import psutil

from abm.errors import InputError

_GIB = 2**30
# Tallies, one piece of a table being written, and the report.
_OVERHEAD = 0.3 * _GIB
_CGROUP = Path("/sys/fs/cgroup")
_LIMIT_FILES = ("memory.max", "memory/memory.limit_in_bytes")


def available_bytes(cgroup: Path = _CGROUP) -> float:
    """Free memory, or what is left of the container's limit if that is less."""
    room = [float(psutil.virtual_memory().available)]
    for name in _LIMIT_FILES:
        try:
            room.append(int((cgroup / name).read_text()) - psutil.Process().memory_info().rss)
        except (OSError, ValueError):  # no such controller, or a limit of "max"
            continue
    return min(room)


def require(needed: float, cause: str) -> None:
    """Raise InputError, naming the `cause`, unless `needed` bytes are free."""
    available = available_bytes()
    if needed + _OVERHEAD > available:
        raise InputError(
            f"{cause} needs about {(needed + _OVERHEAD) / _GIB:,.1f} GiB of memory, "
            f"and {max(available, 0) / _GIB:,.1f} GiB is available. Choose a smaller value."
        )
