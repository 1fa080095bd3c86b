"""Fitting any axes into the five that ImageJ and NIfTI have."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple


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
