"""Summed-area tables, which give the sum over any cube from its eight corners."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..engine.kernels.jit import inlined, kernel
from .cubes import COLUMNS, SIDE, X, Y, Z, Zyx, extents


class Moments(NamedTuple):
    """Cubes, the deviation on each, and the mean of the first channel."""

    cubes: np.ndarray
    deviations: np.ndarray
    means: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["Moments"]) -> "Moments":
        return cls(
            cubes=np.concatenate([part.cubes for part in parts]),
            deviations=np.concatenate([part.deviations for part in parts]),
            means=np.concatenate([part.means for part in parts]),
        )


@kernel
def _fill_table(values: np.ndarray, table: np.ndarray) -> None:
    depth, height, width = values.shape
    for z in range(depth):
        for y in range(height):
            line_sum = 0.0
            for x in range(width):
                line_sum += values[z, y, x]
                table[z + 1, y + 1, x + 1] = line_sum + table[z + 1, y, x + 1]
        table[z + 1] += table[z]


def summed(values: np.ndarray) -> np.ndarray:
    """Return the table whose entry ``[z, y, x]`` is the sum of ``values[:z, :y, :x]``."""
    table = np.zeros([count + 1 for count in values.shape])
    _fill_table(np.ascontiguousarray(values, np.float64), table)
    return table


def moment_tables(volume: np.ndarray) -> np.ndarray:
    """Return a table for each channel, and a last one for the sum of their squares."""
    tables = [summed(channel) for channel in volume]
    tables.append(summed(np.square(volume).sum(axis=0)))
    return np.stack(tables)


@inlined
def _add_line_sums(table: np.ndarray, z: int, y: int, box: Zyx, out: np.ndarray) -> None:
    """Add to ``out[x]`` the sum over the box whose corner is (z, y, x)."""
    depth, height, width = box
    for face in range(2):
        if z + face > 0:  # the first plane of a table is zero
            plane = z + face * depth
            top = table[plane, y]
            bottom = table[plane, y + height]
            sign = 2.0 * face - 1
            top_right = top[width:]
            bottom_right = bottom[width:]
            for x in range(len(out)):
                out[x] += sign * ((bottom_right[x] - bottom[x]) - (top_right[x] - top[x]))


@kernel
def _moments(tables: np.ndarray, side: int, floor: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    channels = len(tables) - 1
    shape = (tables.shape[1] - 1, tables.shape[2] - 1, tables.shape[3] - 1)
    box = extents(shape, side)
    size = box[Z] * box[Y] * box[X]
    z_count = shape[Z] - box[Z] + 1
    y_count = shape[Y] - box[Y] + 1
    x_count = shape[X] - box[X] + 1

    cubes = np.empty((z_count * y_count * x_count, COLUMNS), np.int32)
    deviations = np.empty(len(cubes))
    means = np.empty(len(cubes))
    sums = np.empty(x_count)
    spread = np.empty(x_count)  # the sum of squares about the mean
    found = 0
    for z in range(z_count):
        for y in range(y_count):
            spread[:] = 0
            _add_line_sums(tables[-1], z, y, box, spread)
            for channel in range(channels - 1, -1, -1):  # backwards, to end with the sums of the first
                sums[:] = 0
                _add_line_sums(tables[channel], z, y, box, sums)
                for x in range(x_count):
                    spread[x] -= sums[x] * sums[x] / size
            for x in range(x_count):
                if floor < 0 or spread[x] > floor * floor * size:
                    cubes[found, Z] = z
                    cubes[found, Y] = y
                    cubes[found, X] = x
                    cubes[found, SIDE] = side
                    deviations[found] = np.sqrt(max(spread[x], 0) / size)
                    means[found] = sums[x] / size
                    found += 1
    return cubes[:found].copy(), deviations[:found].copy(), means[:found].copy()


def moments_above(tables: np.ndarray, side: int, floor: float) -> Moments:
    """Return the cubes of one side whose deviation exceeds `floor`, from the `moment_tables` of a volume."""
    return Moments(*_moments(tables, side, floor))


@kernel
def cube_means(table: np.ndarray, cubes: np.ndarray) -> np.ndarray:
    """Return the mean, on each cube, of the values that the table sums."""
    shape = (table.shape[0] - 1, table.shape[1] - 1, table.shape[2] - 1)
    out = np.zeros(len(cubes))
    for number in range(len(cubes)):
        z = cubes[number, Z]
        y = cubes[number, Y]
        x = cubes[number, X]
        depth, height, width = extents(shape, cubes[number, SIDE])
        for face in range(2):
            plane = table[z + face * depth]
            sign = 2 * face - 1
            rectangle = plane[y + height, x + width] - plane[y + height, x] - plane[y, x + width] + plane[y, x]
            out[number] += sign * rectangle
        out[number] /= depth * height * width
    return out
