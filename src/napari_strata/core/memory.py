"""Whether a job fits in memory, and stacks that take memory only as they fill."""

import math
import mmap
from pathlib import Path

import numpy as np
import psutil

_CGROUP = Path("/sys/fs/cgroup")


def _container_headroom() -> float:
    """Return what a Linux container still allows, which psutil does not know."""
    try:
        limit = int((_CGROUP / "memory.max").read_text())
        usage = dict(line.split() for line in (_CGROUP / "memory.stat").read_text().splitlines())
        return limit - int(usage["anon"])
    except (OSError, ValueError, KeyError):
        return math.inf


def available_bytes() -> int:
    return int(min(psutil.virtual_memory().available, _container_headroom()))


def readable(count: float) -> str:
    for unit, size in (("TB", 1e12), ("GB", 1e9)):
        if count >= size:
            return f"{count / size:,.1f} {unit}"
    return f"{count / 1e6:.0f} MB"


def reserve(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """Return an array whose pages the system provides only once they are written."""
    pages = mmap.mmap(-1, math.prod(shape) * dtype.itemsize, access=mmap.ACCESS_COPY)
    return np.frombuffer(pages, dtype).reshape(shape)
