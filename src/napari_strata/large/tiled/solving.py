"""Solving one tile with its halo, whose rim is pinned to the next coarser solution."""

from dataclasses import replace

import numpy as np

from ... import engine
from ...engine.control import Monitor
from ...engine.grid import Grid, along
from ...run.ladder import Rung
from ..boxes import Box, relative, scaled_down, shape_of
from ..keys import Key, frame_of, tile_of
from ..tiling import RIM
from .blending import kept_box
from .scales import FIELD, LAYER, REMAINDER, TILE, Scales, array_name

_RIM_FACTOR = 1e-6  # so little smoothing that the solution keeps to the data there
_SHARE_OF_TOL = 0.5  # the blend adds to the gap


def _rim(box: Box, grid: Grid) -> np.ndarray:
    """Mark the edges of a box, except where they are those of the frame."""
    rim = np.zeros((1, *shape_of(box)), bool)
    for axis, (part, size) in enumerate(zip(box, grid.shape, strict=True)):
        if part.start > 0:
            rim[along(axis, slice(RIM))] = True
        if part.stop < size:
            rim[along(axis, slice(-RIM, None))] = True
    return rim


def _guide(scales: Scales, level: int, scale: int, frame: int, box: Box) -> np.ndarray:
    """Return the solution of the next coarser scale, on a box of this one."""
    factors = scales.factors(scale)
    coarse_box = scaled_down(box, factors)
    name = array_name(LAYER, level, scale + 1)
    guide = scales.workspace.scratch.gather(name, frame, scales.tilings[scale + 1], coarse_box)
    for axis, factor in enumerate(factors):
        fine_pixels = np.arange(box[axis].start, box[axis].stop)
        coarse_pixels = fine_pixels // factor - coarse_box[axis].start
        guide = guide.take(coarse_pixels, axis=axis + 1)
    return guide


def solve_tile(scales: Scales, rung: Rung, scale: int, key: Key, monitor: Monitor) -> int:
    """Keep the tile's solution, and at the finest scale its dual field. Return the iterations taken."""
    scratch = scales.workspace.scratch
    tiling = scales.tilings[scale]
    frame = frame_of(key)
    tile = tile_of(key)
    box = tiling.grown(tiling.box(tile), tiling.halos)
    data = scratch.gather(array_name(REMAINDER, rung.level, scale), frame, tiling, box)

    factor = None
    rim = _rim(box, tiling.grid)
    if rim.any():
        factor = np.where(rim, _RIM_FACTOR, 1).astype(data.dtype)
        data = np.where(rim, _guide(scales, rung.level, scale, frame, box), data)

    grid = replace(tiling.grid, shape=shape_of(box))
    control = scales.workspace.plan.control(monitor)
    control = replace(control, tol=control.tol * _SHARE_OF_TOL)
    layer, field, certificate = engine.solve_rof_with_field(data, grid, rung.lam, control, factor)

    kept = relative(kept_box(tiling, tile), to=box)
    scratch.put(array_name(TILE, rung.level, scale), key, layer[:, *kept])
    if scale == 0:
        scratch.put(array_name(FIELD, rung.level, scale), key, field[:, :, *kept])
    return certificate.iterations
