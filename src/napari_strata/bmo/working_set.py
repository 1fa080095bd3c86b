"""The proximal step of the BMO norm, taken a little at a time on the cubes that matter.

Each cube of the working set holds a push: the multiplier of "its oscillation is at most the cap".
A pass visits the cubes in turn, as in Dykstra's method, and then moves the cap so that the pushes
together cost what the norm's weight allows.
"""

import math

import numpy as np

from ..engine.kernels.jit import inlined, kernel, pointer
from .cubes import extents, sizes_of

_PACE, _LEAD = 0.3, 2.0  # of the cap: it also answers to the trend of the cost, or it would swing


@inlined
def _threshold(lengths: np.ndarray, size: int, allowed: float, guess: float) -> tuple[float, int]:
    """Return the level above which the lengths sum to `allowed`, by Newton's method, and how many exceed it."""
    real = lengths.dtype.type
    level, count = real(guess), 1
    for attempt in range(30):
        above, over = real(0), real(0)
        for i in range(size):
            above += lengths[i] if lengths[i] > level else real(0)
            over += real(1) if lengths[i] > level else real(0)
        if over == 0 and (attempt or level == 0):
            break
        before, level, count = level, real(max(above - allowed, 0) / max(over, 1)), max(int(over), 1)
        if abs(level - before) <= 1e-3 * level:
            break
    return level, count


@kernel
def _visit(
    h: np.ndarray, cubes: np.ndarray, starts: np.ndarray, pushes: np.ndarray, costs: np.ndarray,
    cap: float, power: int, fixed_axis: int, rescale: float, buffer: np.ndarray,
) -> float:  # fmt: skip
    """Update each cube's push and h. Return how fast the total cost falls with the cap."""
    channels, real, stiffness = len(h), h.dtype.type, 0.0
    for number in range(len(cubes)):
        z0, y0, x0 = cubes[number, 0], cubes[number, 1], cubes[number, 2]
        depth, height, width = extents(h.shape, cubes[number, 3])
        size = depth * height * width
        lengths = buffer[channels]
        for channel in range(channels):
            moved, total = pointer(buffer, channel * buffer.shape[1]), real(0)
            old = pointer(pushes, starts[number] + channel * size)
            for z in range(depth):
                for y in range(height):
                    line = pointer(h, ((channel * h.shape[1] + z0 + z) * h.shape[2] + y0 + y) * h.shape[3] + x0)
                    at = (z * height + y) * width
                    for x in range(width):
                        moved[at + x] = line[x]
                        total += line[x]
            mean = total / real(size)
            for i in range(size):
                moved[i] += old[i] - mean
                lengths[i] = moved[i] * moved[i] + (lengths[i] if channel else real(0))
        if power == 1:
            for i in range(size):
                lengths[i] = math.sqrt(lengths[i])
            level, count = _threshold(lengths, size, cap * size, costs[number] / size)
            costs[number], stiffness = level * size, stiffness + (level > 0) * size * size / count
            for i in range(size):
                lengths[i] = level / lengths[i] if lengths[i] > level else real(level > 0)
        else:
            deviation = math.sqrt(lengths[:size].sum() / size)
            costs[number], stiffness = max(deviation - cap, 0) * size, stiffness + (deviation > cap) * size
            lengths[:size] = 1 - cap / deviation if deviation > cap else 0
        free = (
            depth - (fixed_axis == 0 and z0 + depth == h.shape[1]),
            height - (fixed_axis == 1 and y0 + height == h.shape[2]),
            width - (fixed_axis == 2 and x0 + width == h.shape[3]),
        )
        for channel in range(channels):
            moved, total = pointer(buffer, channel * buffer.shape[1]), real(0)
            old = pointer(pushes, starts[number] + channel * size)
            for i in range(size):
                new = moved[i] * lengths[i]
                moved[i], old[i] = new - old[i], new * rescale
                total += moved[i]
            mean = total / real(size)
            for z in range(free[0]):
                for y in range(free[1]):
                    line = pointer(h, ((channel * h.shape[1] + z0 + z) * h.shape[2] + y0 + y) * h.shape[3] + x0)
                    at = (z * height + y) * width
                    for x in range(free[2]):
                        line[x] -= moved[at + x] - mean
    return stiffness


@kernel
def _copy_pushes(old: np.ndarray, sources: np.ndarray, new: np.ndarray, starts: np.ndarray) -> None:
    for number in range(len(sources)):
        for i in range(starts[number + 1] - starts[number] if sources[number] >= 0 else 0):
            new[starts[number] + i] = old[sources[number] + i]


class WorkingSet:
    """For one component of g, which is zero on the last slice of `axis`."""

    def __init__(self, shape: tuple[int, ...], dtype: np.dtype, axis: int, power: int) -> None:
        self.shape, self.axis, self.power = shape, axis, power
        self.cubes, self.costs = np.zeros((0, 4), np.int32), np.zeros(0)
        self._starts, self._pushes = np.zeros(1, np.int64), np.zeros(0, dtype)
        self._buffer = np.empty((shape[0] + 1, math.prod(shape[1:])), dtype)
        self.cap = 0.0
        self._overspent = 0.0

    def renew(self, wanted: np.ndarray) -> None:
        """Drop the cubes that push no more, and take in the wanted ones."""
        kept = self.costs > 0
        cubes = np.concatenate([self.cubes[kept], wanted])
        keys = np.ravel_multi_index(np.roll(cubes, 1, axis=1).T, (max(self.shape[1:]) + 1, *self.shape[1:]))
        order = np.unique(keys, return_index=True)[1][::-1]
        sources = np.r_[self._starts[:-1][kept], np.full(len(wanted), -1)][order]
        self.cubes, self.costs = cubes[order], np.r_[self.costs[kept], np.zeros(len(wanted))][order]
        self._starts = np.r_[0, np.cumsum(sizes_of(self.cubes, self.shape[1:]) * self.shape[0])]
        self._pushes, old = np.zeros(self._starts[-1], self._pushes.dtype), self._pushes
        _copy_pushes(old, sources, self._pushes, self._starts)

    def visit(self, h: np.ndarray, budget: float, rescale: float) -> float:
        """Improve ``h = z - pushes`` in place. Return the pushes' cost; then multiply them by `rescale`."""
        arrays = self.cubes, self._starts, self._pushes, self.costs
        stiffness = _visit(h, *arrays, self.cap, self.power, self.axis, h.dtype.type(rescale), self._buffer)
        cost = float(self.costs.sum())
        overspent = cost - budget
        change = _PACE * (overspent + _LEAD * (overspent - self._overspent)) / max(stiffness, 0.1 * h[0].size)
        self.cap, self._overspent = max(self.cap + change, self.cap / 2), overspent * rescale
        self.costs *= rescale
        return cost
