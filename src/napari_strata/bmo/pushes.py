"""One pass of Dykstra's method over a list of cubes: each pushes h until its oscillation meets the cap."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..engine.kernels.jit import Pointer, inlined, kernel, pointer
from .cubes import SIDE, X, Y, Z, Zyx, extents

_NEWTON_STEPS = 30
_NEWTON_TOL = 1e-3  # relative


class _Pass(NamedTuple):
    """What the cubes of a pass share. Pointers, unlike arrays, cost a small cube no reference counts."""

    h: Pointer
    shape: Zyx
    #: Scratch for one cube: the lengths, and then the offsets of each channel.
    scratch: Pointer
    power: int
    fixed_axis: int
    # In the working precision.
    cap: Any
    rescale: Any
    zero: Any
    one: Any


@inlined
def _line(shared: _Pass, channel: int, z: int, y: int, x: int) -> int:
    """Return the index in h of a pixel."""
    return ((channel * shared.shape[Z] + z) * shared.shape[Y] + y) * shared.shape[X] + x


@inlined
def _threshold(shared: _Pass, size: int, count: Any, guess: Any) -> tuple[Any, Any]:
    """Return the level above which the lengths sum to what the cap allows, and how many exceed it.

    `count` is `size` in the working precision.
    """
    lengths, zero, one = shared.scratch, shared.zero, shared.one
    level = guess
    over = one
    for attempt in range(_NEWTON_STEPS):
        sum_over = zero
        count_over = zero
        for i in range(size):
            sum_over += lengths[i] if lengths[i] > level else zero
            count_over += one if lengths[i] > level else zero
        # Only the guess can be too high. Then the next step starts from zero.
        if count_over == 0 and (attempt > 0 or level == 0):
            break
        level_before = level
        over = max(count_over, one)
        level = max(sum_over - shared.cap * count, zero) / over
        if abs(level - level_before) <= _NEWTON_TOL * level:
            break
        # With the same lengths above it, the level is exact.
        still_over = zero
        for i in range(size):
            still_over += one if lengths[i] > level else zero
        if still_over == count_over:
            break
    return level, over


@inlined
def _gather(shared: _Pass, channels: int, corner: Zyx, box: Zyx, count: Any, push: Pointer) -> None:
    """Find the offsets from the mean that the cube would have without its push, and their squared lengths."""
    size = box[Z] * box[Y] * box[X]
    scratch = shared.scratch
    for channel in range(channels):
        first = (channel + 1) * size
        total = shared.zero
        for z in range(box[Z]):
            for y in range(box[Y]):
                line = _line(shared, channel, corner[Z] + z, corner[Y] + y, corner[X])
                own_line = first + (z * box[Y] + y) * box[X]
                for x in range(box[X]):
                    value = shared.h[line + x]
                    scratch[own_line + x] = value
                    total += value
        mean = total / count
        for i in range(size):
            offset = scratch[first + i] + push[channel * size + i] - mean
            scratch[first + i] = offset
            scratch[i] = offset * offset + (scratch[i] if channel > 0 else shared.zero)


@inlined
def _shares(shared: _Pass, size: int, count: Any, old_cost: Any) -> tuple[Any, Any]:
    """Replace each squared length by the share of its offset that must be pushed away to meet the cap.

    Return the cost of that push, and how fast it falls with the cap.
    """
    lengths, zero, one = shared.scratch, shared.zero, shared.one
    if shared.power == 1:
        for i in range(size):
            lengths[i] = math.sqrt(lengths[i])
        level, over = _threshold(shared, size, count, old_cost / count)
        if level == 0:
            for i in range(size):
                lengths[i] = zero
            return zero, zero
        for i in range(size):
            lengths[i] = level / (lengths[i] if lengths[i] > level else level)
        return level * count, count * count / over

    total = zero
    for i in range(size):
        total += lengths[i]
    deviation = math.sqrt(total / count)
    is_over = deviation > shared.cap
    share = one - shared.cap / deviation if is_over else zero
    for i in range(size):
        lengths[i] = share
    return share * deviation * count, count if is_over else zero


@inlined
def _scatter(shared: _Pass, channels: int, corner: Zyx, box: Zyx, count: Any, push: Pointer) -> None:
    """Store the new push, and move h by its change, but for the last slice of the fixed axis."""
    size = box[Z] * box[Y] * box[X]
    scratch, axis = shared.scratch, shared.fixed_axis
    is_at_the_end = corner[axis] + box[axis] == shared.shape[axis]
    for channel in range(channels):
        first = (channel + 1) * size
        total_change = shared.zero
        for i in range(size):
            new_push = scratch[first + i] * scratch[i]
            change = new_push - push[channel * size + i]
            push[channel * size + i] = new_push * shared.rescale
            scratch[first + i] = change
            total_change += change
        mean_change = total_change / count
        if is_at_the_end:
            free = (box[Z] - (axis == Z), box[Y] - (axis == Y), box[X] - (axis == X))
            _move(shared, channel, corner, box, free, mean_change)
        else:
            _move(shared, channel, corner, box, box, mean_change)


@inlined
def _move(shared: _Pass, channel: int, corner: Zyx, box: Zyx, free: Zyx, mean_change: Any) -> None:
    first = (channel + 1) * box[Z] * box[Y] * box[X]
    for z in range(free[Z]):
        for y in range(free[Y]):
            line = _line(shared, channel, corner[Z] + z, corner[Y] + y, corner[X])
            own_line = first + (z * box[Y] + y) * box[X]
            for x in range(free[X]):
                shared.h[line + x] -= shared.scratch[own_line + x] - mean_change


@inlined
def _visit(
    shared: _Pass, channels: int, corner: Zyx, box: Zyx, count: Any, push: Pointer, old_cost: Any
) -> tuple[Any, Any]:
    _gather(shared, channels, corner, box, count, push)
    cost, stiffness = _shares(shared, box[Z] * box[Y] * box[X], count, old_cost)
    if cost > 0 or old_cost > 0:
        _scatter(shared, channels, corner, box, count, push)
    return cost, stiffness


@kernel
def visit_cubes(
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
    """Update each cube's push and its cost, and h. Return how fast the total cost falls with the cap."""
    channels = len(h)
    shape = (h.shape[1], h.shape[2], h.shape[3])
    real = h.dtype.type
    shared = _Pass(pointer(h, 0), shape, pointer(buffer, 0), power, fixed_axis, real(cap), rescale, real(0), real(1))
    total_stiffness = 0.0
    for number in range(len(cubes)):
        corner = (np.intp(cubes[number, Z]), np.intp(cubes[number, Y]), np.intp(cubes[number, X]))
        box = extents(shape, cubes[number, SIDE])
        count = real(box[Z] * box[Y] * box[X])
        push = pointer(pushes, starts[number])
        old_cost = real(costs[number])
        # Most cubes are small, and their loops unroll where the compiler knows their size.
        if channels == 1 and box == (1, 2, 2):
            cost, stiffness = _visit(shared, 1, corner, (1, 2, 2), count, push, old_cost)
        elif channels == 1 and box == (1, 4, 4):
            cost, stiffness = _visit(shared, 1, corner, (1, 4, 4), count, push, old_cost)
        elif channels == 1 and box == (1, 8, 8):
            cost, stiffness = _visit(shared, 1, corner, (1, 8, 8), count, push, old_cost)
        else:
            cost, stiffness = _visit(shared, channels, corner, box, count, push, old_cost)
        costs[number] = cost
        total_stiffness += stiffness
    return total_stiffness
