"""The proximal step of the BMO norm, taken a little at a time on the cubes that matter.

Each cube of the working set holds a push: the multiplier of "its oscillation is at most the cap".
A pass visits the cubes in turn, as in Dykstra's method, and then moves the cap so that the pushes
together cost what the norm's weight allows.
"""

import math

import numpy as np

from ..engine.kernels.jit import inlined, kernel, pointer
from .cubes import COLUMNS, CORNER, SIDE, X, Y, Z, extents, sizes_of

_PACE = 0.3  # the share of a Newton step by which the cap moves
_LEAD = 2.0  # the cap also answers to the trend of the cost, or it would swing
_LEAST_STIFFNESS = 0.1  # per pixel
_NEWTON_STEPS = 30
_NEWTON_TOL = 1e-3  # relative
_NO_SOURCE = -1  # marks a cube that is new to the set, and has no push yet


@inlined
def _threshold(lengths: np.ndarray, size: int, allowed: float, guess: float) -> tuple[float, int]:
    """Return the level above which the lengths sum to `allowed`, by Newton's method, and how many exceed it."""
    real = lengths.dtype.type
    level = real(guess)
    count = 1
    for attempt in range(_NEWTON_STEPS):
        sum_over = real(0)
        count_over = real(0)
        for i in range(size):
            sum_over += lengths[i] if lengths[i] > level else real(0)
            count_over += real(1) if lengths[i] > level else real(0)
        # Only the guess can be too high. Then the next step starts from zero.
        if count_over == 0 and (attempt > 0 or level == 0):
            break
        level_before = level
        level = real(max(sum_over - allowed, 0) / max(count_over, 1))
        count = max(int(count_over), 1)
        if abs(level - level_before) <= _NEWTON_TOL * level:
            break
    return level, count


@inlined
def _free_extent(start: int, extent: int, count: int, axis: int, fixed_axis: int) -> int:
    """Return a cube's extent along an axis of `count` pixels, without the last slice of the fixed axis."""
    if axis == fixed_axis and start + extent == count:
        return extent - 1
    return extent


@kernel
def _visit(
    h: np.ndarray,
    cubes: np.ndarray,
    starts: np.ndarray,
    pushes: np.ndarray,
    costs: np.ndarray,
    cap: float,
    power: int,
    fixed_axis: int,
    rescale: float,
    buffer: np.ndarray,
) -> float:
    """Update each cube's push and h. Return how fast the total cost falls with the cap.

    `buffer` is scratch for one cube: a row for each channel, and one for the lengths.
    """
    channels = len(h)
    real = h.dtype.type
    stiffness = 0.0
    for number in range(len(cubes)):
        z0 = cubes[number, Z]
        y0 = cubes[number, Y]
        x0 = cubes[number, X]
        depth, height, width = extents(h.shape, cubes[number, SIDE])
        size = depth * height * width

        # Find the offsets from the mean that the cube would have without its push, and their squared lengths.
        lengths = buffer[channels]
        for channel in range(channels):
            offsets = pointer(buffer, channel * buffer.shape[1])
            push = pointer(pushes, starts[number] + channel * size)
            total = real(0)
            for z in range(depth):
                for y in range(height):
                    line_number = (channel * h.shape[1] + z0 + z) * h.shape[2] + y0 + y
                    line = pointer(h, line_number * h.shape[3] + x0)
                    line_start = (z * height + y) * width
                    for x in range(width):
                        offsets[line_start + x] = line[x]
                        total += line[x]
            mean = total / real(size)
            for i in range(size):
                offsets[i] += push[i] - mean
                lengths[i] = offsets[i] * offsets[i] + (lengths[i] if channel > 0 else real(0))

        # Replace each length by the share of its offset that must be pushed away to meet the cap.
        if power == 1:
            for i in range(size):
                lengths[i] = math.sqrt(lengths[i])
            level, count = _threshold(lengths, size, cap * size, costs[number] / size)
            costs[number] = level * size
            share_under_level = real(0)
            if level > 0:
                stiffness += size * size / count
                share_under_level = real(1)
            for i in range(size):
                lengths[i] = level / lengths[i] if lengths[i] > level else share_under_level
        else:
            deviation = math.sqrt(lengths[:size].sum() / size)
            costs[number] = max(deviation - cap, 0) * size
            share = 0.0
            if deviation > cap:
                stiffness += size
                share = 1 - cap / deviation
            lengths[:size] = share

        # Store the new push, and move h by its change, which takes the place of the offsets.
        free_depth = _free_extent(z0, depth, h.shape[1], Z, fixed_axis)
        free_height = _free_extent(y0, height, h.shape[2], Y, fixed_axis)
        free_width = _free_extent(x0, width, h.shape[3], X, fixed_axis)
        for channel in range(channels):
            offsets = pointer(buffer, channel * buffer.shape[1])
            push = pointer(pushes, starts[number] + channel * size)
            change = offsets
            total_change = real(0)
            for i in range(size):
                new_push = offsets[i] * lengths[i]
                change[i] = new_push - push[i]
                push[i] = new_push * rescale
                total_change += change[i]
            mean_change = total_change / real(size)
            for z in range(free_depth):
                for y in range(free_height):
                    line_number = (channel * h.shape[1] + z0 + z) * h.shape[2] + y0 + y
                    line = pointer(h, line_number * h.shape[3] + x0)
                    line_start = (z * height + y) * width
                    for x in range(free_width):
                        line[x] -= change[line_start + x] - mean_change
    return stiffness


@kernel
def _copy_pushes(old: np.ndarray, sources: np.ndarray, new: np.ndarray, starts: np.ndarray) -> None:
    """Copy each cube's push from its source in `old` to its start in `new`."""
    for number in range(len(sources)):
        if sources[number] == _NO_SOURCE:
            continue
        for i in range(starts[number + 1] - starts[number]):
            new[starts[number] + i] = old[sources[number] + i]


def _largest_first(cubes: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return the index of the first copy of each cube, by falling side and corner."""
    coordinates = (cubes[:, SIDE], *cubes[:, CORNER].T)
    keys = np.ravel_multi_index(coordinates, (max(shape) + 1, *shape))
    _, first_copies = np.unique(keys, return_index=True)
    return np.flip(first_copies)


class WorkingSet:
    """For one component of g, of shape ``(channels, z, y, x)``, which is zero on the last slice of `axis`."""

    def __init__(self, shape: tuple[int, ...], dtype: np.dtype, axis: int, power: int) -> None:
        self.channels = shape[0]
        self.shape = shape[1:]
        self.axis = axis
        self.power = power
        self.cap = 0.0
        self.cubes = np.zeros((0, COLUMNS), np.int32)
        self.costs = np.zeros(0)
        # The pushes of all cubes lie end to end, each from its start to the next.
        self._pushes = np.zeros(0, dtype)
        self._starts = np.zeros(1, np.int64)
        self._buffer = np.empty((self.channels + 1, math.prod(self.shape)), dtype)
        self._overspent = 0.0

    def renew(self, wanted: np.ndarray) -> None:
        """Drop the cubes that push no more, and take in the wanted ones."""
        kept = self.costs > 0
        cubes = np.concatenate([self.cubes[kept], wanted])
        costs = np.concatenate([self.costs[kept], np.zeros(len(wanted))])
        old_starts = self._starts[:-1]
        sources = np.concatenate([old_starts[kept], np.full(len(wanted), _NO_SOURCE)])

        order = _largest_first(cubes, self.shape)
        self.cubes = cubes[order]
        self.costs = costs[order]
        push_sizes = sizes_of(self.cubes, self.shape) * self.channels
        self._starts = np.concatenate([[0], np.cumsum(push_sizes)])
        old_pushes = self._pushes
        self._pushes = np.zeros(self._starts[-1], old_pushes.dtype)
        _copy_pushes(old_pushes, sources[order], self._pushes, self._starts)

    def visit(self, h: np.ndarray, budget: float, rescale: float) -> float:
        """Improve ``h = z - pushes`` in place. Return the pushes' cost; then multiply them by `rescale`."""
        stiffness = _visit(
            h,
            self.cubes,
            self._starts,
            self._pushes,
            self.costs,
            self.cap,
            self.power,
            self.axis,
            h.dtype.type(rescale),
            self._buffer,
        )
        stiffness = max(stiffness, _LEAST_STIFFNESS * h[0].size)
        cost = float(self.costs.sum())
        overspent = cost - budget
        trend = overspent - self._overspent
        change = _PACE * (overspent + _LEAD * trend) / stiffness
        self.cap = max(self.cap + change, self.cap / 2)
        self._overspent = overspent * rescale
        self.costs *= rescale
        return cost
