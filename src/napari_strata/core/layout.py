"""How the axes of an image are read: as space, as coupled channels, or one by one."""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..engine.grid import Grid

FrameIndex = tuple[int, ...]

_MAX_ASPECT = 1e6
_WORTH_TRANSPOSING = 8  # the last axis goes first only if it is so many times the longest


def checked_axis(name: str, axis: Any, ndim: int) -> int:
    try:
        number = operator.index(axis)
    except TypeError:
        raise TypeError(f"{name} takes axis numbers, not {axis!r}.") from None
    if not -ndim <= number < ndim:
        raise ValueError(f"{name} names axis {number}, but the image has only axes 0 to {ndim - 1}.")
    return number % ndim


def _checked_batch_axes(axes: Any, ndim: int) -> tuple[int, ...]:
    if axes is None:
        return ()
    listed = axes if np.iterable(axes) else (axes,)
    return tuple(sorted(checked_axis("batch_axes", axis, ndim) for axis in listed))


def _checked_spacing(spacing: Any, sizes: Sequence[int]) -> tuple[float, ...]:
    try:
        steps = np.array(spacing, float, ndmin=1)
    except (TypeError, ValueError):
        raise TypeError(f"spacing must be a sequence of numbers, not {spacing!r}.") from None
    if steps.shape != (len(sizes),):
        raise ValueError(
            f"spacing needs one number for each of the {len(sizes)} spatial axes, not {spacing!r}: "
            "leave out the channel and batch axes."
        )
    if not np.all(np.isfinite(steps) & (steps > 0)):
        raise ValueError(f"spacing must be positive and finite, not {spacing!r}.")
    used = steps[np.array(sizes) > 1]
    if used.size and used.max() > _MAX_ASPECT * used.min():
        raise ValueError(f"spacing {spacing!r} is over a million times longer on one axis: give all in one unit.")
    return tuple(steps.tolist())


@dataclass(frozen=True)
class Layout:
    """Cuts arrays of one shape into the frames that the engine solves."""

    shape: tuple[int, ...]
    channel_axis: int | None = None
    batch_axes: tuple[int, ...] = ()
    #: One step per spatial axis, as the user gave it.
    spacing: tuple[float, ...] | None = None
    #: The one of `batch_axes` whose frames belong together, for a job that can use that.
    series_axis: int | None = field(default=None, repr=False)

    @classmethod
    def checked(
        cls, shape: Sequence[int], channel_axis: Any, batch_axes: Any, spacing: Any, series_axis: Any = None
    ) -> "Layout":
        """Return the layout that a user's arguments describe, or say what is wrong with them."""
        shape = tuple(map(int, shape))
        channel = None if channel_axis is None else checked_axis("channel_axis", channel_axis, len(shape))
        batch = _checked_batch_axes(batch_axes, len(shape))
        series = None if series_axis is None else checked_axis("series_axis", series_axis, len(shape))
        if series is not None:
            if series == channel or series in batch:
                raise ValueError(f"Axis {series} is series_axis, so leave it out of channel_axis and batch_axes.")
            batch = tuple(sorted((*batch, series)))
        if len(set(batch)) < len(batch) or channel in batch:
            raise ValueError("channel_axis and batch_axes name an axis twice: give each axis one role.")
        sizes = [shape[axis] for axis in cls(shape, channel, batch).spatial_axes]
        if not sizes:
            raise ValueError("No spatial axis is left: keep at least one out of channel_axis and batch_axes.")
        if sum(size > 1 for size in sizes) > 3:
            raise ValueError(
                f"An image of shape {shape} has more than three spatial axes. Name time or position "
                "axes in batch_axes, and colours in channel_axis."
            )
        steps = None if spacing is None else _checked_spacing(spacing, sizes)
        return cls(shape, channel, batch, steps, series if series is not None and shape[series] > 1 else None)

    @property
    def axes_one_by_one(self) -> tuple[int, ...]:
        return tuple(axis for axis in self.batch_axes if axis != self.series_axis)

    def with_spacing(self, spacing: Any) -> "Layout":
        return replace(self, spacing=_checked_spacing(spacing, [self.shape[axis] for axis in self.spatial_axes]))

    @cached_property
    def spatial_axes(self) -> tuple[int, ...]:
        return tuple(a for a in range(len(self.shape)) if a != self.channel_axis and a not in self.batch_axes)

    @cached_property
    def grid_axes(self) -> tuple[int, ...]:
        """The image axes that play a part, in the order of the grid.

        The kernels sweep and share out the first, so a long one goes there; the last one moves only
        for a large gain, since that takes a real transposition.
        """
        axes = [a for a in self.spatial_axes if self.shape[a] > 1] or [self.spatial_axes[-1]]
        first = max(axes, key=lambda a: self.shape[a] / (_WORTH_TRANSPOSING if a == axes[-1] else 1))
        return (first, *(a for a in axes if a != first))

    def step(self, axis: int) -> float:
        """Return the spacing along a spatial axis of the image."""
        return self.spacing[self.spatial_axes.index(axis)] if self.spacing else 1.0

    @cached_property
    def pixel_size(self) -> float:
        """The length, in the unit of `spacing`, that is 1 on the grid."""
        return min(map(self.step, self.grid_axes))

    @cached_property
    def grid(self) -> Grid:
        shape = tuple(self.shape[axis] for axis in self.grid_axes)
        spacing = tuple(self.step(axis) / self.pixel_size for axis in self.grid_axes)
        if len(shape) == 1:  # the kernels know only 2D and 3D
            return Grid((*shape, 1), (*spacing, 1.0))
        return Grid(shape, spacing)

    @property
    def space(self) -> Grid:
        """The grid of one frame."""
        return self.grid

    @property
    def geometry(self) -> "Layout":
        """The name under which release 0.1 handed a layout to the methods of a model."""
        return self

    @property
    def channels(self) -> int:
        return 1 if self.channel_axis is None else self.shape[self.channel_axis]

    @property
    def frame_size(self) -> int:
        return self.channels * self.grid.size

    @property
    def frame_count(self) -> int:
        return math.prod(self.shape[axis] for axis in self.batch_axes)

    def frame_indices(self) -> list[FrameIndex]:
        return list(np.ndindex(*(self.shape[axis] for axis in self.batch_axes)))

    def frame_index(self, number: int) -> FrameIndex:
        """Return an entry of `frame_indices`."""
        return tuple(map(int, np.unravel_index(number, [self.shape[axis] for axis in self.batch_axes])))

    def frame_number(self, index: FrameIndex) -> int:
        return int(np.ravel_multi_index(index, [self.shape[axis] for axis in self.batch_axes])) if index else 0

    def region(self, index: FrameIndex, box: Sequence[slice]) -> tuple[slice, ...]:
        """Return the slices of the image that hold a box of one frame's grid."""
        region = [slice(*part.indices(size)[:2]) for part, size in zip(self.selection(index), self.shape, strict=True)]
        for axis, part in zip(self.grid_axes, box, strict=False):
            region[axis] = part
        return tuple(region)

    def box_of(self, region: Sequence[slice]) -> tuple[slice, ...]:
        """Return the box of the grid that a region of the image covers."""
        return (*(region[axis] for axis in self.grid_axes), slice(0, 1))[: self.grid.ndim]

    def selection(self, index: FrameIndex) -> tuple[slice, ...]:
        """Return the slices that pick one frame and keep every axis."""
        chosen = dict(zip(self.batch_axes, index, strict=True))
        return tuple(slice(chosen[a], chosen[a] + 1) if a in chosen else slice(None) for a in range(len(self.shape)))

    def frame(self, array: Any, index: FrameIndex) -> np.ndarray:
        """Return one frame as ``(channels, *grid.shape)``: a view, if the array is in memory."""
        return self.arranged(np.asarray(array[self.selection(index)]))

    def arranged(self, block: np.ndarray, box: Sequence[slice] = ()) -> np.ndarray:
        """View a block that holds one frame, or a box of its grid, in the order of the grid."""
        leading = self.grid_axes if self.channel_axis is None else (self.channel_axis, *self.grid_axes)
        of_length_one = [axis for axis in range(block.ndim) if axis not in leading]
        sides = [part.stop - part.start for part in box] or self.grid.shape
        return block.transpose(*leading, *of_length_one).reshape(-1, *sides)


@dataclass(frozen=True)
class SeriesLayout(Layout):
    """Takes a series as a whole: its axis is the first of the grid, and none of `batch_axes`."""

    @cached_property
    def _of_frames(self) -> Layout:
        assert self.series_axis is not None
        return Layout(self.shape, self.channel_axis, (*self.batch_axes, self.series_axis), self.spacing)

    @cached_property
    def spatial_axes(self) -> tuple[int, ...]:
        return self._of_frames.spatial_axes

    @cached_property
    def grid_axes(self) -> tuple[int, ...]:
        return self._of_frames.batch_axes[-1], *self._of_frames.grid_axes

    @cached_property
    def pixel_size(self) -> float:
        return self._of_frames.pixel_size

    @property
    def space(self) -> Grid:
        return self._of_frames.grid

    @cached_property
    def grid(self) -> Grid:
        return Grid((self.shape[self.grid_axes[0]], *self.space.shape), (1.0, *self.space.spacing))
