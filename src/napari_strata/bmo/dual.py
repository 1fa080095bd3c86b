"""An upper bound on the norm that is dual to BMO, from a decomposition into atoms."""

import math

import numpy as np

from ..engine.kernels.jit import kernel
from .cubes import dyadic_shift, dyadic_sides, extents


@kernel
def _lift(field: np.ndarray, side: int, power: int, out: np.ndarray) -> float:
    """Replace each cell of the dyadic grid by its mass, spread over its cube. Return what the differences cost."""
    shape, cost = field.shape[1:], 0.0
    box, means = extents(shape, side), np.empty(len(field))
    size = box[0] * box[1] * box[2]
    out[:] = 0
    for z1 in range(0, shape[0], side):
        for y1 in range(0, shape[1], side):
            for x1 in range(0, shape[2], side):
                z0, y0, x0 = min(z1, shape[0] - box[0]), min(y1, shape[1] - box[1]), min(x1, shape[2] - box[2])
                means[:] = 0
                for channel in range(len(field)):
                    for z in range(z1, z0 + box[0]):
                        for y in range(y1, y0 + box[1]):
                            for x in range(x1, x0 + box[2]):
                                means[channel] += field[channel, z, y, x] / size
                top = total = 0.0
                for z in range(z0, z0 + box[0]):
                    for y in range(y0, y0 + box[1]):
                        for x in range(x0, x0 + box[2]):
                            squared, owned = 0.0, z >= z1 and y >= y1 and x >= x1
                            for channel in range(len(field)):
                                squared += (owned * field[channel, z, y, x] - means[channel]) ** 2
                                out[channel, z, y, x] += means[channel]
                            top, total = max(top, squared), total + squared
                cost += size * math.sqrt(top if power == 1 else total / size)
    return cost


def chain_overlap(shape: tuple[int, ...]) -> float:
    """Return the least share by which the largest dyadic cubes overlap their shifted neighbours."""
    side = dyadic_sides(shape)[-1]
    offset = dyadic_shift(shape) % side
    return min(offset, side - offset) / side if max(shape) > side else 1.0


def dual_bound(field: np.ndarray, axis: int, power: int, overlap: float) -> float:
    """Bound ``<field, g>`` for g of norm 1 that is zero on the last slice of `axis`.

    The field is cut into pieces of mean zero on dyadic cubes. What is left is constant on the largest
    cubes, on which the mean of g is tied to that last slice by a chain of overlapping cubes.
    """
    shape, cost, field = field.shape[1:], 0.0, field.copy()
    spare = np.empty_like(field)
    for side in dyadic_sides(shape):
        cost += _lift(field, side, power, spare)
        field, spare = spare, field
    largest_mean = side ** (1 / power) + 4 / overlap * math.ceil(shape[axis] / side - 1)
    return cost + largest_mean * float(np.sqrt(np.square(field).sum(axis=0)).sum())
