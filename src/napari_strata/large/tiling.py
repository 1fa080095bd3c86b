"""Cutting a grid into tiles, and the halo that each is solved with."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..engine.grid import Grid
from .boxes import Box, intersection, scaled_down, scaled_up, whole_box

#: The index of a tile along each axis.
Tile = tuple[int, ...]

#: The outermost pixels of a halo, which are pinned to a coarser solution.
RIM = 4
_NARROWEST_HALO = 2 * RIM + 4
_WIDEST_HALO_OF_A_PLANE = 96
_WIDEST_HALO_OF_A_VOLUME = 24
_HALOS_A_SIDE = 4  # a halo is a quarter of the side of its tile


@dataclass(frozen=True)
class Tiling:
    """A grid in tiles of the same sides. The last along an axis may be cut short."""

    grid: Grid
    sides: tuple[int, ...]

    @classmethod
    def whole(cls, grid: Grid) -> "Tiling":
        return cls(grid, grid.shape)

    @property
    def is_whole(self) -> bool:
        """Whether the grid is one tile."""
        return self.sides == self.grid.shape

    @property
    def halos(self) -> tuple[int, ...]:
        """How far beyond its own box a tile is solved, along each axis."""
        widest = _WIDEST_HALO_OF_A_PLANE if self.grid.dimension < 3 else _WIDEST_HALO_OF_A_VOLUME
        return tuple(max(min(side // _HALOS_A_SIDE, widest), _NARROWEST_HALO) for side in self.sides)

    @property
    def padded_size(self) -> int:
        """The most pixels that a tile has with its halo."""
        axes = zip(self.sides, self.halos, self.grid.shape, strict=True)
        return math.prod(min(side + 2 * halo, size) for side, halo, size in axes)

    def clipped(self, box: Box) -> Box:
        """Return the part of a box that lies on the grid."""
        return intersection(box, whole_box(self.grid.shape))

    def grown(self, box: Box, margins: Sequence[int]) -> Box:
        """Return a box with a margin on either side of each axis, as far as the grid goes."""
        wider = [slice(part.start - margin, part.stop + margin) for part, margin in zip(box, margins, strict=True)]
        return self.clipped(tuple(wider))

    def box(self, tile: Tile) -> Box:
        in_tiles = tuple(slice(index, index + 1) for index in tile)
        return self.clipped(scaled_up(in_tiles, self.sides))

    def tiles(self, box: Box | None = None) -> Iterator[Tile]:
        """Yield all tiles, or those that meet a box."""
        if box is None:
            box = whole_box(self.grid.shape)
        in_tiles = scaled_down(box, self.sides)
        return itertools.product(*(range(part.start, part.stop) for part in in_tiles))
