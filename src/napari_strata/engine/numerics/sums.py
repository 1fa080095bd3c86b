"""Sums over a frame, in its own units and in float64."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..grid import Grid, channel_means
from ..kernels.jit import kernel
from ..kernels.lattice import PARALLEL_SIZE
from ..threads import parallel_map


class _Deviations(NamedTuple):
    absolute: float
    squared: float


@kernel
def _deviations(lines: np.ndarray, centre: np.ndarray, first: int, last: int) -> tuple[float, float]:
    absolute = 0.0
    squared = 0.0
    for channel in range(len(lines)):
        values = lines[channel, first:last]
        middle = centre[channel]
        for i in range(len(values)):
            absolute += abs(values[i] - middle)
            squared += (values[i] - middle) ** 2
    return absolute, squared


@kernel
def _add_squared_differences(ahead: np.ndarray, here: np.ndarray, factor: float, squares: np.ndarray) -> None:
    for x in range(len(ahead)):
        squares[x] += (factor * (ahead[x] - here[x])) ** 2


@kernel
def _variation(volume: np.ndarray, factors: np.ndarray, first: int, last: int) -> float:
    """Sum the length of the gradient over some lines. `factors` holds the inverse spacing of z, y and x."""
    channels, depth, height, width = volume.shape
    squares = np.empty(width)
    total = 0.0
    for line in range(first, last):
        z, y = divmod(line, height)
        squares[:] = 0
        for channel in range(channels):
            here = volume[channel, z, y]
            _add_squared_differences(here[1:], here, factors[2], squares)
            if y + 1 < height:
                _add_squared_differences(volume[channel, z, y + 1], here, factors[1], squares)
            if z + 1 < depth:
                _add_squared_differences(volume[channel, z + 1, y], here, factors[0], squares)
        for x in range(width):
            total += math.sqrt(squares[x])
    return total


def _sum_in_shares(function: Callable[..., Any], array: np.ndarray, constants: np.ndarray, count: int) -> Any:
    """Add up ``function(array, constants, first, last)`` over shares of ``range(count)``.

    The shares do not depend on the number of threads, so neither does the rounding.
    """
    share = max(1, 2 * PARALLEL_SIZE * count // array.size)
    if share >= count:
        return function(array, constants, 0, count)

    def sum_share(first: int) -> Any:
        return function(array, constants, first, min(first + share, count))

    return np.sum(parallel_map(sum_share, range(0, count, share)), axis=0)


def _plain(frame: np.ndarray) -> np.ndarray:
    """Return the one kind of array that the kernels are compiled for."""
    frame = np.ascontiguousarray(frame)
    return frame if frame.flags.writeable else frame.copy()


def _deviation_sums(frame: np.ndarray, centre: np.ndarray | float) -> _Deviations:
    lines = _plain(frame).reshape(len(frame), -1)
    centres = np.full(len(frame), np.ravel(centre), np.float64)
    absolute, squared = _sum_in_shares(_deviations, lines, centres, lines.shape[1])
    return _Deviations(float(absolute), float(squared))


def sum_of_squares(frame: np.ndarray, centre: np.ndarray | float = 0.0) -> float:
    """Return ``sum((frame - centre)**2)``, for one centre or one per channel."""
    return _deviation_sums(frame, centre).squared


def sum_of_distances(frame: np.ndarray, centre: np.ndarray | float) -> float:
    """Return ``sum(abs(frame - centre))``, for one centre or one per channel."""
    return _deviation_sums(frame, centre).absolute


def variance_sum(frame: np.ndarray) -> float:
    """Return the sum of squares about the mean of each channel."""
    return sum_of_squares(frame, channel_means(frame))


def total_variation(frame: np.ndarray, grid: Grid) -> float:
    """Return ``sum(|grad frame|)``, with the length taken over axes and channels."""
    missing = (1,) * (3 - grid.ndim)
    volume = _plain(frame).reshape(len(frame), *missing, *grid.shape)
    factors = 1 / np.array([*missing, *grid.spacing], float)
    line_count = grid.size // grid.shape[-1]
    return float(_sum_in_shares(_variation, volume, factors, line_count))
