"""The proximal step of the BMO norm, taken a little at a time on the cubes that matter.

Each cube of the working set holds a push: the multiplier of "its oscillation is at most the cap".
A pass visits the cubes in turn, as in Dykstra's method, and then moves the cap so that the pushes
together cost what the norm's weight allows.
"""

import math

import numpy as np

from ..engine.kernels.jit import kernel
from .cubes import COLUMNS, CORNER, SIDE, sizes_of
from .pushes import visit_cubes

_PACE = 0.3  # the share of a Newton step by which the cap moves
_LEAD = 2.0  # the cap also answers to the trend of the cost, or it would swing
_LEAST_STIFFNESS = 0.1  # per pixel
_NO_SOURCE = -1  # marks a cube that is new to the set, and has no push yet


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
        stiffness = visit_cubes(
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
