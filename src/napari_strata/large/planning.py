"""Whether a large run is tiled, how much room it takes, and in which folder it goes on."""

import math
import operator
import shutil
from pathlib import Path
from typing import Any

import numpy as np

from ..core import memory
from ..run.plan import Plan
from .scratch import Tiling
from .tiles import padded_size

_DEFAULT_SIDES = {1: 2**20, 2: 1024, 3: 192}
_SMALLEST_TILE = 32
_COPIES_BESIDE_THE_SOLVER = 4
_COPIES_OF_A_TILE = 24


def task_bytes(plan: Plan, tiling: Tiling) -> int:
    """Return the memory that one task takes."""
    layout = plan.layout
    if tiling.sides != layout.grid.shape:
        return _COPIES_OF_A_TILE * 4 * layout.channels * padded_size(tiling)
    copies = plan.model.workspace[layout.grid.ndim - 2] + _COPIES_BESIDE_THE_SOLVER
    return copies * plan.dtype.itemsize * layout.frame_size


def _checked_sides(tile: Any, plan: Plan) -> list[int]:
    layout = plan.layout
    try:
        given = [operator.index(side) for side in np.broadcast_to(tile, len(layout.spatial_axes))]
    except (TypeError, ValueError):
        raise ValueError(
            f"tile must be a whole number, or one for each of {len(layout.spatial_axes)} spatial axes, not {tile!r}."
        ) from None
    sides = [given[layout.spatial_axes.index(axis)] for axis in layout.grid_axes]
    if any(side < min(_SMALLEST_TILE, size) for side, size in zip(sides, layout.grid.shape, strict=False)):
        raise ValueError(f"A tile must have at least {_SMALLEST_TILE} pixels along each axis, not {tile!r}.")
    return sides + [1] * (layout.grid.ndim - len(sides))


def tiling_for(plan: Plan, tile: Any, room: float) -> Tiling:
    """Tile as asked, or else only if a frame needs more than `room` bytes."""
    grid = plan.layout.grid
    whole = Tiling(grid, grid.shape)
    if tile is None and task_bytes(plan, whole) <= room:
        return whole
    sides = [_DEFAULT_SIDES[grid.dimension]] * grid.ndim if tile is None else _checked_sides(tile, plan)
    tiling = Tiling(
        grid, tuple(size if side >= size else side // 4 * 4 for side, size in zip(sides, grid.shape, strict=True))
    )
    if tiling == whole:
        return whole
    options = plan.options
    if not plan.model.can_tile():
        what = type(plan.model).__name__
    elif options.stabilise or options.stop == "g-norm":
        what = "A run with stabilise or the g-norm rule"
    else:
        return tiling
    if tile is not None:
        raise ValueError(f"{what} cannot be tiled; only plain BVL2 can. Leave out tile, to solve each frame whole.")
    raise MemoryError(
        f"A frame needs {memory.readable(task_bytes(plan, whole))} of memory, and {memory.readable(room)} is free. "
        f"{what} cannot be tiled; only plain BVL2 can. Use that, crop the image, or take its slices one by one."
    )


def check_disk(path: Path, plan: Plan, tiling: Tiling, levels: int, started: bool) -> None:
    """Refuse unless `levels` more levels fit, uncompressed, and the working files if none exist yet."""
    grid, model = plan.layout.grid, plan.model
    overlap = padded_size(tiling) / math.prod(tiling.sides)
    working = 3 + 2 * model.has_depth + (tiling.sides != grid.shape) * (1 + grid.ndim) * overlap
    images = 4 / 3 * (levels * (1 + len(model.extra_stacks)) + 1) + working * (not started)
    needed = images * math.prod(plan.layout.shape) * plan.dtype.itemsize
    free = shutil.disk_usage(next(folder for folder in (path, *path.parents) if folder.exists())).free
    if needed > free:
        raise OSError(
            f"{levels} more level{'s' * (levels > 1)} may take {memory.readable(needed)} in {path}, and "
            f"{memory.readable(free)} is free. Make room and run again, or choose another disk."
        )
