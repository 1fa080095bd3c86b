"""Cutting a frame into tiles that fit in memory."""

import math
import operator
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core import memory
from ..core.layout import Layout
from ..engine.grid import Grid
from .tiling import Tiling

_SMALLEST_TILE = 32
_FRAMES_OF_A_TILE = 80  # of a series, where the user gives the other sides


class Needs(NamedTuple):
    """What some work asks of its tiles."""

    #: As the subject of a sentence.
    name: str
    bytes_a_pixel: int
    #: How far beyond itself a tile is read, along each axis of the grid.
    halos: Sequence[int]

    def bytes_for(self, tiling: Tiling) -> int:
        return self.bytes_a_pixel * tiling.size_with(self.halos)


def checked_sides(tile: Any, layout: Layout) -> list[int] | None:
    """Return a user's sides, which are for the spatial axes of the image, on the axes of the grid."""
    if tile is None:
        return None
    count = len(layout.spatial_axes)
    try:
        given = [operator.index(side) for side in np.broadcast_to(tile, count)]
    except (TypeError, ValueError):
        raise ValueError(
            f"tile must be a whole number, or one for each of {count} spatial axes, not {tile!r}."
        ) from None

    by_axis = dict(zip(layout.spatial_axes, given, strict=True))
    sides = [by_axis.get(axis, _FRAMES_OF_A_TILE) for axis in layout.grid_axes]
    for side, size in zip(sides, layout.grid.shape, strict=False):
        if side < min(_SMALLEST_TILE, size):
            raise ValueError(f"A tile must have at least {_SMALLEST_TILE} pixels along each axis, not {tile!r}.")
    if len(sides) < layout.grid.ndim:  # the grid of a line has a second axis of one pixel
        sides.append(1)
    return sides


def plan_tiles(
    grid: Grid, needs: Needs, room: float, sides: Sequence[int] | None = None, longest: float = math.inf
) -> Tiling:
    """Tile with the given sides; or else with the largest, up to `longest`, that fit in `room` bytes."""
    if sides is not None:
        return Tiling(grid, tuple(map(min, sides, grid.shape)))
    fitted = [int(min(size, longest)) for size in grid.shape]
    counts = [math.ceil(size / side) for size, side in zip(grid.shape, fitted, strict=True)]
    while (needed := needs.bytes_for(Tiling(grid, tuple(fitted)))) > room:
        # Cut where the halo adds least.
        axis = max(range(grid.ndim), key=lambda axis: fitted[axis] / max(needs.halos[axis], _SMALLEST_TILE / 2))
        if fitted[axis] <= max(_SMALLEST_TILE, needs.halos[axis] / 2):
            raise MemoryError(
                f"{needs.name} needs {memory.readable(needed)} for its smallest tile, and {memory.readable(room)} "
                "is free. Free some memory, give a smaller size or blur, or work on a reduced copy of the image."
            )
        counts[axis] += 1
        fitted[axis] = math.ceil(grid.shape[axis] / counts[axis])
    return Tiling(grid, tuple(fitted))
