"""Working on a small copy of a whole channel, for large sizes that would need wide halos."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...core import memory
from ...engine.control import Monitor
from ...engine.grid import Grid
from ...tiles.planning import plan_tiles
from .channel import Channel
from .job import Operation, Treated
from .staged_tiles import staged_tiles

_FEWEST_PIXELS_A_BLOCK = 4
_LARGEST_COPY = 2**28  # pixels


def is_worth_a_copy(grid: Grid, factors: Sequence[int]) -> bool:
    block = math.prod(factors)
    return block >= _FEWEST_PIXELS_A_BLOCK and grid.size / block <= _LARGEST_COPY


def on_a_copy(
    job: Operation,
    channel: Channel,
    factors: Sequence[int],
    reach: Sequence[int],
    work: Callable[[np.ndarray, Monitor], Any],
    monitor: Monitor,
) -> Treated:
    """Apply `work` to the means of blocks with these sides, in tiles if need be. `reach` is its halo, in pixels.

    It returns its values, and whether it has converged.
    """
    means = channel.reduced(factors, monitor)
    answer, converged = np.empty_like(means), True
    halo = np.ceil(np.divide(reach, factors)).astype(int).tolist()
    room = memory.usable_bytes(beside=answer.nbytes)
    tiling = plan_tiles(channel.grid.in_blocks(factors), job.needs(halo, means.dtype), room)
    for tile in staged_tiles(tiling, halo, monitor):
        values, has_converged = work(means[tile.with_halo], tile.monitor)[:2]
        answer[tile.box] = values[tile.inside]
        converged &= has_converged
    return Treated(answer, converged)
