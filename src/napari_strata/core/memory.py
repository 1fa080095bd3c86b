"""Whether a run fits in memory and on disk, and stacks that take memory only as they fill."""

import contextlib
import math
import mmap
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil

LIMIT_VARIABLE = "STRATA_MEMORY_GB"

#: The share of the free memory that a run plans for.
USABLE_SHARE = 0.8
FLOAT32_BYTES = 4

_MAPS_LAZILY = os.name == "posix"
_CGROUP = Path("/sys/fs/cgroup")
_MEMBERSHIPS = Path("/proc/self/cgroup")


def _own_cgroups() -> Iterator[tuple[Path, str, str]]:
    """Yield this process's groups and all above them, each with the names of its limit and of its usage."""
    try:
        memberships = [line.split(":", 2) for line in _MEMBERSHIPS.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, place in memberships:
        if not controllers:
            root, names = _CGROUP, ("memory.max", "anon")
        elif "memory" in controllers.split(","):  # the first version of cgroups
            root, names = _CGROUP / "memory", ("memory.limit_in_bytes", "total_rss")
        else:
            continue
        own = Path(place.lstrip("/"))
        for group in (own, *own.parents):
            yield root / group, *names


def _container_headroom() -> float:
    """Return what a Linux container or a cluster's queue still allows, which psutil does not know."""
    headroom = math.inf
    for group, limit, usage in _own_cgroups():
        with contextlib.suppress(OSError, ValueError, KeyError):  # no limit reads "max"
            most = int((group / limit).read_text())
            counts = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
            headroom = min(headroom, max(most - int(counts[usage]), 0))
    return headroom


def _headroom_by_setting() -> float:
    """Return what is left of the user's own limit for this process, such as a cluster's queue sets."""
    setting = os.environ.get(LIMIT_VARIABLE, "").strip()
    if not setting:
        return math.inf
    if not setting.replace(".", "", 1).isdecimal():
        raise ValueError(f"{LIMIT_VARIABLE} is {setting!r}: set it to a number such as 7.5, or unset it.")
    used = psutil.Process().memory_info()
    mapped_files = getattr(used, "shared", 0)  # the system takes these back when it needs to
    return max(float(setting) * 1e9 - (used.rss - mapped_files), 0)


def available_bytes() -> int:
    return int(min(psutil.virtual_memory().available, _container_headroom(), _headroom_by_setting()))


def usable_bytes(beside: int = 0) -> float:
    """Return the memory to plan for, if so many bytes are still to be filled."""
    return USABLE_SHARE * (available_bytes() - beside)


def check_disk(path: Path, needed: float, what: str) -> None:
    """Refuse if the disk of a path, which need not exist yet, has too little room. `what` begins the message."""
    nearest_existing = next(folder for folder in (path, *path.parents) if folder.exists())
    if needed > (free := shutil.disk_usage(nearest_existing).free):
        raise OSError(
            f"{what} may take {readable(needed)} in {path}, and {readable(free)} is free. "
            "Make room and run again, or choose another disk."
        )


def readable(count: float) -> str:
    for unit, size in (("TB", 1e12), ("GB", 1e9)):
        if count >= size:
            return f"{count / size:,.1f} {unit}"
    return f"{count / 1e6:.0f} MB"


def _unwritten(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    # Windows charges a private mapping to the page file twice. Its plain allocations are lazy too.
    if not _MAPS_LAZILY:
        return np.empty(shape, dtype)
    pages = mmap.mmap(-1, math.prod(shape) * dtype.itemsize, access=mmap.ACCESS_COPY)
    return np.frombuffer(pages, dtype).reshape(shape)


def reserve(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """Return an array whose pages the system provides only once they are written.

    Its first axis is shorter if the system will not promise so much, as Windows and strict Linux servers may not.
    """
    try:
        return _unwritten(shape, dtype)
    except (OSError, MemoryError) as error:
        if shape[0] == 1:
            raise MemoryError("The system has no memory for one level: free some, or use decompose_large.") from error
        return reserve((shape[0] // 2, *shape[1:]), dtype)
