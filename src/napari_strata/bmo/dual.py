"""An upper bound on the norm that is dual to BMO, from a decomposition into atoms."""

import math

import numpy as np

from ..engine.kernels.jit import inlined, kernel
from .cubes import X, Y, Z, Zyx, dyadic_shift, dyadic_sides, extents


@inlined
def _spread_mass(field: np.ndarray, cell: Zyx, corner: Zyx, box: Zyx, means: np.ndarray) -> None:
    """Set `means` to the sum of each channel over a cell, divided by the size of its cube."""
    size = box[Z] * box[Y] * box[X]
    means[:] = 0
    for channel in range(len(field)):
        for z in range(cell[Z], corner[Z] + box[Z]):
            for y in range(cell[Y], corner[Y] + box[Y]):
                for x in range(cell[X], corner[X] + box[X]):
                    means[channel] += field[channel, z, y, x] / size


@inlined
def _lift_cell(
    field: np.ndarray, cell: Zyx, corner: Zyx, box: Zyx, means: np.ndarray, power: int, out: np.ndarray
) -> float:
    """Add the means to `out` on the cube. Return the cost of the atom by which they differ from the cell."""
    size = box[Z] * box[Y] * box[X]
    largest = 0.0
    total = 0.0
    for z in range(corner[Z], corner[Z] + box[Z]):
        for y in range(corner[Y], corner[Y] + box[Y]):
            for x in range(corner[X], corner[X] + box[X]):
                in_cell = z >= cell[Z] and y >= cell[Y] and x >= cell[X]
                squared = 0.0
                for channel in range(len(field)):
                    value = field[channel, z, y, x] if in_cell else 0.0
                    squared += (value - means[channel]) ** 2
                    out[channel, z, y, x] += means[channel]
                largest = max(largest, squared)
                total += squared
    return size * math.sqrt(largest if power == 1 else total / size)


@kernel
def _lift(field: np.ndarray, side: int, power: int, out: np.ndarray) -> float:
    """Replace each cell of the dyadic grid by its mass, spread over its cube. Return what the differences cost.

    A cell at the far border is cut short, and its cube slides back inside.
    """
    shape = field.shape[1:]
    box = extents(shape, side)
    means = np.empty(len(field))
    cost = 0.0
    out[:] = 0
    for z in range(0, shape[Z], side):
        for y in range(0, shape[Y], side):
            for x in range(0, shape[X], side):
                cell = (z, y, x)
                corner = (min(z, shape[Z] - box[Z]), min(y, shape[Y] - box[Y]), min(x, shape[X] - box[X]))
                _spread_mass(field, cell, corner, box, means)
                cost += _lift_cell(field, cell, corner, box, means, power, out)
    return cost


def chain_overlap(shape: tuple[int, ...]) -> float:
    """Return the least share by which the largest dyadic cubes overlap their shifted neighbours."""
    side = dyadic_sides(shape)[-1]
    if max(shape) <= side:  # one cube covers the image
        return 1.0
    offset = dyadic_shift(shape) % side
    return min(offset, side - offset) / side


def dual_bound(field: np.ndarray, axis: int, power: int, overlap: float) -> float:
    """Bound ``<field, g>`` for g of norm 1 that is zero on the last slice of `axis`.

    The field is cut into pieces of mean zero on dyadic cubes. What is left is constant on the largest
    cubes, on which the mean of g is tied to that last slice by a chain of overlapping cubes.
    """
    shape = field.shape[1:]
    sides = dyadic_sides(shape)
    field = field.copy()
    spare = np.empty_like(field)
    atoms_cost = 0.0
    for side in sides:
        atoms_cost += _lift(field, side, power, spare)
        field, spare = spare, field

    top_side = sides[-1]
    mean_at_last_slice = top_side ** (1 / power)
    links = math.ceil(shape[axis] / top_side - 1)
    largest_mean = mean_at_last_slice + 4 / overlap * links
    mass_left = float(np.sqrt(np.square(field).sum(axis=0)).sum())
    return atoms_cost + largest_mean * mass_left
