"""Averaging the remainder down to each coarser scale."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ...engine.control import Monitor
from ...engine.grid import Grid
from ...engine.numerics.cascade import restrict
from ..boxes import relative, scaled_down, scaled_up, shape_of
from ..keys import Key, frame_of, key_of, tile_of
from ..scheduler import Scheduler
from .scales import REMAINDER, Scales, array_name


def _averaged(piece: np.ndarray, grid: Grid, factors: list[int]) -> np.ndarray:
    """Reduce each axis by its factor, which is 1, 2 or 4, in two rounds of halving."""
    for least_factor in (2, 4):
        shape = []
        for size, factor in zip(piece.shape[1:], factors, strict=True):
            shape.append(math.ceil(size / 2) if factor >= least_factor else size)
        piece = restrict(piece, replace(grid, shape=tuple(shape)))
    return piece


def _reduce_tile(scales: Scales, level: int, scale: int, key: Key, monitor: Monitor) -> None:
    """Make a tile of a scale from those of the next finer scale that it covers."""
    plan = scales.workspace.plan
    scratch = scales.workspace.scratch
    fine = scales.tilings[scale - 1]
    factors = scales.factors(scale - 1)
    box = scales.tilings[scale].box(tile_of(key))
    covered = fine.clipped(scaled_up(box, factors))

    reduced = np.empty((plan.layout.channels, *shape_of(box)), plan.dtype)
    for fine_tile in fine.tiles(covered):
        monitor.check()
        piece = scratch.get(array_name(REMAINDER, level, scale - 1), key_of(frame_of(key), fine_tile))
        place = scaled_down(fine.box(fine_tile), factors)
        reduced[:, *relative(place, to=box)] = _averaged(piece, fine.grid, factors)
    scratch.put(array_name(REMAINDER, level, scale), key, reduced)


def reduce_remainder(scheduler: Scheduler, scales: Scales, level: int) -> None:
    for scale in range(1, scales.coarsest + 1):
        reduce = partial(_reduce_tile, scales, level, scale)
        scheduler.map(scales.workspace.scratch, f"reduced {level} {scale}", reduce, scales.keys(scale))
