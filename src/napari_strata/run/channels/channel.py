"""One channel of one frame, which a job reads as much of as it needs."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ... import engine
from ...core import intake, memory
from ...core.layout import FrameIndex, Layout, SeriesLayout
from ...engine.control import Monitor
from ...engine.grid import Grid, even_sides
from ...tiles.boxes import Box, scaled_down, shape_of, whole_box

if TYPE_CHECKING:
    from ...engine.analysis.noise.placement import Placement

_LEAST_SAMPLED, _MOST_SAMPLED = 2**20, 2**23  # pixels
_BYTES_TO_STUDY_A_PIXEL = 100
_BLOCKS, _BLOCKS_OF_A_SERIES = 32, 8
_READ_AT_ONCE = 2**20


def by_channel(layout: Layout) -> Layout:
    """Return the layout in which each channel is a frame of its own, or a series of its own."""
    channel = () if layout.channel_axis is None else (layout.channel_axis,)
    kind = Layout if layout.series_axis is None else SeriesLayout
    return kind(
        layout.shape, None, tuple(sorted((*layout.axes_one_by_one, *channel))), layout.spacing, layout.series_axis
    )


def channel_number(index: FrameIndex, layout: Layout) -> int:
    """Return which of an image's channels a frame of ``by_channel(layout)`` is."""
    return 0 if layout.channel_axis is None else index[by_channel(layout).batch_axes.index(layout.channel_axis)]


class Piece(NamedTuple):
    """Pixels on the axes of the grid, as floats, with NaN where they have no value."""

    values: np.ndarray
    #: Where they lie in the channel.
    box: Box
    #: The layout of the whole image, with each channel as a frame.
    layout: Layout
    #: Where the image has zero padding, which is NaN in `values`.
    padding: np.ndarray | None = None

    @property
    def grid(self) -> Grid:
        return replace(self.layout.grid, shape=self.values.shape)

    @classmethod
    def of(cls, block: Any, box: Box, layout: Layout, *, is_padded: bool = False) -> "Piece":
        """Read a block on the axes of the image."""
        values = intake.read_floats(block)
        holes = intake.find_holes(values)
        if holes is not None:
            values[holes] = np.nan
        values = np.ascontiguousarray(layout.arranged(values, box)[0])
        if not is_padded:
            return cls(values, box, layout)
        padding = engine.solid_zeros(values)
        values[padding] = np.nan
        return cls(values, box, layout, padding)


def pixels_to_sample() -> float:
    """Return how much of a channel a job can study, with the memory that is free now."""
    return min(_MOST_SAMPLED, max(memory.available_bytes() / _BYTES_TO_STUDY_A_PIXEL, _LEAST_SAMPLED))


def boxes_to_read(box: Box, factors: Sequence[int]) -> Iterator[Box]:
    """Cut a box into parts that are small enough to read at once, and that split no block with these sides."""
    shape = shape_of(box)
    blocks = shape_of(scaled_down(whole_box(shape), factors))
    blocks_at_once = even_sides(blocks, max(1, _READ_AT_ONCE / math.prod(factors)))
    sides = [count * factor for count, factor in zip(blocks_at_once, factors, strict=True)]
    parts = [
        [slice(start, min(start + side, part.stop)) for start in range(part.start, part.stop, side)]
        for part, side in zip(box, sides, strict=True)
    ]
    return itertools.product(*parts)


def _spread_blocks(grid: Grid, pixels: float, count: int) -> "Placement":
    """Pick so many blocks from all over a grid, with so many pixels in all."""
    if grid.size <= pixels:
        return engine.Placement.whole(grid)
    sides = even_sides(grid.shape, pixels / count)
    starts = [range((size % side) // 2, size - side + 1, side) for size, side in zip(grid.shape, sides, strict=True)]
    corners = list(itertools.product(*starts))
    # Steps of the golden ratio fall on no pattern of rows and columns.
    places = (np.arange(count) + 0.5) * (math.sqrt(5) - 1) / 2 % 1
    picked = [corners[number] for number in np.unique((places * len(corners)).astype(int))]
    boxes = [tuple(map(slice, corner, np.add(corner, sides).tolist())) for corner in picked]
    return engine.Placement(grid, tuple(boxes), int(np.argmax(sides)))


@dataclass(frozen=True, eq=False)
class Channel:
    image: Any
    image_layout: Layout
    #: Its index among the frames of `layout`.
    index: FrameIndex
    #: The pixels in its `sample`, at most. By default that goes by the free memory.
    most_sampled: float | None = None
    #: What `is_padded` is, for a worker that holds only a tile.
    known_padded: bool | None = None

    @cached_property
    def layout(self) -> Layout:
        return by_channel(self.image_layout)

    @property
    def number(self) -> int:
        return channel_number(self.index, self.image_layout)

    @property
    def grid(self) -> Grid:
        return self.layout.grid

    def block(self, box: Box) -> Any:
        """Return a box on the axes of the image, unread if that is lazy."""
        return self.image[self.layout.region(self.index, box)]

    def read(self, box: Box) -> Piece:
        return Piece.of(self.block(box), box, self.layout, is_padded=self.is_padded)

    @cached_property
    def is_padded(self) -> bool:
        """Whether its zeros are padding, as its middle plane shows. Every job then takes them for holes."""
        if self.known_padded is not None:
            return self.known_padded
        space = self.layout.space
        plane = [axis + self.grid.ndim for axis in engine.plane_from_the_end(space)]
        box = [
            slice(0, size) if axis in plane else slice(size // 2, size // 2 + 1)
            for axis, size in enumerate(self.grid.shape)
        ]
        rows, columns = (self.grid.shape[axis] for axis in plane)
        stride = math.ceil(math.sqrt(rows * columns / _READ_AT_ONCE))
        picked = np.empty((math.ceil(rows / stride), math.ceil(columns / stride)))
        for part in boxes_to_read(tuple(box), [stride if axis in plane else 1 for axis in range(len(box))]):
            values = Piece.of(self.block(part), part, self.layout).values.reshape(
                [shape_of(part)[axis] for axis in plane]
            )
            if engine.has_seams(values):  # they would slip between the picked pixels
                return True
            picked[scaled_down(tuple(part[axis] for axis in plane), [stride] * 2)] = values[::stride, ::stride]
        return engine.has_zero_padding(picked)

    def sample(self) -> Piece:
        """Return the whole channel; or if it is large, blocks from all over it, side by side."""
        values, _ = self.placed_sample()
        return Piece(values, whole_box(values.shape), self.layout)

    def placed_sample(self, most_frames: int = 1) -> tuple[np.ndarray, "Placement"]:
        """Also say where the sample lies. Of a series it has a run of frames from the middle, in fewer blocks."""
        most = self.most_sampled or pixels_to_sample()
        if not isinstance(self.layout, SeriesLayout):
            placement = _spread_blocks(self.grid, most, _BLOCKS)
            return placement.gathered(lambda box: self.read(box).values), placement
        count = min(self.grid.shape[0], most_frames)
        first = (self.grid.shape[0] - count) // 2
        placement = _spread_blocks(self.layout.space, most / count, _BLOCKS_OF_A_SERIES)
        return placement.gathered(lambda box: self.read((slice(first, first + count), *box)).values), placement

    def reduced(self, factors: Sequence[int], monitor: Monitor) -> np.ndarray:
        """Return the means of blocks of these sides. It reads a part at a time."""
        shape = self.grid.shape
        means = np.empty(shape_of(scaled_down(whole_box(shape), factors)), intake.result_dtype(self.image))
        for box in boxes_to_read(whole_box(shape), factors):
            monitor.check()
            means[scaled_down(box, factors)] = engine.block_means(self.read(box).values, factors)
        return means


def channels_of(image: Any, layout: Layout) -> list[Channel]:
    """Return each channel of each frame."""
    return [Channel(image, layout, index) for index in by_channel(layout).frame_indices()]
