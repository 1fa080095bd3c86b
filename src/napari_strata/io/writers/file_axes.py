"""Fitting any axes into the five that ImageJ and NIfTI have."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

_WIDEST_INTEGER = 4  # bytes: OME has no wider one


class FileAxes(NamedTuple):
    """For each axis of a file, the axes of the array that go there. Only `time` can have several."""

    time: list[int]
    z: list[int]
    channel: list[int]
    y: list[int]
    x: list[int]

    @classmethod
    def of(cls, letters: str) -> "FileAxes":
        """Place the axes by their letters. All that have no place of their own go to time."""
        z = _last_axis_named("Z", letters)
        channel = _last_axis_named("S" if "S" in letters else "C", letters)
        y = _last_axis_named("Y", letters)
        x = _last_axis_named("X", letters)
        placed = z + channel + y + x
        time = [axis for axis in range(len(letters)) if axis not in placed]
        return cls(time, z, channel, y, x)

    def has_true_time(self, letters: str) -> bool:
        """Tell whether the file's time axis holds time and nothing else, so that a time step applies."""
        return [letters[axis] for axis in self.time] == ["T"]


def _last_axis_named(letter: str, letters: str) -> list[int]:
    if letter not in letters:
        return []
    return [letters.rindex(letter)]


def merged_shape(shape: Sequence[int], groups: Iterable[list[int]]) -> list[int]:
    """Return the shape with each group of axes made into one. An empty group has length 1."""
    return [math.prod(shape[axis] for axis in group) for group in groups]


class InFileOrder:
    """An array, which may be lazy, seen with the five axes of `FileAxes`. It is read a block at a time."""

    def __init__(self, data: Any, letters: str) -> None:
        self._data = data
        self._axes = FileAxes.of(letters)
        is_kept = data.dtype.kind in "iu" and data.dtype.itemsize <= _WIDEST_INTEGER
        self.dtype = np.dtype(data.dtype if is_kept else np.float32).newbyteorder("=")
        self.frames, self.depth, self.channels, self.height, self.width = merged_shape(data.shape, self._axes)
        #: Whether the channels are red, green and blue, and maybe alpha.
        self.is_colour = "S" in letters and self.channels in (3, 4)

    def samples(self, frame: int, z: int, rows: slice) -> np.ndarray:
        """Read rows of a plane, with all its channels last."""
        box = slice(z, z + 1), rows, slice(None)
        return np.stack([self.block(frame, channel, box)[0] for channel in range(self.channels)], axis=-1)

    def block(self, frame: int, channel: int, box: Sequence[slice]) -> np.ndarray:
        """Read slices of Z, Y and X."""
        axes, shape = self._axes, self._data.shape
        places = np.unravel_index(frame, [shape[axis] for axis in axes.time] or [1])
        selection = {axis: slice(int(place), int(place) + 1) for axis, place in zip(axes.time, places, strict=False)}
        for group, part in zip(
            (axes.channel, axes.z, axes.y, axes.x), (slice(channel, channel + 1), *box), strict=True
        ):
            selection |= dict.fromkeys(group, part)
        values = np.asarray(self._data[tuple(selection[axis] for axis in range(len(shape)))], self.dtype)
        ordered = values.transpose([axis for group in axes for axis in group])
        return np.ascontiguousarray(ordered).reshape(merged_shape(values.shape, (axes.z, axes.y, axes.x)))

    @property
    def tiff_shape(self) -> tuple[int, ...]:
        plane = (
            (1, self.height, self.width, self.channels) if self.is_colour else (self.channels, self.height, self.width)
        )
        return self.frames, self.depth, *plane

    def tiff_bands(self, height: int) -> Iterator[np.ndarray]:
        """Yield each plane in bands of so many rows, in the order of a TIFF file."""
        channels = range(1 if self.is_colour else self.channels)
        tops = range(0, self.height, height)
        for frame, z, channel, top in itertools.product(range(self.frames), range(self.depth), channels, tops):
            rows = slice(top, top + height)
            if self.is_colour:
                yield self.samples(frame, z, rows)
            else:
                yield self.block(frame, channel, (slice(z, z + 1), rows, slice(None)))[0]
