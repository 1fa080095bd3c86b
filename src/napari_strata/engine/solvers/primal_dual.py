"""What the primal-dual solvers share: their fields, their blocks of iterations, their start."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike

from ..control import Certificate, Control, Monitor, converge
from ..grid import Grid
from ..kernels.lattice import Lattice
from ..kernels.wavefront import blocks
from ..numerics.cascade import coarser, prolong, restrict
from ..threads import parallel_map

_CERTIFICATE_COST = 2**17  # a certificate costs the interpreter as much as this many pixel updates
_CHECK_STEP = 8  # the iterations between two certificates are a multiple of this
_MOST_CHECK_STEPS = 8


class _Refinement(NamedTuple):
    """The arguments of one call of `prolong`."""

    coarse: np.ndarray
    fine: np.ndarray
    flux_axis: int | None

    def run(self) -> None:
        prolong(self.coarse, self.fine, self.flux_axis)


class PrimalDual(ABC):
    """Minimises ``TV(u)`` plus a fidelity to f, with p the field dual to the gradient of u."""

    #: Whether the Hessian takes the place of the gradient.
    second_order = False
    #: The share by which the iterations may grow between two certificates.
    patience = 1.0
    #: Solving the coarser grids better can save more on the finest than it costs.
    coarse_tol_share = 0.5

    def __init__(self, grid: Grid, channels: int, dtype: DTypeLike) -> None:
        self.grid = grid
        self.lattice = Lattice(grid, channels, dtype, second_order=self.second_order)
        check_steps = _CERTIFICATE_COST // (_CHECK_STEP * grid.size * channels)
        self.check_every = _CHECK_STEP * min(max(check_steps, 1), _MOST_CHECK_STEPS)
        self.f = self.lattice.frame_field()
        self.u = self.lattice.frame_field()
        #: u, extrapolated along its last change. The dual step follows its gradient.
        self.lead = self.lattice.frame_field()
        entries = grid.ndim * (grid.ndim + 1) // 2 if self.second_order else grid.ndim
        self.p = self.lattice.zeros(channels * entries)

    @property
    def data(self) -> np.ndarray:
        return self.lattice.view(self.f)

    @property
    def layer(self) -> np.ndarray:
        return self.lattice.view(self.u)

    @abstractmethod
    def iterate(self, block: int) -> None:
        """Run a block of iterations, as `blocks` cuts them."""

    @abstractmethod
    def certify(self) -> Certificate: ...

    def certify_other(self, layer: np.ndarray) -> Certificate:
        own = self.u
        self.u = self.lattice.pack(layer)
        certificate = self.certify()
        self.u = own
        return certificate

    @abstractmethod
    def on_coarser(self, grid: Grid) -> Self | None:
        """Pose the same problem on `grid`, but for its data; or return None if that would not help."""

    def hand_down(self, coarse: Self) -> None:
        """Give the coarser problem its data."""
        coarse.data[...] = restrict(self.data, coarse.grid)

    def start_from(self, other: Self) -> None:
        """Take over the solution of `other`, whose grid is the same or the next coarser."""
        coarse_p = other.lattice.vector_view(other.p)
        fine_p = self.lattice.vector_view(self.p)
        axes = reversed(range(self.grid.ndim))
        jobs = [_Refinement(coarse_p[:, axis], fine_p[:, axis], flux_axis=axis) for axis in axes]
        jobs.append(_Refinement(other.layer, self.layer, flux_axis=None))
        if self.lattice.threads > 1:
            parallel_map(_Refinement.run, jobs)
        else:
            for job in jobs:
                job.run()

    def advance(self, iterations: int, monitor: Monitor) -> None:
        for block in blocks(self.lattice, iterations):
            self.iterate(block)
            monitor.check()

    def solve(self, control: Control) -> Certificate:
        """Solve on ever finer grids, each from the solution on the one before."""
        coarse_control = replace(control.relayed(energies=False), tol=self.coarse_tol_share * control.tol)
        self._start_from_coarser(coarse_control)
        return converge(self, control, self.patience)

    def _start_from_coarser(self, control: Control) -> None:
        grid = coarser(self.grid)
        if grid is None:
            return
        coarse = self.on_coarser(grid)
        if coarse is None:
            return
        self.hand_down(coarse)
        coarse._start_from_coarser(control)
        converge(coarse, control, self.patience)
        control.monitor.sketched(coarse.layer)
        self.start_from(coarse)
