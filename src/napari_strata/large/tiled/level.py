"""The order of the tasks in one tiled level."""

from functools import partial
from typing import Any

from ...run.frames import Outcome
from ...run.ladder import Rung
from ..scheduler import Scheduler
from .blending import blend_tile
from .reducing import reduce_remainder
from .scales import Scales
from .settling import frame_outcome, settle_tile
from .solving import solve_tile


def _solve_scale(scheduler: Scheduler, scales: Scales, rung: Rung, scale: int) -> list[int]:
    """Return the iterations of each tile."""
    solve = partial(solve_tile, scales, rung, scale)
    name = f"solved {rung.level} {scale}"
    reported_level = rung.level if scale == 0 else None  # the finest scale is most of the work
    return scheduler.map(scales.workspace.scratch, name, solve, scales.keys(scale), level=reported_level)


def _make_guide(scheduler: Scheduler, scales: Scales, rung: Rung, scale: int) -> list[Any]:
    """Solve a coarse scale and blend it. Return the medians of each tile."""
    _solve_scale(scheduler, scales, rung, scale)
    blend = partial(blend_tile, scales, rung.level, scale)
    return scheduler.map(scales.workspace.scratch, f"blended {rung.level} {scale}", blend, scales.keys(scale))


def solve_level(scheduler: Scheduler, scales: Scales, rung: Rung) -> list[Outcome]:
    """Take a level out of the remainder of each frame."""
    workspace = scales.workspace
    reduce_remainder(scheduler, scales, rung.level)

    # The coarsest scale is one tile a frame, so its medians are those of the frames.
    medians_by_frame = _make_guide(scheduler, scales, rung, scales.coarsest)
    for scale in reversed(range(1, scales.coarsest)):
        _make_guide(scheduler, scales, rung, scale)
    iterations = max(_solve_scale(scheduler, scales, rung, scale=0))

    settle = partial(settle_tile, workspace, rung, medians_by_frame)
    shares = scheduler.map(workspace.scratch, f"settled {rung.level}", settle, workspace.keys)
    grid = workspace.tiling.grid
    return [frame_outcome(of_a_frame, grid, rung.lam, iterations) for of_a_frame in scales.by_frame(shares)]
