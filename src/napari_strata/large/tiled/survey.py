"""The survey of a frame, put together from its tiles."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, TypedDict

import numpy as np

from ... import engine
from ...engine.control import Monitor
from ...models.bvl2 import coarsest_lambda
from ...run.frames import Survey
from ..boxes import whole_box
from ..keys import Key, frame_of
from ..scheduler import Scheduler
from ..tasks import ReadNote
from ..workspace import Workspace, remainder_name
from .moments import moments, variance_sum
from .reducing import reduce_remainder
from .scales import REMAINDER, Scales, array_name

_MOST_PIXELS_SURVEYED = 2**21
#: The first lambda is at most this, over the standard deviation of the frame.
_LAMBDA_LIMIT = 4


class _BegunNote(TypedDict):
    moments: Any
    #: The sums of squares of the noise and of its white part.
    noise: Any
    #: These two are missing from the notes of release 0.1.
    count: int
    ordinary: float


def _channel_means(tiles: list[ReadNote]) -> np.ndarray:
    sums = np.sum([tile["sums"] for tile in tiles], axis=0)
    counts = np.sum([tile["counts"] for tile in tiles], axis=0)
    return sums / np.maximum(counts, 1)


def _begin_tile(workspace: Workspace, means_by_frame: list[np.ndarray], key: Key, _monitor: Monitor) -> _BegunNote:
    """Make a tile ready for the first level, and measure it."""
    tile = workspace.original(key)
    holes = workspace.holes(key)
    if holes is not None:
        means = means_by_frame[frame_of(key)]
        for channel in range(len(tile)):
            if holes[channel].all():  # the tile itself has nothing to fill them from
                tile[channel] = means[channel]
    workspace.scratch.put(remainder_name(0), key, tile)

    grid = replace(workspace.tiling.grid, shape=tile.shape[1:])
    noise = engine.frame_noise(tile, grid, holes)
    with_a_value = tile.size if holes is None else int(np.count_nonzero(~holes))
    return _BegunNote(
        moments=moments(tile),
        noise=np.square([noise.rms, noise.least_white]) * with_a_value,
        count=with_a_value,
        ordinary=engine.ordinary_variance_sum(tile),
    )


def _finest_scale_to_survey(scales: Scales) -> int:
    for scale, tiling in enumerate(scales.tilings):
        if tiling.grid.size <= _MOST_PIXELS_SURVEYED:
            return scale
    return scales.coarsest


def _first_lambda(scales: Scales, key: Key, monitor: Monitor) -> float:
    workspace = scales.workspace
    scale = _finest_scale_to_survey(scales)
    tiling = scales.tilings[scale]
    name = array_name(REMAINDER, level=0, scale=scale)
    frame = workspace.scratch.gather(name, frame_of(key), tiling, whole_box(tiling.grid.shape))
    return coarsest_lambda(frame, tiling.grid, workspace.plan.control(monitor))


def _survey(workspace: Workspace, first_lambda: float, tiles: list[_BegunNote]) -> Survey:
    variance = variance_sum([tile["moments"] for tile in tiles])
    noise_sum, white_noise_sum = np.sum([tile["noise"] for tile in tiles], axis=0)
    size = workspace.plan.layout.frame_size
    with_a_value = sum(tile.get("count", size / len(tiles)) for tile in tiles)
    if variance:
        # The reduced frame gives far too large a lambda if all its detail has been averaged away.
        limit = math.sqrt(workspace.tiling.grid.size / variance) * _LAMBDA_LIMIT
        first_lambda = min(first_lambda, limit)
    return Survey(
        first_lambda=workspace.plan.options.lambda0 or first_lambda,
        variance_sum=variance,
        noise_sum=noise_sum * size / max(with_a_value, 1),
        white_noise_sum=white_noise_sum,
        g_norm=math.nan,
        remark=None,
        ordinary_variance_sum=sum(tile.get("ordinary", math.inf) for tile in tiles) or math.inf,
    )


def survey_frames(scheduler: Scheduler, scales: Scales, read_notes: list[ReadNote]) -> list[Survey]:
    workspace = scales.workspace
    means_by_frame = [_channel_means(tiles) for tiles in scales.by_frame(read_notes)]
    begin = partial(_begin_tile, workspace, means_by_frame)
    begun = scheduler.map(workspace.scratch, "begun", begin, workspace.keys)

    reduce_remainder(scheduler, scales, level=0)
    frame_keys = [(frame,) for frame in range(workspace.plan.layout.frame_count)]
    first_lambdas = scheduler.map(workspace.scratch, "first", partial(_first_lambda, scales), frame_keys)

    frames = zip(first_lambdas, scales.by_frame(begun), strict=True)
    return [_survey(workspace, first_lambda, tiles) for first_lambda, tiles in frames]
