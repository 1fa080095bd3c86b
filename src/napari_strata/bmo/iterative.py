"""The two iterative methods of Le and Vese (2005), sections 3.1 and 3.2. Each finds a local maximum."""

import numpy as np

from ..engine.control import Monitor
from ..engine.grid import Grid
from .cubes import dyadic_sides, largest_side, oscillations, tiling

_MOST_STEPS = 400
_QUIET_STEPS = 20
_TIME_STEP, _LENGTH_WEIGHT, _SOFTENING = 0.05, 0.5, 0.1


def _inside(points: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Round rows of (centre, side) to cubes inside the volume."""
    sides = np.rint(points[:, 3:]).clip(2, largest_side(shape))
    corners = np.floor(points[:, :3] - sides / 2 + 0.5).clip(0, np.maximum(np.array(shape) - sides, 0))
    return np.hstack([corners, sides]).astype(np.int32)


def _climb(volume: np.ndarray, cube: np.ndarray, power: int, monitor: Monitor) -> tuple[list[float], np.ndarray]:
    shape, stride = volume.shape[1:], max(1, cube[3] // 4)
    history = oscillations(volume, cube[None], power).tolist()
    while stride:
        monitor.check()
        point = np.r_[cube[:3] + cube[3] / 2, cube[3]]
        probes = _inside(point + stride * np.vstack([np.eye(4), -np.eye(4)]), shape)
        values = oscillations(volume, probes, power)
        slope = values[:4] - values[4:]
        uphill = _inside(point + stride * np.outer([1, 2], slope / (abs(slope).max() or 1)), shape)
        probes, values = np.vstack([probes, uphill]), np.r_[values, oscillations(volume, uphill, power)]
        if values.max() > history[-1]:
            cube = probes[values.argmax()]
        else:
            stride //= 2
        history.append(max(history[-1], float(values.max())))
    return history, cube


def ascend(volume: np.ndarray, power: int, monitor: Monitor) -> tuple[list[float], np.ndarray]:
    """Climb along the gradient in centre and side, from the best tile of each dyadic side. Keep the best climb."""
    tilings = (tiling(volume.shape[1:], side) for side in reversed(dyadic_sides(volume.shape[1:])))
    climbs = [_climb(volume, tiles[oscillations(volume, tiles, power).argmax()], power, monitor) for tiles in tilings]
    return max(climbs, key=lambda climb: climb[0][-1])


def _speed(volume: np.ndarray, inside: np.ndarray, power: int) -> tuple[float, np.ndarray]:
    """Return a set's oscillation, and by how much each pixel would raise it, relatively and per share of the set."""
    away = volume - volume[:, inside].mean(axis=1, dtype=np.float64).astype(volume.dtype)[:, None, None, None]
    lengths = np.sqrt(np.einsum("c...,c...->...", away, away))
    moment = float(np.mean(lengths[inside] ** power, dtype=np.float64))
    gain = lengths**power - moment
    if power == 1:
        drift = (away[:, inside] / np.maximum(lengths[inside], 1e-30)).mean(axis=1)
        gain -= np.einsum("c,c...->...", drift, away)
    return moment ** (1 / power), gain / (power * moment or 1)


def evolve_open_set(volume: np.ndarray, power: int, monitor: Monitor) -> tuple[list[float], np.ndarray]:
    """Move a level set function up the oscillation of ``{phi > 0}``, less a weight on its outline's length.

    It starts as a cone over the whole image. Returns the oscillation at each step, and the last set.
    """
    grid, unit = Grid(volume.shape[1:], (1.0,) * 3), float(np.ptp(volume)) or 1.0
    volume = (volume / unit).astype(np.float32)
    offsets = np.indices(grid.shape, np.float32, sparse=True)
    radii = np.sqrt(
        sum(((index - (count - 1) / 2) / count) ** 2 for index, count in zip(offsets, grid.shape, strict=True))
    )
    phi = (2 - 1.9 * radii / radii.max())[None].astype(np.float32)
    history: list[float] = []
    inside, quiet = phi[0] > 0, 0
    while True:
        monitor.check()
        value, speed = _speed(volume, inside, power)
        history.append(value * unit)
        if len(history) > _MOST_STEPS or quiet > _QUIET_STEPS:
            return history, inside
        normal = grid.gradient(phi)
        normal /= np.sqrt(np.square(normal).sum(axis=1, keepdims=True) + _SOFTENING**2)
        phi += _TIME_STEP * (speed.clip(-2, 2) + _LENGTH_WEIGHT * grid.divergence(normal))
        np.clip(phi, -2, 2, out=phi)
        if np.count_nonzero(moved := phi[0] > 0) < 2:
            return history, inside
        settled = np.array_equal(moved, inside) and not (moved.all() and len(history) < _MOST_STEPS / 2)
        inside, quiet = moved, (quiet + 1) * settled
