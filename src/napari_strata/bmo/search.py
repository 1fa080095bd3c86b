"""Searching all cubes, with bounds from summed-area tables in place of most sums.

The deviation of a cube is its oscillation of power 2, and bounds that of power 1. For one channel
there is a tighter bound: ``mean(|g - c|)`` is convex in c, so its values at two knots about the
cube's mean, each from a table, bound it by their chord.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..engine.control import Monitor
from ..engine.kernels.jit import inlined, kernel
from ..engine.threads import parallel_map
from .cubes import extents, oscillations, sizes_of

_TIE = 1e-9  # the rounding of the tables, relative to the norm
_KNOTS = 48
_BATCH = 2**21  # cubes held at once
_FIRST_ROUND = 16

#: Cubes, an upper bound on the oscillation of each, and how loose that can be.
Bounded = tuple[np.ndarray, np.ndarray, np.ndarray]


@kernel
def _table(values: np.ndarray, table: np.ndarray) -> None:
    depth, height, width = values.shape
    for z in range(depth):
        for y in range(height):
            run = 0.0
            for x in range(width):
                run += values[z, y, x]
                table[z + 1, y + 1, x + 1] = run + table[z + 1, y, x + 1]
        table[z + 1] += table[z]


def summed(values: np.ndarray) -> np.ndarray:
    table = np.zeros([count + 1 for count in values.shape])
    _table(np.ascontiguousarray(values, np.float64), table)
    return table


@inlined
def _add_line_sums(table: np.ndarray, z: int, y: int, box: tuple[int, int, int], out: np.ndarray) -> None:
    for dz in range(2):
        if z + dz:
            near, far = table[z + dz * box[0], y], table[z + dz * box[0], y + box[1]]
            sign, near_end, far_end = 2.0 * dz - 1, near[box[2] :], far[box[2] :]
            for x in range(len(out)):
                out[x] += sign * ((far_end[x] - far[x]) - (near_end[x] - near[x]))


@kernel
def _moments(tables: np.ndarray, side: int, floor: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the cubes of one side whose deviation exceeds `floor`, with it and their first channel's mean."""
    shape = tables.shape[1] - 1, tables.shape[2] - 1, tables.shape[3] - 1
    box = extents(shape, side)
    counts = shape[0] - box[0] + 1, shape[1] - box[1] + 1, shape[2] - box[2] + 1
    size, found = box[0] * box[1] * box[2], 0
    cubes = np.empty((counts[0] * counts[1] * counts[2], 4), np.int32)
    values, sums, spread = np.empty((len(cubes), 2)), np.empty(counts[2]), np.empty(counts[2])
    for z in range(counts[0]):
        for y in range(counts[1]):
            spread[:] = 0
            _add_line_sums(tables[-1], z, y, box, spread)
            for channel in range(len(tables) - 2, -1, -1):
                sums[:] = 0
                _add_line_sums(tables[channel], z, y, box, sums)
                for x in range(counts[2]):
                    spread[x] -= sums[x] * sums[x] / size
            for x in range(counts[2]):
                if floor < 0 or spread[x] > floor * floor * size:
                    cubes[found, 0], cubes[found, 1], cubes[found, 2], cubes[found, 3] = z, y, x, side
                    values[found, 0], values[found, 1] = np.sqrt(max(spread[x], 0) / size), sums[x] / size
                    found += 1
    return cubes[:found].copy(), values[:found].copy()


@kernel
def _means(table: np.ndarray, cubes: np.ndarray) -> np.ndarray:
    shape, out = (table.shape[0] - 1, table.shape[1] - 1, table.shape[2] - 1), np.zeros(len(cubes))
    for number in range(len(cubes)):
        z, y, x = cubes[number, 0], cubes[number, 1], cubes[number, 2]
        depth, height, width = extents(shape, cubes[number, 3])
        for dz in range(2):
            plane = table[z + dz * depth]
            out[number] += (2 * dz - 1) * (
                plane[y + height, x + width] - plane[y + height, x] - plane[y, x + width] + plane[y, x]
            )
        out[number] /= depth * height * width
    return out


class Search:
    """The cubes of one volume, in float64 and with its mean taken out."""

    def __init__(self, volume: np.ndarray, power: int, monitor: Monitor | None = None) -> None:
        self.volume = volume - volume.mean(axis=(1, 2, 3), keepdims=True, dtype=np.float64)
        self.power, self.monitor = power, monitor or Monitor()
        self._tables = np.stack([summed(values) for values in (*self.volume, np.square(self.volume).sum(axis=0))])

    def bounded(self, sides: Sequence[int], floor: Callable[[], float]) -> Iterator[Bounded]:
        """Yield, in batches, the cubes that may exceed the floor, which may rise in between."""
        count, found = max(2, _BATCH // self.volume[0].size), []
        for start in range(0, len(sides), count):
            self.monitor.check()
            found += parallel_map(lambda side: _moments(self._tables, side, floor()), sides[start : start + count])
            if start + count >= len(sides) or sum(len(cubes) for cubes, _ in found) > _BATCH:
                cubes, values = (np.concatenate(parts) for parts in zip(*found, strict=True))
                found = []
                yield self._tightened(cubes, values, floor())

    def _tightened(self, cubes: np.ndarray, values: np.ndarray, floor: float) -> Bounded:
        upper, slack = values[:, 0], values[:, 0] * (self.power == 1)
        direct = sizes_of(cubes, self.volume.shape[1:]).sum()
        if self.power == 1 and len(self.volume) == 1 and direct > 8 * _KNOTS * self.volume.size:
            chords, width = self._chords(cubes, values[:, 1])
            upper, slack = np.minimum(upper, chords), np.full(len(cubes), width / 2)
        kept = upper > floor
        return cubes[kept], upper[kept], slack[kept]

    def _chords(self, cubes: np.ndarray, means: np.ndarray) -> tuple[np.ndarray, float]:
        low, width = means.min(), np.ptp(means) / _KNOTS
        position = (means - low) / (width or 1)
        cell = np.minimum(position.astype(np.int8), _KNOTS - 1)
        order = np.argsort(cell, kind="stable")
        starts, chords = np.searchsorted(cell[order], np.arange(-1, _KNOTS + 2)), np.zeros(len(cubes))
        for knot in range(_KNOTS + 1):
            if len(near := order[starts[knot] : starts[knot + 2]]):
                self.monitor.check()
                table = summed(abs(self.volume[0] - (low + knot * width)))
                chords[near] += (1 - abs(position[near] - knot)) * _means(table, cubes[near])
        return chords, width

    def best(
        self, sides: Sequence[int], value: float = -1.0, cube: np.ndarray | None = None
    ) -> tuple[float, np.ndarray]:
        """Return the largest oscillation among cubes of these sides and the one given, and its cube."""
        for cubes, upper, _ in self.bounded(sides, lambda: value * (1 + _TIE)):  # noqa: B023
            count = _FIRST_ROUND
            while len(cubes):
                self.monitor.check()
                first = np.argpartition(-upper, min(count, len(upper) - 1))[:count]
                values = oscillations(self.volume, cubes[first], self.power)
                if values.max() > value:
                    value, cube = float(values.max()), cubes[first[values.argmax()]]
                upper[first] = -1
                kept = upper > value * (1 + _TIE)
                cubes, upper, count = cubes[kept], upper[kept], min(4 * count, 4096)
        assert cube is not None
        return value, cube

    def above(self, side: int, threshold: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the cubes of one side that reach `threshold`, and upper bounds on their oscillations."""
        threshold *= 1 - _TIE
        ((cubes, upper, slack),) = self.bounded([side], lambda: threshold or -1.0)
        unsure = np.flatnonzero(upper - slack < threshold)
        for part in np.array_split(unsure, 1 + len(unsure) * side ** (self.volume.ndim - 1) // 2**32):
            self.monitor.check()
            upper[part] = oscillations(self.volume, cubes[part], self.power)
        return cubes[upper >= threshold], upper[upper >= threshold]
