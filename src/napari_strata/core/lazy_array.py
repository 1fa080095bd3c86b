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
        self.shape, self.dtype, self._function = shape, np.dtype(dtype), compute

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
        parts = (*parts[:gap], *[slice(None)] * (self.ndim + 1 - len(parts)), *parts[gap + 1 :])
        region = tuple(p if isinstance(p, slice) else range(n)[p] for p, n in zip(parts, self.shape, strict=True))
        return np.asarray(self._compute(region), self.dtype)


class Remembering:
    """Calls a function of a region, and keeps its last few answers."""

    def __init__(self, function: Callable[[Region], Any], count: int) -> None:
        self._function, self._answers = function, deque[tuple[Region, Any]](maxlen=count)

    def __call__(self, region: Region) -> Any:
        found = next((answer for asked, answer in list(self._answers) if asked == region), None)
        if found is None:
            self._answers.append((region, found := self._function(region)))
        return found

    def forget(self) -> None:
        self._answers.clear()


def at_level(stack: Any, level: int) -> LazyArray:
    return LazyArray(stack.shape[1:], stack.dtype, lambda region: np.asarray(stack[(level, *region)]))
