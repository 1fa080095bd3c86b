"""Reading the frames that share a shading field, one at a time, into reduced copies."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .. import engine
from ..engine.control import Monitor
from ..run.channels.channel import Channel
from ..run.channels.sampling import spread_out

if TYPE_CHECKING:
    from ..engine.restoring.shading.field import Frames

MOST_FRAMES = 256
_PIXELS_OF_THE_MEAN = {2: 2**18, 3: 2**20}
_PIXELS_OF_EACH = {2: 2**14, 3: 2**15}
_PIXELS_FOR_THE_NOISE = 2**19
_FRAMES_FOR_THE_NOISE = 4


def frames_of(channel: Channel) -> list[Channel]:
    """Return the frames of a series, each as a channel of its own; or the channel, if it is no series."""
    series_axis = channel.image_layout.series_axis
    if series_axis is None:
        return [channel]
    layout = replace(channel.image_layout, series_axis=None)
    place = sum(axis < series_axis for axis in channel.layout.batch_axes)
    before, after = channel.index[:place], channel.index[place:]
    return [
        replace(channel, image_layout=layout, index=(*before, frame, *after))
        for frame in spread_out(layout.shape[series_axis], MOST_FRAMES)
    ]


def block_sides(frame: Channel) -> list[int]:
    return frame.grid.block_sides_for(_PIXELS_OF_THE_MEAN[frame.grid.ndim])


def reduced_frames(frames: Sequence[Channel], monitor: Monitor, less: np.ndarray | float = 0.0) -> "Frames":
    """`less` is taken off each frame, and is in blocks of `block_sides`."""
    sides = block_sides(frames[0])
    grid = frames[0].grid.in_blocks(sides)
    further = grid.block_sides_for(_PIXELS_OF_EACH[grid.ndim])
    sums, counts, each = np.zeros(grid.shape), np.zeros(grid.shape), []
    for frame in frames:
        small = frame.reduced(sides, monitor) - less
        sums += np.nan_to_num(small)
        counts += np.isfinite(small)
        each.append(engine.block_means(small, further))
    return engine.Frames(sums / np.maximum(counts, 1), grid, np.array(each), further)


def offset_finder(frames: Sequence[Channel]) -> Callable[[], float]:
    def find() -> float:
        chosen = [frames[number] for number in spread_out(len(frames), _FRAMES_FOR_THE_NOISE)]
        samples = (replace(frame, most_sampled=_PIXELS_FOR_THE_NOISE).sample() for frame in chosen)
        offsets = [offset for one in samples if (offset := engine.offset_from_noise(one.values, one.grid))]
        return float(np.median(offsets)) if offsets else 0.0

    return find
