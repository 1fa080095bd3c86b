"""Fitting any axes into the five that ImageJ and NIfTI have."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np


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
        #: ImageJ has no other integers.
        self.dtype = np.dtype(data.dtype if data.dtype in (np.uint8, np.uint16) else np.float32)
        self.frames, self.depth, self.channels, self.height, self.width = merged_shape(data.shape, self._axes)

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

    def planes(self) -> Iterator[tuple[int, int, int]]:
        """Yield the frame, slice and channel of each plane, in the order of a TIFF file."""
        return itertools.product(range(self.frames), range(self.depth), range(self.channels))
