"""The primal-dual iterations on a frame that is kept in tiles.

An iteration carries information one pixel along each axis. So a tile with a halo of n pixels can take n
iterations alone, and its own pixels are then those of the iteration on the whole frame.

A *state* has rows for the layer, scaled to a deviation of one, and for each vector field.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..control import Control, Monitor
from ..grid import Grid, along
from ..numerics.cascade import prolong
from ..numerics.edges import squared_slopes
from ..numerics.scaling import Scaling
from . import l1, rof
from .primal_dual import PrimalDual


class Round(NamedTuple):
    #: How many iterations came before this round, and how many it has.
    done: int
    length: int
    #: How many iterations come before the averaging of dual fields begins.
    mean_from: int = 0


def _sum(values: np.ndarray, inside: tuple[slice, ...]) -> float:
    return float(values[:, *inside].sum(dtype=float))


def _lengths(frame: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("c...,c...->...", frame, frame))[None]


@dataclass(frozen=True, eq=False)
class InTiles(ABC):
    """One level of one frame. Lambda is in the units of the image."""

    lam: float
    scaling: Scaling
    #: The least and the largest value of each channel.
    ends: np.ndarray
    dtype: Any

    #: How many vector fields a state has.
    fields: ClassVar[int] = 1
    #: The first lambda is at most this, over the deviation of the frame.
    lambda_limit: ClassVar[float] = math.inf

    @abstractmethod
    def gains_from_coarser(self, grid: Grid) -> bool: ...

    @abstractmethod
    def _solver(self, grid: Grid, channels: int) -> PrimalDual: ...

    @abstractmethod
    def _run(self, solver: Any, fields: np.ndarray, turn: Round, monitor: Monitor) -> None:
        """Iterate, and update the fields after the first."""

    @abstractmethod
    def fidelity(self, residual: np.ndarray) -> np.ndarray:
        """Return each pixel's share in it."""

    @abstractmethod
    def _dual_energy(self, data: np.ndarray, fields: np.ndarray, grid: Grid, turn: Round) -> np.ndarray:
        """Return each pixel's share in a lower bound. The data are less their offset, in the units of the image."""

    def _posed(self, data: np.ndarray, grid: Grid) -> PrimalDual:
        solver = self._solver(grid, len(data))
        self.scaling.apply(data, solver.data)
        return solver

    def _parts(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the layer, and the fields as ``(fields, channels, ndim, *shape)``."""
        channels, shape = len(self.ends), state.shape[1:]
        return state[:channels], state[channels:].reshape(self.fields, channels, len(shape), *shape)

    def _empty(self, shape: tuple[int, ...]) -> np.ndarray:
        return np.zeros((len(self.ends) * (1 + self.fields * len(shape)), *shape), self.dtype)

    def layer(self, state: np.ndarray) -> np.ndarray:
        return self.scaling.restore(self._parts(state)[0])

    def first_state(self, data: np.ndarray) -> np.ndarray:
        state = self._empty(data.shape[1:])
        self.scaling.apply(data, self._parts(state)[0])
        return state

    def solved(self, data: np.ndarray, grid: Grid, control: Control) -> np.ndarray:
        """Return the state of a frame that is small enough to be solved whole."""
        solver, state = self._posed(data, grid), self._empty(grid.shape)
        solver.solve(control)
        layer, fields = self._parts(state)
        layer[...], fields[0] = solver.layer, solver.lattice.vector_view(solver.p)
        return state

    def refined(self, coarse: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        state = self._empty(shape)
        (coarse_layer, coarse_fields), (layer, fields) = self._parts(coarse), self._parts(state)
        prolong(coarse_layer, layer)
        for axis in range(len(shape)):
            prolong(coarse_fields[0, :, axis], fields[0, :, axis], axis)
        return state

    def advance(self, data: np.ndarray, state: np.ndarray, grid: Grid, turn: Round, monitor: Monitor) -> None:
        """Take a round of iterations, in place."""
        solver = self._posed(data, grid)
        layer, fields = self._parts(state)
        for axis in range(grid.ndim):  # the kernels rely on no flux through the far borders
            fields[0, :, axis][along(axis, -1)] = 0
        solver.layer[...], solver.lattice.vector_view(solver.p)[...] = layer, fields[0]
        self._run(solver, fields, turn, monitor)
        layer[...], fields[0] = solver.layer, solver.lattice.vector_view(solver.p)

    def terms(self, data: np.ndarray, layer: np.ndarray, grid: Grid, inside: tuple[slice, ...]) -> dict[str, float]:
        """Return those of the energy, over the pixels `inside`. The arrays must reach one pixel further."""
        variation = np.sqrt(squared_slopes(layer.astype(float), grid))
        return {"tv": _sum(variation, inside), "fidelity": _sum(self.fidelity((data - layer).astype(float)), inside)}

    def bound(self, data: np.ndarray, state: np.ndarray, grid: Grid, inside: tuple[slice, ...], turn: Round) -> float:
        """Return the share of those pixels in a lower bound. A single share may be negative."""
        centred = np.subtract(data, self.scaling.offset, dtype=float)
        return _sum(self._dual_energy(centred, self._parts(state)[1], grid, turn), inside)

    def _divergence(self, field: np.ndarray, grid: Grid, count: int = 1) -> np.ndarray:
        """Return the divergence of the mean of `count` fields, shrunk so that rounding leaves them feasible."""
        rounding = 4 * float(np.finfo(self.dtype).eps) * math.sqrt(1 + count)
        return grid.divergence(field.astype(float)) * ((1 - rounding) / count)


class RofInTiles(InTiles):
    lambda_limit = 4.0

    def gains_from_coarser(self, grid: Grid) -> bool:
        return 0.5 / self.scaling.checked(self.lam) / min(grid.spacing) >= rof.CASCADE_REACH

    def _solver(self, grid: Grid, channels: int) -> PrimalDual:
        return rof.Rof(grid, channels, self.dtype, self.scaling.checked(self.lam))

    def _run(self, solver: rof.Rof, fields: np.ndarray, turn: Round, monitor: Monitor) -> None:
        solver.next_steps(turn.done)
        solver.advance(turn.length, monitor)

    def fidelity(self, residual: np.ndarray) -> np.ndarray:
        return self.lam * np.square(residual)

    def _dual_energy(self, data: np.ndarray, fields: np.ndarray, grid: Grid, turn: Round) -> np.ndarray:
        pull = self._divergence(fields[0], grid)
        return -pull * (data + pull / (4 * self.lam))


class L1InTiles(InTiles):
    """The second field is the sum of recent dual fields."""

    fields = 2

    def gains_from_coarser(self, grid: Grid) -> bool:
        return self.lam * min(grid.spacing) <= 1 / l1.CASCADE_REACH

    def _solver(self, grid: Grid, channels: int) -> PrimalDual:
        return l1.L1(grid, channels, self.dtype, self.lam, power=1, slope=self.lam)

    def _run(self, solver: l1.L1, fields: np.ndarray, turn: Round, monitor: Monitor) -> None:
        solver.done = turn.done
        solver.advance(turn.length, monitor)
        if turn.mean_from == turn.done:
            fields[1] = 0
        fields[1] += solver.lattice.vector_view(solver.p_sum)

    def fidelity(self, residual: np.ndarray) -> np.ndarray:
        return self.lam * _lengths(residual)

    def _dual_energy(self, data: np.ndarray, fields: np.ndarray, grid: Grid, turn: Round) -> np.ndarray:
        samples = l1.samples_between(turn.mean_from, turn.done + turn.length)
        pull = self._divergence(fields[1], grid, max(samples, 1))
        excess = pull * (1 - self.lam / np.maximum(_lengths(pull), self.lam))
        low, high = (end.reshape(self.scaling.offset.shape) - self.scaling.offset for end in self.ends.T)
        return -pull * data - np.maximum(excess * (high - data), excess * (low - data))
