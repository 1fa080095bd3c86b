"""The order of the tasks in one tiled level: from the coarsest scale to the finest, and on each in rounds."""

import math
from dataclasses import asdict, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...engine.numerics.scaling import Scaling, working_dtype
from ...engine.solvers.in_tiles import InTiles, Round
from ...run.frames import Outcome
from ...run.ladder import Rung
from ...run.plan import Plan
from ..scheduler import Scheduler
from ..tasks import outcome_from
from .moments import channel_means_of, variance_sum
from .reducing import Posed, pose, reduce_data
from .scales import Scales, state_name
from .settling import frame_outcome, settle_tile
from .solving import COARSE_SHARE, TileWork

_WINDOW = 0.3  # the share of all iterations that a mean of dual fields spans
_FIRST_ROUND = 16  # iterations: a fine level needs no more
#: A level has stalled at its precision once it has run this many times the iterations of its best gap.
_STALLED, _LEAST_PATIENCE = 3, 2000


class _Solved(NamedTuple):
    #: The name of the last state.
    state: str
    bound: float
    iterations: int
    medians: np.ndarray


def _problem(plan: Plan, lam: float, tiles: list[Posed]) -> InTiles:
    in_tiles = plan.model.in_tiles()
    assert in_tiles is not None
    grid, moments = plan.layout.grid, [tile["moments"] for tile in tiles]
    ends = np.array([tile["ends"] for tile in tiles])
    ends = np.stack([ends[..., 0].min(axis=0), ends[..., 1].max(axis=0)], axis=1)
    offset = np.clip(channel_means_of(moments), *ends.T).astype(plan.dtype).reshape(-1, *[1] * grid.ndim)
    deviation = math.sqrt(variance_sum(moments) / grid.size) if np.ptp(ends, axis=1).any() else 1.0
    return in_tiles(lam, Scaling(offset, deviation), ends, working_dtype(plan.tol))


def _iterate(scheduler: Scheduler, work: TileWork, frame: int) -> _Solved:
    """Take rounds until the gap of the whole scale is small enough."""
    workspace, level, scale = work.scales.workspace, work.level, work.scale
    budget = workspace.plan.options.max_iterations
    tol = workspace.plan.tol * (COARSE_SHARE if scale else 1)
    longest_round = workspace.tiling.halos[0] - 2
    done = mean_from = 0
    bound, least_gap, done_at_least_gap = 0.0, math.inf, 0
    while True:
        wanted = longest_round if work.start or done else _FIRST_ROUND
        turn = Round(done, min(wanted, budget - done), mean_from)
        name = f"round {level} {scale} {done}"
        tiles = scheduler.map(workspace.scratch, name, partial(work.take_round, turn), work.scales.keys(scale, frame))
        workspace.scratch.drop(state_name(level, scale, done), frame)
        done += turn.length
        if done - mean_from >= _WINDOW * done:
            mean_from = done

        energy = sum(tile["energy"] for tile in tiles)
        bound = max(bound, sum(tile["bound"] for tile in tiles))
        gap = 1 - bound / energy if energy else 0.0
        if not scale:
            scheduler.observer.measured(done, energy, gap)
        if gap < least_gap:
            least_gap, done_at_least_gap = gap, done
        if gap <= tol or done >= min(budget, _STALLED * done_at_least_gap + _LEAST_PATIENCE):
            medians = np.median(np.concatenate([tile["samples"] for tile in tiles], axis=1), axis=1)
            return _Solved(state_name(level, scale, done), bound, done, medians)


def _solve_frame(scheduler: Scheduler, scales: Scales, rung: Rung, frame: int) -> Outcome:
    workspace, level = scales.workspace, rung.level
    problem = _problem(workspace.plan, rung.lam, pose(scheduler, scales, level, frame))
    coarsest = sum(problem.gains_from_coarser(tiling.grid) for tiling in scales.tilings[:-1])
    reduce_data(scheduler, scales, level, frame, coarsest)

    work = TileWork(scales, problem, level, coarsest)
    if scales.tilings[coarsest].is_whole:
        scheduler.map(workspace.scratch, f"whole {level}", work.solve_whole, scales.keys(coarsest, frame))
        work = replace(work, scale=coarsest - 1, start=state_name(level, coarsest, 0))
    solved = _iterate(scheduler, work, frame)
    while work.scale:
        work = replace(work, scale=work.scale - 1, start=solved.state)
        solved = _iterate(scheduler, work, frame)

    settle = partial(settle_tile, workspace, problem, level, solved.state, solved.medians)
    shares = scheduler.map(workspace.scratch, f"written {level}", settle, scales.keys(0, frame))
    return frame_outcome(shares, workspace.plan, rung.lam, solved.bound, solved.iterations)


def _blended_outcome(scales: Scales, rung: Rung, frame: int) -> Outcome:
    """Return the outcome of a level that an interrupted run of release 0.1 blended from overlapping tiles."""
    scratch, keys = scales.workspace.scratch, scales.keys(0, frame)
    shares = [scratch.noted_value(f"settled {rung.level}", key) for key in keys]
    iterations = max(scratch.noted_value(f"solved {rung.level} 0", key) for key in keys)
    bound = sum(share["tv"] + share["fidelity"] - share["excess"] for share in shares)
    return frame_outcome(shares, scales.workspace.plan, rung.lam, bound, iterations)


def solve_level(scheduler: Scheduler, scales: Scales, rung: Rung, *, is_kept: bool) -> list[Outcome]:
    """Take a level out of the remainder of each frame. If it `is_kept` already, only read what it has noted."""
    scratch, name = scales.workspace.scratch, f"outcome {rung.level}"
    frames = scales.workspace.plan.layout.frame_count
    outcomes = []
    for frame in range(frames):
        if scratch.find_note(name, (frame,)) is None:
            scheduler.observer.started(rung.level, frame, frames)
            outcome = _blended_outcome(scales, rung, frame) if is_kept else _solve_frame(scheduler, scales, rung, frame)
            scratch.write_note(name, (frame,), asdict(outcome))
        outcomes.append(outcome_from(scratch.noted_value(name, (frame,))))
    return outcomes
