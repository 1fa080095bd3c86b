"""What filters on overlapping patches share: padded input, and sums that threads add to without clashing."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..control import Monitor
from ..threads import parallel_map


class Canvas:
    """An image and its pilot, mirrored into the margins."""

    def __init__(self, image: np.ndarray, pilot: np.ndarray, margins: Sequence[int]) -> None:
        self._inside = tuple(slice(margin, margin + size) for margin, size in zip(margins, image.shape, strict=True))
        self.shape = tuple(size + 2 * margin for margin, size in zip(margins, image.shape, strict=True))
        widths = [(margin, margin) for margin in margins]
        self._image = np.pad(np.asarray(image, np.float32), widths, "symmetric").ravel()
        self._pilot = np.pad(np.asarray(pilot, np.float32), widths, "symmetric").ravel()

    def offsets(self, indices: Sequence[np.ndarray]) -> np.ndarray:
        """Return the flat position of every combination of the indices, in C order."""
        strides = [math.prod(self.shape[axis + 1 :]) for axis in range(len(self.shape))]
        parts = [stride * np.asarray(index, np.int64) for stride, index in zip(strides, indices, strict=True)]
        return functools.reduce(np.add.outer, parts).ravel()

    def averaged(
        self,
        kernel: Callable[..., None],
        starts: Sequence[np.ndarray],
        reach: int,
        arguments: tuple[Any, ...],
        monitor: Monitor,
    ) -> np.ndarray:
        """Call ``kernel(corners, image, pilot, sums, *arguments)`` on all corners, and return the weighted mean.

        The kernel adds a weighted value and its weight to each pixel's pair of `sums`, over at most `reach`
        slices for one corner. Bands of that thickness take turns, so the result does not depend on the threads.
        """
        sums = np.zeros((*self.shape, 2), np.float32)
        band_of_start = starts[0] // reach

        def filter_band(band: int) -> None:
            monitor.check()
            corners = self.offsets([starts[0][band_of_start == band], *starts[1:]])
            kernel(corners, self._image, self._pilot, sums.ravel(), *arguments)

        for parity in (0, 1):
            parallel_map(filter_band, range(parity, band_of_start[-1] + 1, 2))
        inside = sums[self._inside]
        return inside[..., 0] / inside[..., 1]
