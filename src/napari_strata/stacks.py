"""Stacks over the levels of a result that compute only the pixels asked for."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .result import Decomposition

Region = tuple[Any, ...]


class LazyArray:
    """A read-only array whose values come from ``compute(key)``, with one int or slice per axis."""

    def __init__(self, shape: tuple[int, ...], dtype: DTypeLike, compute: Callable[[Region], np.ndarray]) -> None:
        self.shape, self.dtype, self._compute = shape, np.dtype(dtype), compute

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


def level_stack(result: Decomposition, at: Callable[[int, Region], np.ndarray]) -> LazyArray:
    """Stack ``at(level, region)`` over the levels."""
    shape = result.layers.shape

    def compute(key: Region) -> np.ndarray:
        if not isinstance(key[0], slice):
            return at(key[0], key[1:])
        stack = np.empty(np.broadcast_to(0, shape)[key].shape, result.layers.dtype)
        for position, level in enumerate(range(shape[0])[key[0]]):
            stack[position] = at(level, key[1:])
        return stack

    return LazyArray(shape, result.layers.dtype, compute)


def _sum_of_levels(result: Decomposition, levels: slice, region: Region) -> np.ndarray:
    return np.asarray(result.layers[(levels, *region)]).sum(axis=0)


def cumulative_stack(result: Decomposition) -> LazyArray:
    """The image up to each level."""
    return level_stack(result, lambda level, region: _sum_of_levels(result, slice(level + 1), region))


def residual_stack(result: Decomposition) -> LazyArray:
    """What is left after each level."""
    return level_stack(
        result, lambda level, region: result.residual[region] + _sum_of_levels(result, slice(level + 1, None), region)
    )
