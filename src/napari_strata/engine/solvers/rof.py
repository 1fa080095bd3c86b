"""The Rudin-Osher-Fatemi problem: minimise ``TV(u) + lam * sum(|f - u|**2)``.

The iteration is algorithm 2 of Chambolle and Pock (2011), started from the solution on a grid of
half the resolution. For any field p with ``|p| <= 1``, the energy of u exceeds the minimum by at
most ``sum(|grad u| - p . grad u) + lam * sum(|u - f - div p / (2 lam)|**2)``, a sum of terms that
are not negative.

Steps are over-relaxed, as by Condat (2013), which saves two iterations in five. Neither paper proves
that the two go together, and the bound does not depend on it.

A *factor* c per pixel multiplies the curvature, which is to divide the fidelity by c.
Steps scaled by c then let each region converge at its own pace.
"""

import math
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from ..control import Certificate, Control, Monitor, Solution
from ..grid import Grid, along
from ..kernels import stencil as st
from ..kernels.jit import kernel, stack_buffer
from ..kernels.lattice import CHUNK, Stencil
from ..kernels.wavefront import DUAL_COUNT, DUAL_START, ITERATION, PRIMAL_COUNT, PRIMAL_START, sweep
from ..numerics.cascade import restrict
from ..numerics.scaling import Scaling, solve_restored, working_dtype
from .primal_dual import PrimalDual

# Tuned on photographs and micrographs, scaled to a deviation of one.
_OVER_RELAXATION = 1.85
_ACCELERATION = 0.6
_FIRST_STEP = 5.0  # divided by the reach
CASCADE_REACH = 0.4  # below it, a coarse start gains nothing

# The columns of a table of steps, which has one row an iteration.
_RATE = 0
_MOMENTUM = 1
_DUAL_STEP = 2
_RELAXATION = 3


@kernel
def _plan_steps(tau: float, bound: float, steps: np.ndarray) -> float:
    """Fill in a table of steps, from the primal step `tau` on. Return the one that comes after them."""
    for iteration in range(len(steps)):
        theta = 1 / math.sqrt(1 + 2 * _ACCELERATION * tau)
        steps[iteration, _RATE] = tau / (1 + tau)
        steps[iteration, _MOMENTUM] = theta
        steps[iteration, _DUAL_STEP] = 1 / (bound * tau * theta)
        steps[iteration, _RELAXATION] = _OVER_RELAXATION
        tau *= theta
    return tau


@kernel
def _iterate(
    s: Stencil,
    plan: np.ndarray,
    steps: np.ndarray,
    weight: float,
    f: np.ndarray,
    u: np.ndarray,
    lead: np.ndarray,
    p: np.ndarray,
    factor: np.ndarray | None,
    boost: np.ndarray | None,
) -> None:
    squares = stack_buffer(f, CHUNK)
    for entry in range(len(plan)):
        iteration = plan[entry, ITERATION]
        start = plan[entry, PRIMAL_START]
        count = plan[entry, PRIMAL_COUNT]
        rate = steps[iteration, _RATE]
        momentum = steps[iteration, _MOMENTUM]
        relaxation = steps[iteration, _RELAXATION]
        for channel in range(s.channels):
            f_row = st.row(s, f, channel, start)
            u_row = st.row(s, u, channel, start)
            lead_row = st.row(s, lead, channel, start)
            p_rows = st.vector_rows(s, p, channel, start)
            for i in range(count):
                pull = st.weighted(s, weight, factor, channel, start, i) * st.divergence(s, p_rows, i)
                residual = f_row[i] - u_row[i]
                change = rate * (pull + residual)
                old = u_row[i]
                u_row[i] = old + relaxation * change
                lead_row[i] = old + change + momentum * change

        dual_start = plan[entry, DUAL_START]
        dual_count = plan[entry, DUAL_COUNT]
        dual_step = steps[iteration, _DUAL_STEP]
        st.ascend_dual(s, dual_start, dual_count, p, lead, dual_step, boost, relaxation, squares)


@kernel
def _measure(
    s: Stencil,
    first: int,
    last: int,
    weight: float,
    f: np.ndarray,
    u: np.ndarray,
    p: np.ndarray,
    factor: np.ndarray | None,
) -> tuple[float, float, float, float]:
    """Return the sums of ``|grad u|``, ``p . grad u``, ``(f - u)**2`` and ``(f - u + weight * div p)**2``."""
    squares = stack_buffer(f, CHUNK)
    variation = 0.0
    pairing = 0.0
    misfit = 0.0
    mismatch = 0.0
    for start in range(first, last, CHUNK):
        count = min(CHUNK, last - start)
        gates = st.gates_at(s, start)
        st.clear(s, squares, count)
        for channel in range(s.channels):
            f_row = st.row(s, f, channel, start)
            u_row = st.row(s, u, channel, start)
            p_rows = st.vector_rows(s, p, channel, start)
            # A chunk is summed in the working precision, and the chunks in float64.
            chunk_pairing = st.zero(s)
            chunk_misfit = st.zero(s)
            chunk_mismatch = st.zero(s)
            for i in range(count):
                slope = st.gradient(s, u_row, gates, i)
                residual = f_row[i] - u_row[i]
                squares[i] += st.dot(s, slope, slope)
                chunk_pairing += st.dot(s, slope, st.load(s, p_rows, i))
                own_factor = st.weighted(s, s.one, factor, channel, start, i)
                imbalance = residual + weight * own_factor * st.divergence(s, p_rows, i)
                chunk_misfit += residual * residual / own_factor
                chunk_mismatch += imbalance * imbalance / own_factor
            pairing += chunk_pairing
            misfit += chunk_misfit
            mismatch += chunk_mismatch
        variation += st.sum_of_roots(s, squares, count)
    return variation, pairing, misfit, mismatch


class Rof(PrimalDual):
    """The accelerated iteration, for data of deviation one."""

    coarse_tol_share = 1.0

    def __init__(self, grid: Grid, channels: int, dtype: DTypeLike, lam: float) -> None:
        super().__init__(grid, channels, dtype)
        self.lam = lam
        self.weight = self.lattice.real(0.5 / lam)
        #: About how many pixels the smoothing spans.
        self.reach = 0.5 / lam / min(grid.spacing)
        self.factor: np.ndarray | None = None
        #: Multiplies the dual step of each pixel, to make up for the factor.
        self.boost: np.ndarray | None = None
        self.restart()

    def restart(self) -> None:
        """Go back to the longest primal step."""
        self.tau = _FIRST_STEP / self.reach

    def set_factor(self, factor: np.ndarray) -> None:
        """Multiply the curvature by `factor`, which broadcasts against the frame."""
        if self.factor is None or self.boost is None:
            self.factor = self.lattice.frame_field()
            self.boost = self.lattice.zeros(1)
        self.lattice.view(self.factor)[...] = factor

        # A dual step is stable if it suits the largest factor among the pixels that its gradient reads.
        own = factor.max(axis=0, keepdims=True)
        largest = self.lattice.view(self.boost)
        largest[...] = own
        for axis in range(self.grid.ndim):
            head = largest[along(axis, slice(-1))]
            neighbours = own[along(axis, slice(1, None))]
            np.maximum(head, neighbours, out=head)
        np.reciprocal(largest, out=largest)

        self.reach = float(own.mean()) * 0.5 / self.lam / min(self.grid.spacing)
        self.restart()

    def hand_down(self, coarse: Self) -> None:
        if self.factor is None:
            super().hand_down(coarse)
            return
        weights = 1 / self.lattice.view(self.factor)
        factor = 1 / restrict(weights, coarse.grid)
        coarse.data[...] = restrict(weights * self.data, coarse.grid) * factor
        coarse.set_factor(factor)

    def on_coarser(self, grid: Grid) -> Self | None:
        if self.reach < CASCADE_REACH:
            return None
        return type(self)(grid, self.lattice.channels, self.lattice.dtype, self.lam)

    def next_steps(self, count: int) -> np.ndarray:
        """Return the primal rate, the momentum, the dual step and the relaxation of the next iterations."""
        steps = np.empty((count, 4), self.lattice.dtype)
        operator_bound = self.grid.gradient_norm_squared * 0.5 / self.lam
        self.tau = _plan_steps(self.tau, operator_bound, steps)
        return steps

    def advance(self, iterations: int, monitor: Monitor) -> None:
        self._steps = self.next_steps(iterations)
        self._steps[-1:, _RELAXATION] = 1  # which leaves p inside its ball, as the bound needs
        super().advance(iterations, monitor)

    def iterate(self, block: int) -> None:
        steps, self._steps = self._steps[:block], self._steps[block:]
        fields = (self.f, self.u, self.lead, self.p, self.factor, self.boost)
        sweep(self.lattice, block, _iterate, steps, self.weight, *fields)

    def certify(self) -> Certificate:
        fields = (self.f, self.u, self.p, self.factor)
        variation, pairing, misfit, mismatch = self.lattice.sum(_measure, self.weight, *fields)
        duality_gap = variation - pairing + self.lam * mismatch
        rounding = self.lattice.rounding * variation
        return Certificate({"tv": variation, "fidelity": self.lam * misfit}, duality_gap + rounding)


def solve_rof(
    frame: np.ndarray, grid: Grid, lam: float, control: Control, factor: np.ndarray | None = None
) -> Solution:
    """Return the minimiser, to the gap that `control` asks for, and its certificate."""
    scaling = Scaling.of(frame)
    solver = Rof(grid, len(frame), working_dtype(control.tol), scaling.checked(lam))
    scaling.apply(frame, solver.data)
    if factor is not None:
        solver.set_factor(factor)
    return solve_restored(solver, scaling, control)
