"""Families of cubes, and their oscillations by direct summation.

A cube is a row ``(z, y, x, side)``, in which z is 0 in 2D; along an axis of length 1 it is one pixel thick.
"""

import itertools
import math

import numpy as np

from ..engine.kernels.jit import inlined, kernel
from ..engine.threads import parallel_map

# The columns of an array of cubes. Kernels in other files are cached with these numbers in them.
Z = 0
Y = 1
X = 2
SIDE = 3
CORNER = slice(Z, SIDE)
COLUMNS = 4

#: A number for each of z, y and x.
Zyx = tuple[int, int, int]

_SHARE = 2**21  # pixel visits in one task


def as_volume(frame: np.ndarray, dtype: type[np.floating] = np.float64) -> np.ndarray:
    """Copy a frame to ``(channels, z, y, x)``."""
    channels, *shape = frame.shape
    missing = [1] * (3 - len(shape))
    return np.array(frame, dtype, order="C").reshape(channels, *missing, *shape)


def largest_side(shape: tuple[int, ...]) -> int:
    """Return the side of the largest cube that fits."""
    return min((count for count in shape if count > 1), default=1)


def sizes_of(cubes: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return the number of pixels in each cube."""
    dimension = sum(count > 1 for count in shape)
    return cubes[:, SIDE].astype(np.int64) ** dimension


def dyadic_shift(shape: tuple[int, ...]) -> int:
    """Return the shift of the second dyadic grid: a third of the least power of two that covers the image."""
    exponent = (max(shape) - 1).bit_length()
    return 2**exponent // 3


def dyadic_sides(shape: tuple[int, ...]) -> list[int]:
    """Return the sides 2, 4, 8, ... that fit."""
    return [2**exponent for exponent in range(1, largest_side(shape).bit_length())]


def _tile_starts(count: int, side: int, shifts: tuple[int, ...]) -> np.ndarray:
    """Return where tiles start along an axis of `count` pixels."""
    grids = [np.arange(shift % side - side, count, side) for shift in shifts]
    last_start = max(count - side, 0)
    return np.unique(np.concatenate(grids).clip(0, last_start))


def tiling(shape: tuple[int, ...], side: int, shifts: tuple[int, ...] = (0,)) -> np.ndarray:
    """Return the cubes on grids with these shifts per axis. One that overhangs slides back inside."""
    starts = [_tile_starts(count, side, shifts) for count in shape]
    columns = np.meshgrid(*starts, [side], indexing="ij")
    return np.stack(columns, axis=-1).reshape(-1, COLUMNS).astype(np.int32)


def dyadic_family(shape: tuple[int, ...]) -> np.ndarray:
    """Return the cubes of all dyadic sides, on the plain and the shifted grids."""
    shifts = (0, dyadic_shift(shape))
    return np.concatenate([tiling(shape, side, shifts) for side in dyadic_sides(shape)])


@inlined
def extents(shape: tuple[int, ...], side: int) -> Zyx:
    """Return the depth, the height and the width of a cube."""
    return min(side, shape[-3]), min(side, shape[-2]), min(side, shape[-1])


@kernel
def _oscillations(volume: np.ndarray, cubes: np.ndarray, power: int, out: np.ndarray) -> None:
    channels = len(volume)
    real = volume.dtype.type
    means = np.empty(channels, volume.dtype)
    squares = np.empty(volume.shape[3], volume.dtype)
    for number in range(len(cubes)):
        z0 = cubes[number, Z]
        y0 = cubes[number, Y]
        # An unsigned index needs no test for wraparound, which would keep the loops from vectorising.
        x0 = np.uintp(cubes[number, X])
        depth, height, width = extents(volume.shape, cubes[number, SIDE])
        size = depth * height * width

        for channel in range(channels):
            channel_sum = 0.0
            for z in range(z0, z0 + depth):
                for y in range(y0, y0 + height):
                    line_sum = real(0)
                    for x in range(np.uintp(width)):
                        line_sum += volume[channel, z, y, x0 + x]
                    channel_sum += line_sum
            means[channel] = channel_sum / size

        total = 0.0
        for z in range(z0, z0 + depth):
            for y in range(y0, y0 + height):
                line_sum = real(0)
                if channels == 1 and power == 1:
                    for x in range(np.uintp(width)):
                        line_sum += abs(volume[0, z, y, x0 + x] - means[0])
                else:
                    squares[:width] = 0
                    for channel in range(channels):
                        for x in range(np.uintp(width)):
                            squares[x] += (volume[channel, z, y, x0 + x] - means[channel]) ** 2
                    for x in range(np.uintp(width)):
                        line_sum += math.sqrt(squares[x]) if power == 1 else squares[x]
                total += line_sum
        out[number] = total / size if power == 1 else math.sqrt(total / size)


def _shares(sizes: np.ndarray) -> list[slice]:
    """Cut a list of cubes of these sizes into runs of about the same work."""
    work = np.cumsum(sizes)
    marks = np.arange(0, work[-1], _SHARE)
    cuts = np.searchsorted(work, marks, side="right").tolist()
    return [slice(start, stop) for start, stop in itertools.pairwise([*cuts, len(sizes)])]


def oscillations(volume: np.ndarray, cubes: np.ndarray, power: int) -> np.ndarray:
    """Return ``mean(|g - mean g|**power)**(1 / power)`` on each cube, with the length taken over channels."""
    out = np.empty(len(cubes))
    if len(cubes) == 0:
        return out
    cubes = np.ascontiguousarray(cubes, np.int32)
    shares = _shares(sizes_of(cubes, volume.shape[1:]))
    parallel_map(lambda share: _oscillations(volume, cubes[share], power, out[share]), shares)
    return out
