"""Where the axes of an image go in the OME-Zarr images of a store."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from ..core.image import SPATIAL_LETTERS, Origin
from ..core.layout import Layout

FEWEST_SPACE_AXES = 2
_MOST_SPACE_AXES = 3

#: An image with a side longer than the first is halved until no side is longer than the second.
_PYRAMID_FROM = 2048
_PYRAMID_TO = 1024

_CHUNK_OF_A_PLANE = (512, 512)
_CHUNK_OF_A_VOLUME = (64, 64, 64)


def _space_axes(layout: Layout, letters: str) -> list[int]:
    """Return the spatial axes and, while there is room, the axes of space that were solved one by one."""
    all_fit = len(layout.spatial_axes) <= _MOST_SPACE_AXES
    together = layout.spatial_axes if all_fit else layout.grid_axes
    one_by_one = [axis for axis in layout.batch_axes if letters[axis] in SPATIAL_LETTERS]
    return sorted([*together, *one_by_one][:_MOST_SPACE_AXES])


def scale_count(longest_side: int) -> int:
    if longest_side <= _PYRAMID_FROM:
        return 1
    halvings = math.ceil(math.log2(longest_side / _PYRAMID_TO))
    return 1 + halvings


def _largest_divisor(number: int, at_most: int) -> int:
    return max(divisor for divisor in range(1, at_most + 1) if number % divisor == 0)


class StoredAxes:
    """Which axes of the image go where. A stored image has the axes time, level and space, in that order."""

    def __init__(self, layout: Layout, origin: Origin, tile: tuple[int, ...] | None = None) -> None:
        """With a `tile`, on the axes of the grid, no chunk belongs to two tiles."""
        self.layout = layout
        self.origin = origin
        self.tile = tile
        letters = origin.axes
        self.space = _space_axes(layout, letters)
        #: The time axis, or nothing.
        self.time = [axis for axis in layout.batch_axes if letters[axis] == "T"][:1]
        #: The other axes. Each index on them has a stored image of its own.
        self.split = [axis for axis in range(len(letters)) if axis not in self.space + self.time]
        #: The axes that the pyramid halves.
        self.plane = self.space[-2:]
        #: The number of resolutions, each half the one before.
        self.scales = scale_count(max(layout.shape[axis] for axis in self.plane))

    def factors(self, scale: int) -> tuple[int, ...]:
        """Return by how much each axis of the image is reduced."""
        return tuple(2**scale if axis in self.plane else 1 for axis in range(len(self.layout.shape)))

    def shape(self, scale: int) -> tuple[int, ...]:
        """Return the shape of the reduced image, on the image's own axes."""
        factors = self.factors(scale)
        return tuple(math.ceil(size / factor) for size, factor in zip(self.layout.shape, factors, strict=True))

    @cached_property
    def chunk(self) -> tuple[int, ...]:
        """A chunk's extent on each axis of the image. It never spans two frames."""
        layout = self.layout
        solved = [axis for axis in self.space if axis in layout.grid_axes]
        usual = _CHUNK_OF_A_VOLUME if len(solved) == 3 else _CHUNK_OF_A_PLANE
        sides = dict(zip(reversed(solved), usual, strict=False))
        if self.tile is not None:
            for axis, tile_side in zip(layout.grid_axes, self.tile, strict=False):
                if tile_side < layout.shape[axis]:
                    sides[axis] = _largest_divisor(tile_side, at_most=sides[axis])
        return tuple(min(sides.get(axis, 1), size) for axis, size in enumerate(layout.shape))

    def in_stored_order(self, values: Sequence[Any], *, level: Any, filler: Any) -> list[Any]:
        """Order values for the image's axes as the stored axes are.

        `level` is the value for the level axis, or None where there is none. `filler` is that for the
        axis that is added to a line, since OME-Zarr wants two of space.
        """
        ordered = [values[axis] for axis in self.time]
        if level is not None:
            ordered.append(level)
        if len(self.space) < FEWEST_SPACE_AXES:
            ordered.append(filler)
        ordered += [values[axis] for axis in self.space]
        return ordered
