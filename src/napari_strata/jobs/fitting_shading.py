"""One shading field for many images."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..core.layout import Layout
from ..engine.control import Monitor
from ..run.channels.channel import Channel, channels_of
from ..run.channels.sampling import spread_out
from ..tiles.boxes import whole_box
from .correct_shading import CorrectShading
from .shared_frames import MOST_FRAMES


class Shading(NamedTuple):
    """What `fit_shading` returns, to be given to `correct_shading` as `saved_field` and `offset`.

    Attributes
    ----------
    field : ndarray
        On the images' axes, with the length 1 along those of frames.
    offset : tuple of float
        The camera's offset in each channel, as far as it was found.

    Examples
    --------
    >>> import numpy as np, napari_strata as ns
    >>> field, offset = ns.fit_shading([np.full((32, 32), 100.0)])
    >>> field.shape, offset
    ((32, 32), (0.0,))
    """

    field: np.ndarray
    offset: tuple[float, ...]


class LazyFrames(Sequence[Channel]):
    """The frames of one channel of many images. An image is opened when its turn comes, and is not kept."""

    def __init__(self, open_one: Callable[[int], list[Channel]], picks: list[tuple[int, int]]) -> None:
        self._open_one, self._picks = open_one, picks

    def __len__(self) -> int:
        return len(self._picks)

    def __getitem__(self, number: int) -> Channel:  # type: ignore[override]
        image, frame = self._picks[number]
        return self._open_one(image)[frame]


def shape_of_a_field(layout: Layout) -> tuple[int, ...]:
    return tuple(1 if axis in layout.batch_axes else side for axis, side in enumerate(layout.shape))


def shading_of(
    job: CorrectShading, count: int, open_one: Callable[[int], tuple[object, Layout]], monitor: Monitor
) -> Shading:
    """`open_one` returns the unread pixels and the layout of each of `count` images."""
    numbers = spread_out(count, MOST_FRAMES)
    layouts = [replace(open_one(number)[1], series_axis=None) for number in numbers]
    first = layouts[0]
    for number, layout in zip(numbers, layouts, strict=True):
        if (layout.grid.shape, layout.channels) != (first.grid.shape, first.channels):
            raise ValueError(
                f"Image {number} has the shape {layout.shape}, and the first {first.shape}. "
                "Only frames of one size, with the same channels, can share a field."
            )
    job.check(first)
    frames = [
        (number, frame) for number, layout in zip(numbers, layouts, strict=True) for frame in range(layout.frame_count)
    ]
    picks = [frames[number] for number in spread_out(len(frames), MOST_FRAMES)]
    fields, offsets = np.empty(shape_of_a_field(first), np.float32), []
    one_frame = replace(first, shape=fields.shape)
    for channel in range(first.channels):

        @lru_cache(maxsize=1)
        def frames_in(number: int, channel: int = channel) -> list[Channel]:
            array, layout = open_one(number)
            return [one for one in channels_of(array, replace(layout, series_axis=None)) if one.number == channel]

        field = job.estimated_field(LazyFrames(frames_in, picks), monitor)
        one_frame.arranged(fields)[channel] = field.on(first.grid.shape, whole_box(first.grid.shape))
        offsets.append(field.offset)
        monitor.reached((channel + 1) / first.channels)
    return Shading(fields, tuple(offsets))
