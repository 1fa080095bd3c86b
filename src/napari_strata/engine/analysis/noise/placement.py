"""Where the pixels of a sample lie in their channel."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...grid import Grid

Box = tuple[slice, ...]


class Placement(NamedTuple):
    """The sample is made of boxes of one shape, side by side along `axis`."""

    #: That of the whole channel.
    grid: Grid
    boxes: tuple[Box, ...]
    axis: int = 0

    @classmethod
    def whole(cls, grid: Grid) -> "Placement":
        return cls(grid, (tuple(slice(0, size) for size in grid.shape),))

    def locate(self, places: np.ndarray) -> np.ndarray:
        """Turn rows of indices into the sample into those of the channel."""
        along = self.boxes[0][self.axis]
        within = places.copy()
        numbers, within[:, self.axis] = np.divmod(places[:, self.axis], along.stop - along.start)
        return within + np.array([[part.start for part in box] for box in self.boxes])[numbers]

    def gathered(self, read: Callable[[Box], np.ndarray]) -> np.ndarray:
        """Return the sample of whatever `read` gives on a box. It may have an axis of frames in front."""
        parts = [read(box) for box in self.boxes]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, self.axis - self.grid.ndim)

    def cut_from(self, values: np.ndarray) -> np.ndarray:
        return self.gathered(lambda box: values[(slice(None),) * (values.ndim - len(box)) + box])
