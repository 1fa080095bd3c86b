"""Arrays that compute only the pixels asked for."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

Region = tuple[Any, ...]


class LazyArray:
    """A read-only array whose values come from ``compute(key)``, with one int or slice per axis."""

    def __init__(self, shape: tuple[int, ...], dtype: DTypeLike, compute: Callable[[Region], np.ndarray]) -> None:
        self.shape = shape
        self.dtype = np.dtype(dtype)
        self._function = compute

    def _compute(self, key: Region) -> np.ndarray:
        return self._function(key)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self[...], dtype, copy=copy or None)

    def __getitem__(self, key: Any) -> np.ndarray:
        parts = key if isinstance(key, tuple) else (key,)
        if not all(part is Ellipsis or isinstance(part, int | np.integer | slice) for part in parts):
            return self[...][key]
        if Ellipsis not in parts:
            parts = (*parts, Ellipsis)
        if len(parts) > self.ndim + 1:
            raise IndexError(f"too many indices for an array with {self.ndim} axes")
        gap = parts.index(Ellipsis)
        whole_axes = [slice(None)] * (self.ndim + 1 - len(parts))
        parts = (*parts[:gap], *whole_axes, *parts[gap + 1 :])
        # Indexing a range checks the bounds, and counts a negative index from the end.
        region = tuple(
            part if isinstance(part, slice) else range(size)[part] for part, size in zip(parts, self.shape, strict=True)
        )
        return np.asarray(self._compute(region), self.dtype)


class Remembering:
    """Calls a function of a region, and keeps its last few answers."""

    def __init__(self, function: Callable[[Region], Any], count: int) -> None:
        self._function = function
        self._answers: deque[tuple[Region, Any]] = deque(maxlen=count)

    def __call__(self, region: Region) -> Any:
        found = next((answer for asked, answer in list(self._answers) if asked == region), None)
        if found is None:
            found = self._function(region)
            self._answers.append((region, found))
        return found

    def forget(self) -> None:
        self._answers.clear()


def at_level(stack: Any, level: int) -> LazyArray:
    return LazyArray(stack.shape[1:], stack.dtype, lambda region: np.asarray(stack[(level, *region)]))
