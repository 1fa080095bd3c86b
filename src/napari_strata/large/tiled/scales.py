"""A frame at its own scale and at ever coarser ones, and the working arrays of each."""

from dataclasses import dataclass, replace
from typing import TypeVar

from ...engine.grid import Grid
from ...engine.numerics.cascade import coarser
from ..keys import Key, all_keys
from ..tiling import Tiling
from ..workspace import Workspace, level_folder, remainder_name

Value = TypeVar("Value")

#: The kinds of working array: what is to be solved, each tile's own solution and dual field,
#: and the blend of the solutions.
REMAINDER = "remainder"
TILE = "tile"
FIELD = "field"
LAYER = "layer"


def array_name(kind: str, level: int, scale: int) -> str:
    if kind == REMAINDER and scale == 0:
        return remainder_name(level)
    return f"{level_folder(level)}/{kind} {scale}"


def _next_grid(grid: Grid, limit: int) -> Grid | None:
    """Halve a grid twice, or once if it then has no more than `limit` pixels. None if it cannot be halved."""
    half = coarser(grid)
    if half is None or half.size <= limit:
        return half
    quarter = coarser(half)
    return half if quarter is None else quarter


@dataclass(frozen=True)
class Scales:
    """A workspace with the tiling of each scale. Scale 0 is the frame's own, and the last is a single tile."""

    workspace: Workspace
    tilings: tuple[Tiling, ...]

    @classmethod
    def of(cls, workspace: Workspace) -> "Scales":
        finest = workspace.tiling
        limit = finest.padded_size
        grids = [finest.grid]
        while grids[-1].size > limit:
            grid = _next_grid(grids[-1], limit)
            if grid is None:
                break
            grids.append(grid)
        if len(grids) == 1:  # the tiles need a guide, even if it is no coarser
            grids.append(finest.grid)
        tiled = [replace(finest, grid=grid) for grid in grids[:-1]]
        return cls(workspace, (*tiled, Tiling.whole(grids[-1])))

    @property
    def coarsest(self) -> int:
        return len(self.tilings) - 1

    def keys(self, scale: int) -> list[Key]:
        return all_keys(self.workspace.plan.layout.frame_count, self.tilings[scale])

    def factors(self, scale: int) -> list[int]:
        """Return how many pixels of a scale make one of the next coarser scale, along each axis."""
        fine = self.tilings[scale].grid
        coarse = self.tilings[scale + 1].grid
        return [round(wide / narrow) for wide, narrow in zip(coarse.spacing, fine.spacing, strict=True)]

    def by_frame(self, values: list[Value]) -> list[list[Value]]:
        """Group values that are in the order of the keys."""
        tiles_a_frame = len(values) // self.workspace.plan.layout.frame_count
        return [values[start : start + tiles_a_frame] for start in range(0, len(values), tiles_a_frame)]
