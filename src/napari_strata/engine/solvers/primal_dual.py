"""What the primal-dual solvers share: their fields, their blocks of iterations, their start."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike

from ..control import Certificate, Control, Monitor, converge
from ..grid import Grid
from ..kernels.lattice import Lattice
from ..kernels.wavefront import blocks
from ..numerics.cascade import coarser, prolong, restrict
from ..threads import parallel_map


class PrimalDual(ABC):
    """Minimises ``TV(u)`` plus a fidelity to f, with p the field dual to the gradient of u."""

    def __init__(self, grid: Grid, channels: int, dtype: DTypeLike) -> None:
        self.grid, self.lattice = grid, Lattice(grid, channels, dtype)
        # A certificate costs the interpreter as much as this many pixel updates.
        self.check_every = 8 * min(max(2**17 // (8 * grid.size * channels), 1), 8)
        self.f, self.u, self.lead = (self.lattice.frame_field() for _ in range(3))
        self.p = self.lattice.vector_field()

    @property
    def data(self) -> np.ndarray:
        return self.lattice.view(self.f)

    @property
    def layer(self) -> np.ndarray:
        return self.lattice.view(self.u)

    @abstractmethod
    def iterate(self, block: int) -> None: ...

    @abstractmethod
    def certify(self) -> Certificate: ...

    @abstractmethod
    def on_coarser(self, grid: Grid) -> Self | None:
        """Pose the same problem on `grid`, but for its data; or return None if that would not help."""

    def hand_down(self, coarse: Self) -> None:
        """Give the coarser problem its data."""
        coarse.data[...] = restrict(self.data, coarse.grid)

    def start_from(self, other: Self) -> None:
        """Take over the solution of `other`, whose grid is the same or the next coarser."""
        coarse, fine = other.lattice.vector_view(other.p), self.lattice.vector_view(self.p)
        jobs = [(coarse[:, axis], fine[:, axis], axis) for axis in reversed(range(self.grid.ndim))]
        spread: Any = parallel_map if self.lattice.threads > 1 else map
        list(spread(lambda job: prolong(*job), [*jobs, (other.layer, self.layer)]))

    def advance(self, iterations: int, monitor: Monitor) -> None:
        for block in blocks(self.lattice, iterations):
            self.iterate(block)
            monitor.check()

    def solve(self, control: Control) -> Certificate:
        """Solve on ever finer grids, each from the solution on the one before."""
        # Solving the coarser grids twice as well saves more on the finest than it costs.
        self._start_from_coarser(replace(control.relayed(energies=False), tol=control.tol / 2))
        return converge(self, control)

    def _start_from_coarser(self, control: Control) -> None:
        grid = coarser(self.grid)
        coarse = None if grid is None else self.on_coarser(grid)
        if coarse is None:
            return
        self.hand_down(coarse)
        coarse._start_from_coarser(control)
        converge(coarse, control)
        control.monitor.sketched(coarse.layer)
        self.start_from(coarse)
