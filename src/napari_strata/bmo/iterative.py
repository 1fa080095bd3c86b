"""The two iterative methods of Le and Vese (2005), sections 3.1 and 3.2. Each finds a local maximum."""

from typing import NamedTuple

import numpy as np

from ..engine.control import Monitor
from ..engine.grid import Grid
from .cubes import COLUMNS, CORNER, SIDE, dyadic_sides, largest_side, oscillations, tiling

_STRIDES_A_SIDE = 4  # a climb's first stride is this many times shorter than the side

_MOST_STEPS = 400
_QUIET_STEPS = 20  # steps without a change of the set, after which it has settled
_TIME_STEP = 0.05
_LENGTH_WEIGHT = 0.5
_SOFTENING = 0.1  # keeps the normal finite where phi is flat
_TOP_SPEED = 2
_PHI_LIMIT = 2
_CONE_DROP = 1.9  # less than the limit, so that the first set is the whole image
_TINY_LENGTH = 1e-30


class Climb(NamedTuple):
    """The oscillation after each step, and the last cube."""

    history: list[float]
    cube: np.ndarray


class Evolution(NamedTuple):
    """The oscillation at each step, and the mask of the last set."""

    history: list[float]
    inside: np.ndarray


def _nearest_cubes(points: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Round rows of (centre, side) to cubes inside the volume."""
    centres = points[:, CORNER]
    sides = np.rint(points[:, [SIDE]]).clip(2, largest_side(shape))
    last_corners = np.maximum(np.array(shape) - sides, 0)
    corners = np.floor(centres - sides / 2 + 0.5).clip(0, last_corners)
    return np.hstack([corners, sides]).astype(np.int32)


def _best_neighbour(volume: np.ndarray, cube: np.ndarray, stride: int, power: int) -> tuple[float, np.ndarray]:
    """Try a stride each way in each coordinate, then one and two uphill. Return the best value and its cube."""
    shape = volume.shape[1:]
    centre = cube[CORNER] + cube[SIDE] / 2
    point = np.append(centre, cube[SIDE])

    directions = np.vstack([np.eye(COLUMNS), -np.eye(COLUMNS)])
    probes = _nearest_cubes(point + stride * directions, shape)
    probe_values = oscillations(volume, probes, power)

    slope = probe_values[:COLUMNS] - probe_values[COLUMNS:]
    uphill = slope / (abs(slope).max() or 1)
    leaps = _nearest_cubes(point + stride * np.outer([1, 2], uphill), shape)
    leap_values = oscillations(volume, leaps, power)

    cubes = np.vstack([probes, leaps])
    values = np.concatenate([probe_values, leap_values])
    return float(values.max()), cubes[values.argmax()]


def _climb(volume: np.ndarray, cube: np.ndarray, power: int, monitor: Monitor) -> Climb:
    """Move to better neighbours, and halve the stride whenever there is none."""
    stride = max(1, cube[SIDE] // _STRIDES_A_SIDE)
    value = float(oscillations(volume, cube[None], power)[0])
    history = [value]
    while stride > 0:
        monitor.check()
        neighbour_value, neighbour = _best_neighbour(volume, cube, stride, power)
        if neighbour_value > value:
            value = neighbour_value
            cube = neighbour
        else:
            stride //= 2
        history.append(value)
    return Climb(history, cube)


def ascend(volume: np.ndarray, power: int, monitor: Monitor) -> Climb:
    """Climb along the gradient in centre and side, from the best tile of each dyadic side. Keep the best climb."""
    shape = volume.shape[1:]
    climbs = []
    for side in reversed(dyadic_sides(shape)):
        tiles = tiling(shape, side)
        best_tile = tiles[oscillations(volume, tiles, power).argmax()]
        climbs.append(_climb(volume, best_tile, power, monitor))
    return max(climbs, key=lambda climb: climb.history[-1])


def _speed(volume: np.ndarray, inside: np.ndarray, power: int) -> tuple[float, np.ndarray]:
    """Return a set's oscillation, and by how much each pixel would raise it, relatively and per share of the set."""
    means = volume[:, inside].mean(axis=1, dtype=np.float64).astype(volume.dtype)
    offsets = volume - means[:, None, None, None]
    lengths = np.sqrt(np.einsum("c...,c...->...", offsets, offsets))
    moment = float(np.mean(lengths[inside] ** power, dtype=np.float64))
    gain = lengths**power - moment
    if power == 1:
        # A new pixel also moves the mean. For power 2, that changes nothing to first order.
        drift = (offsets[:, inside] / np.maximum(lengths[inside], _TINY_LENGTH)).mean(axis=1)
        gain -= np.einsum("c,c...->...", drift, offsets)
    oscillation = moment ** (1 / power)
    return oscillation, gain / (power * moment or 1)


def _cone(shape: tuple[int, ...]) -> np.ndarray:
    """Return a frame that is highest in the middle, and barely positive in the corners."""
    indices = np.indices(shape, np.float32, sparse=True)
    offsets = [(index - (count - 1) / 2) / count for index, count in zip(indices, shape, strict=True)]
    radii = np.sqrt(sum(offset**2 for offset in offsets))
    cone = _PHI_LIMIT - _CONE_DROP * radii / radii.max()
    return cone[None].astype(np.float32)


def _curvature(phi: np.ndarray, grid: Grid) -> np.ndarray:
    normal = grid.gradient(phi)
    normal /= np.sqrt(np.square(normal).sum(axis=1, keepdims=True) + _SOFTENING**2)
    return grid.divergence(normal)


def evolve_open_set(volume: np.ndarray, power: int, monitor: Monitor) -> Evolution:
    """Move a level set function up the oscillation of ``{phi > 0}``, less a weight on its outline's length.

    It starts as a cone over the whole image. Returns the oscillation at each step, and the last set.
    """
    grid = Grid(volume.shape[1:], spacing=(1.0, 1.0, 1.0))
    unit = float(np.ptp(volume)) or 1.0
    volume = (volume / unit).astype(np.float32)
    phi = _cone(grid.shape)
    inside = phi[0] > 0
    history: list[float] = []
    quiet_steps = 0
    while True:
        monitor.check()
        value, speed = _speed(volume, inside, power)
        history.append(value * unit)
        if len(history) > _MOST_STEPS or quiet_steps > _QUIET_STEPS:
            return Evolution(history, inside)

        phi += _TIME_STEP * (speed.clip(-_TOP_SPEED, _TOP_SPEED) + _LENGTH_WEIGHT * _curvature(phi, grid))
        np.clip(phi, -_PHI_LIMIT, _PHI_LIMIT, out=phi)
        moved = phi[0] > 0
        if np.count_nonzero(moved) < 2:
            return Evolution(history, inside)

        # The cone needs time to sink to zero anywhere.
        still_sinking = moved.all() and len(history) < _MOST_STEPS / 2
        if np.array_equal(moved, inside) and not still_sinking:
            quiet_steps += 1
        else:
            quiet_steps = 0
        inside = moved
