"""Stacks over the levels of a result that compute only the pixels asked for."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..core.layout import FrameIndex
from ..core.lazy_array import LazyArray, Region
from .decomposition import Decomposition

#: Computes a region of the image at a level.
AtLevel = Callable[[int, Region], np.ndarray]


def level_stack(result: Decomposition, at: AtLevel) -> LazyArray:
    """Stack ``at(level, region)`` over the levels."""
    shape = result.layers.shape

    def compute(key: Region) -> np.ndarray:
        levels, region = key[0], key[1:]
        if not isinstance(levels, slice):
            return at(levels, region)
        stack = np.empty(_shape_of(key, shape), result.layers.dtype)
        for position, level in enumerate(range(shape[0])[levels]):
            stack[position] = at(level, region)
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

    def later_levels(level: int, region: Region) -> np.ndarray:
        return _combined(result, (result.layers, result.texture), slice(level + 1, None), region)

    seen = _through_the_blur(result, later_levels) if result.model.blurs else later_levels

    def left_after(level: int, region: Region) -> np.ndarray:
        return result.model.combine(np.asarray(result.residual[region]), seen(level, region))

    return level_stack(result, left_after)


def _through_the_blur(result: Decomposition, sharp: AtLevel) -> AtLevel:
    """A blur reaches beyond the region asked for, so it takes whole frames."""
    layout = result.layout

    @functools.lru_cache(maxsize=1)
    def blurred_frame(level: int, index: FrameIndex) -> np.ndarray:
        block = sharp(level, layout.selection(index))
        layout.arranged(block)[...] = result.model.observed(layout.arranged(block), layout)
        return block

    def blurred(level: int, region: Region) -> np.ndarray:
        slices = tuple(map(_as_slice, region))
        frames = [range(layout.shape[axis])[slices[axis]] for axis in layout.batch_axes]
        within_frame = tuple(slice(None) if axis in layout.batch_axes else part for axis, part in enumerate(slices))
        values = np.empty(_shape_of(slices, layout.shape), result.layers.dtype)
        for position in np.ndindex(*map(len, frames)):
            index = tuple(numbers[place] for numbers, place in zip(frames, position, strict=True))
            values[layout.selection(position)] = blurred_frame(level, index)[within_frame]
        return values[tuple(slice(None) if isinstance(part, slice) else 0 for part in region)]

    return blurred


def _shape_of(region: Region, shape: tuple[int, ...]) -> tuple[int, ...]:
    return np.broadcast_to(0, shape)[region].shape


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
