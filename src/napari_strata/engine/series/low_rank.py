"""Shrinking the singular values of a series in small windows, as MP-PCA does (Veraart et al., 2016).

The pixels of a window follow few time courses, in any order of the frames. Those that do not stand out from the
Marchenko-Pastur law of noise are dropped, and the others are shrunk optimally (Gavish and Donoho, 2017).
"""

import functools
import itertools
import math

import numpy as np

from ..control import Monitor
from ..denoising.wiener import sine_taper
from ..grid import even_sides
from ..threads import parallel_map, thread_count

_FEWEST_PIXELS, _PIXELS_A_FRAME = 200, 2  # of a window
_VALUES_AT_ONCE = 2**18


def _gains(eigenvalues: np.ndarray, ratio: float) -> np.ndarray:
    """Return the factor on each singular value. `ratio` is the frames over the independent pixels."""
    beyond_noise = np.maximum(eigenvalues - 1 - ratio, 0) ** 2 - 4 * ratio
    return np.sqrt(np.maximum(beyond_noise, 0)) / np.maximum(eigenvalues, 1)


def _shrunk(windows: np.ndarray, redundancy: float) -> tuple[np.ndarray, np.ndarray]:
    """Take ``(windows, frames, pixels)``. Also return each window's weight: one over the noise that it keeps."""
    frames, pixels = windows.shape[1:]
    means = windows.mean(axis=2, keepdims=True)
    centred = windows - means
    # float32 would lose the noise beside an edge that is thousands of times as high.
    exact = centred.astype(float)
    eigenvalues, courses = np.linalg.eigh(exact @ exact.swapaxes(1, 2) / (pixels - 1))
    gains = _gains(eigenvalues, frames * redundancy / (pixels - 1))
    kept = max(1, int(np.count_nonzero(gains, axis=1).max()))
    courses, gains = courses[..., -kept:].astype(np.float32), gains[:, None, -kept:].astype(np.float32)
    return means + (courses * gains) @ (courses.swapaxes(1, 2) @ centred), 1 / (1 + np.sum(gains**2, axis=(1, 2)))


def low_rank(series: np.ndarray, redundancy: float, monitor: Monitor) -> np.ndarray:
    """Filter ``(frames, *space)``, whose noise has the variance 1. So many pixels have the noise of one."""
    frames, *shape = series.shape
    sides = even_sides(tuple(shape), max(_FEWEST_PIXELS, _PIXELS_A_FRAME * frames))
    starts = [
        np.linspace(0, size - side, math.ceil(2 * (size - side) / side) + 1).round().astype(int)
        for size, side in zip(shape, sides, strict=True)
    ]
    boxes = [tuple(map(slice, corner, np.add(corner, sides))) for corner in itertools.product(*starts)]
    count = max(1, _VALUES_AT_ONCE // (frames * math.prod(sides)))
    batches = [boxes[first : first + count] for first in range(0, len(boxes), count)]

    def shrink(batch: list[tuple[slice, ...]]) -> tuple[np.ndarray, np.ndarray]:
        monitor.check()
        windows = np.array([series[:, *box] for box in batch])
        values, shares = _shrunk(windows.reshape(len(batch), frames, -1), redundancy)
        return values.reshape(windows.shape), shares

    taper = functools.reduce(np.multiply.outer, map(sine_taper, sides)).astype(np.float32)
    sums, weights = np.zeros(series.shape, np.float32), np.zeros(shape, np.float32)
    for first in range(0, len(batches), thread_count()):
        side_by_side = batches[first : first + thread_count()]
        for batch, (windows, shares) in zip(side_by_side, parallel_map(shrink, side_by_side), strict=True):
            for box, window, share in zip(batch, windows, shares, strict=True):
                sums[:, *box] += share * taper * window
                weights[box] += share * taper
    sums /= weights
    return sums
