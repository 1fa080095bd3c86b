"""Families of cubes, and their oscillations by direct summation.

A cube is a row ``(z, y, x, side)``, in which z is 0 in 2D; along an axis of length 1 it is one pixel thick.
"""

import math

import numpy as np

from ..engine.kernels.jit import inlined, kernel
from ..engine.threads import parallel_map

_SHARE = 2**21  # pixel visits in one task


def as_volume(frame: np.ndarray, dtype: type[np.floating] = np.float64) -> np.ndarray:
    """Copy a frame to ``(channels, z, y, x)``."""
    return np.array(frame, dtype, order="C").reshape(len(frame), *(1,) * (4 - frame.ndim), *frame.shape[1:])


def largest_side(shape: tuple[int, ...]) -> int:
    return min((count for count in shape if count > 1), default=1)


def sizes_of(cubes: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return cubes[:, 3].astype(np.int64) ** sum(count > 1 for count in shape)


def dyadic_shift(shape: tuple[int, ...]) -> int:
    return (1 << (max(shape) - 1).bit_length()) // 3


def dyadic_sides(shape: tuple[int, ...]) -> list[int]:
    return [2**power for power in range(1, largest_side(shape).bit_length())]


def tiling(shape: tuple[int, ...], side: int, shifts: tuple[int, ...] = (0,)) -> np.ndarray:
    """Return the cubes on grids with these shifts per axis. One that overhangs slides back inside."""
    starts = [
        np.unique(np.concatenate([np.arange(s % side - side, n, side) for s in shifts]).clip(0, max(n - side, 0)))
        for n in shape
    ]
    return np.stack(np.meshgrid(*starts, [side], indexing="ij"), axis=-1).reshape(-1, 4).astype(np.int32)


def dyadic_family(shape: tuple[int, ...]) -> np.ndarray:
    return np.concatenate([tiling(shape, side, (0, dyadic_shift(shape))) for side in dyadic_sides(shape)])


@inlined
def extents(shape: tuple[int, ...], side: int) -> tuple[int, int, int]:
    return min(side, shape[-3]), min(side, shape[-2]), min(side, shape[-1])


@kernel
def _oscillations(volume: np.ndarray, cubes: np.ndarray, power: int, out: np.ndarray) -> None:
    channels, real = len(volume), volume.dtype.type
    means, squares = np.empty(channels, volume.dtype), np.empty(volume.shape[3], volume.dtype)
    for number in range(len(cubes)):
        z0, y0, x0 = cubes[number, 0], cubes[number, 1], np.uintp(cubes[number, 2])
        depth, height, width = extents(volume.shape, cubes[number, 3])
        size, total = depth * height * width, 0.0
        for channel in range(channels):
            summed = 0.0
            for z in range(z0, z0 + depth):
                for y in range(y0, y0 + height):
                    line = real(0)
                    for x in range(np.uintp(width)):
                        line += volume[channel, z, y, x0 + x]
                    summed += line
            means[channel] = summed / size
        for z in range(z0, z0 + depth):
            for y in range(y0, y0 + height):
                line = real(0)
                if channels == 1 and power == 1:
                    for x in range(np.uintp(width)):
                        line += abs(volume[0, z, y, x0 + x] - means[0])
                else:
                    squares[:width] = 0
                    for channel in range(channels):
                        for x in range(np.uintp(width)):
                            squares[x] += (volume[channel, z, y, x0 + x] - means[channel]) ** 2
                    for x in range(np.uintp(width)):
                        line += math.sqrt(squares[x]) if power == 1 else squares[x]
                total += line
        out[number] = total / size if power == 1 else math.sqrt(total / size)


def oscillations(volume: np.ndarray, cubes: np.ndarray, power: int) -> np.ndarray:
    """Return ``mean(|g - mean g|**power)**(1 / power)`` on each cube, with the length taken over channels."""
    out, cubes = np.empty(len(cubes)), np.ascontiguousarray(cubes, np.int32)
    work = np.cumsum(sizes_of(cubes, volume.shape[1:]))
    cuts = np.searchsorted(work, np.arange(0, work[-1] if len(cubes) else 0, _SHARE), "right").tolist()
    shares = [slice(*ends) for ends in zip(cuts, [*cuts[1:], None], strict=False)]
    parallel_map(lambda share: _oscillations(volume, cubes[share], power, out[share]), shares)
    return out
