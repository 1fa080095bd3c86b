"""Stacks over the levels of a result that compute only the pixels asked for."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..core.layout import FrameIndex
from ..core.lazy_array import LazyArray, Region
from .decomposition import Decomposition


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


def _combined(result: Decomposition, stacks: Sequence[Any], levels: slice, region: Region) -> np.ndarray:
    combine = result.model.combine
    parts = [combine.reduce(np.asarray(stack[(levels, *region)]), axis=0) for stack in stacks if stack is not None]
    return functools.reduce(combine, parts)


def running_stack(result: Decomposition, *stacks: Any) -> LazyArray:
    """The sum, or product, of the given stacks up to each level."""
    return level_stack(result, lambda level, region: _combined(result, stacks, slice(level + 1), region))


def cumulative_stack(result: Decomposition) -> LazyArray:
    """The image up to each level."""
    return running_stack(result, result.layers, result.texture)


def residual_stack(result: Decomposition) -> LazyArray:
    """What is left after each level."""
    layout, model = result.layout, result.model

    def later(level: int, region: Region) -> np.ndarray:
        return _combined(result, (result.layers, result.texture), slice(level + 1, None), region)

    @functools.lru_cache(maxsize=1)
    def blurred_frame(level: int, index: FrameIndex) -> np.ndarray:
        block = later(level, layout.selection(index))
        layout.arranged(block)[...] = model.observed(layout.arranged(block), layout)
        return block

    def blurred(level: int, region: Region) -> np.ndarray:
        """A blur reaches beyond the region, so it takes whole frames."""
        chosen = [np.atleast_1d(np.arange(layout.shape[axis])[region[axis]]).tolist() for axis in layout.batch_axes]
        within = tuple(slice(None) if a in layout.batch_axes else _as_slice(part) for a, part in enumerate(region))
        values = np.empty(np.broadcast_to(0, layout.shape)[tuple(map(_as_slice, region))].shape, result.layers.dtype)
        for position in np.ndindex(*map(len, chosen)):
            index = tuple(numbers[n] for numbers, n in zip(chosen, position, strict=True))
            values[layout.selection(position)] = blurred_frame(level, index)[within]
        return values[tuple(slice(None) if isinstance(part, slice) else 0 for part in region)]

    rest = blurred if model.blurs else later
    return level_stack(
        result, lambda level, region: model.combine(np.asarray(result.residual[region]), rest(level, region))
    )


def _as_slice(part: int | slice) -> slice:
    return part if isinstance(part, slice) else slice(part, part + 1)


def named_stacks(result: Decomposition) -> dict[str, Any]:
    """Return every stack over levels that a result offers."""
    stacks: dict[str, Any] = {"cumulative": cumulative_stack(result)}
    if result.texture is not None:
        stacks["cartoon"] = running_stack(result, result.layers)
        stacks["texture"] = result.texture
        stacks["summed texture"] = running_stack(result, result.texture)
    stacks |= {"layers": result.layers, "residual": residual_stack(result)}
    if result.edges is not None:
        stacks["edges"] = result.edges
    if (depth := result.depth) is not None:
        stacks["depth"] = level_stack(result, lambda level, region: np.minimum(np.asarray(depth[region]), level + 1))
    return stacks
