"""The Rudin-Osher-Fatemi problem: minimise ``TV(u) + lam * sum(|f - u|**2)``.

The iteration is algorithm 2 of Chambolle and Pock (2011), started from the solution on a grid of
half the resolution. For any field p with ``|p| <= 1``, the energy of u exceeds the minimum by at
most ``sum(|grad u| - p . grad u) + lam * sum(|u - f - div p / (2 lam)|**2)``, a sum of terms that
are not negative.

A *factor* c per pixel multiplies the curvature, which is to divide the fidelity by c.
Steps scaled by c then let each region converge at its own pace.
"""

import math
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from ..control import Certificate, Control
from ..grid import Grid, along
from ..kernels import stencil as st
from ..kernels.jit import kernel, stack_buffer
from ..kernels.lattice import CHUNK, Stencil
from ..kernels.wavefront import sweep
from ..numerics.cascade import restrict
from ..numerics.scaling import Scaling, solve_scaled, working_dtype
from .primal_dual import PrimalDual

# Tuned on photographs and micrographs, scaled to a deviation of one.
_ACCELERATION = 0.35
_FIRST_STEP = 1.2  # divided by the reach
_CASCADE_REACH = 0.4  # below it, a coarse start gains nothing


@kernel
def _plan_steps(tau: float, bound: float, steps: np.ndarray) -> float:
    for k in range(len(steps)):
        theta = 1 / math.sqrt(1 + 2 * _ACCELERATION * tau)
        steps[k, 0], steps[k, 1], steps[k, 2] = tau / (1 + tau), theta, 1 / (bound * tau * theta)
        tau *= theta
    return tau


@kernel
def _iterate(
    s: Stencil, plan: np.ndarray, steps: np.ndarray, weight: float,
    f: np.ndarray, u: np.ndarray, lead: np.ndarray, p: np.ndarray,
    factor: np.ndarray | None, boost: np.ndarray | None,
) -> None:  # fmt: skip
    squares = stack_buffer(f, CHUNK)
    for entry in range(len(plan)):
        k, start, count = plan[entry, 0], plan[entry, 1], plan[entry, 2]
        rate, momentum = steps[k, 0], steps[k, 1]
        for channel in range(s.channels):
            data, now = st.row(s, f, channel, start), st.row(s, u, channel, start)
            ahead, flux = st.row(s, lead, channel, start), st.vector_rows(s, p, channel, start)
            for i in range(count):
                pull = st.weighted(s, weight, factor, channel, start, i) * st.divergence(s, flux, i)
                change = rate * (pull + (data[i] - now[i]))
                value = now[i] + change
                now[i] = value
                ahead[i] = value + momentum * change
        st.ascend_dual(s, plan[entry, 3], plan[entry, 4], p, lead, steps[k, 2], boost, squares)


@kernel
def _measure(
    s: Stencil, first: int, last: int, weight: float,
    f: np.ndarray, u: np.ndarray, p: np.ndarray, factor: np.ndarray | None,
) -> tuple[float, float, float, float]:  # fmt: skip
    squares = stack_buffer(f, CHUNK)
    variation = pairing = misfit = mismatch = 0.0
    for start in range(first, last, CHUNK):
        count, gates = min(CHUNK, last - start), st.gates_at(s, start)
        st.clear(s, squares, count)
        for channel in range(s.channels):
            data, now = st.row(s, f, channel, start), st.row(s, u, channel, start)
            flux = st.vector_rows(s, p, channel, start)
            paired = missed = mismatched = st.zero(s)
            for i in range(count):
                slope, left = st.gradient(s, now, gates, i), data[i] - now[i]
                squares[i] += st.dot(s, slope, slope)
                paired += st.dot(s, slope, st.load(s, flux, i))
                share = st.weighted(s, s.one, factor, channel, start, i)
                off = left + weight * share * st.divergence(s, flux, i)
                missed += left * left / share
                mismatched += off * off / share
            pairing += paired
            misfit += missed
            mismatch += mismatched
        variation += st.sum_of_roots(s, squares, count)
    return variation, pairing, misfit, mismatch


class Rof(PrimalDual):
    """The accelerated iteration, for data of deviation one."""

    def __init__(self, grid: Grid, channels: int, dtype: DTypeLike, lam: float) -> None:
        super().__init__(grid, channels, dtype)
        self.lam = lam
        self.weight = self.lattice.real(0.5 / lam)
        #: About how many pixels the smoothing spans.
        self.reach = 0.5 / lam / min(grid.spacing)
        self.factor: np.ndarray | None = None
        self.boost: np.ndarray | None = None
        self.restart()

    def restart(self) -> None:
        self.tau = _FIRST_STEP / self.reach

    def set_factor(self, factor: np.ndarray) -> None:
        """Multiply the curvature by `factor`, which broadcasts against the frame."""
        if self.factor is None or self.boost is None:
            self.factor, self.boost = self.lattice.frame_field(), self.lattice.zeros(1)
        self.lattice.view(self.factor)[...] = factor
        own, largest = factor.max(axis=0, keepdims=True), self.lattice.view(self.boost)
        largest[...] = own
        for axis in range(self.grid.ndim):
            head = largest[along(axis, slice(-1))]
            np.maximum(head, own[along(axis, slice(1, None))], out=head)
        np.reciprocal(largest, out=largest)
        self.reach = float(own.mean()) * 0.5 / self.lam / min(self.grid.spacing)
        self.restart()

    def hand_down(self, coarse: Self) -> None:
        if self.factor is None:
            return super().hand_down(coarse)
        weights = 1 / self.lattice.view(self.factor)
        factor = 1 / restrict(weights, coarse.grid)
        coarse.data[...] = restrict(weights * self.data, coarse.grid) * factor
        coarse.set_factor(factor)

    def on_coarser(self, grid: Grid) -> Self | None:
        if self.reach < _CASCADE_REACH:
            return None
        return type(self)(grid, self.lattice.channels, self.lattice.dtype, self.lam)

    def next_steps(self, count: int) -> np.ndarray:
        """Return the primal rate, the momentum and the dual step of the next iterations."""
        steps = np.empty((count, 3), self.lattice.dtype)
        self.tau = _plan_steps(self.tau, self.grid.gradient_norm_squared * 0.5 / self.lam, steps)
        return steps

    def iterate(self, block: int) -> None:
        fields = self.f, self.u, self.lead, self.p, self.factor, self.boost
        sweep(self.lattice, block, _iterate, self.next_steps(block), self.weight, *fields)

    def certify(self) -> Certificate:
        fields = self.f, self.u, self.p, self.factor
        variation, pairing, misfit, mismatch = self.lattice.sum(_measure, self.weight, *fields)
        excess = variation - pairing + self.lam * mismatch + self.lattice.rounding * variation
        return Certificate({"tv": variation, "fidelity": self.lam * misfit}, excess)


def solve_rof_with_field(
    frame: np.ndarray, grid: Grid, lam: float, control: Control, factor: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, Certificate]:
    """Return the minimiser, to the gap that `control` asks for, its dual field and its certificate."""
    scaling = Scaling.of(frame)
    solver = Rof(grid, len(frame), working_dtype(control.tol), scaling.checked(lam))
    scaling.apply(frame, solver.data)
    if factor is not None:
        solver.set_factor(factor)
    certificate = solve_scaled(solver.solve, scaling, control)
    return scaling.restore(solver.layer), solver.lattice.vector_view(solver.p), certificate


def solve_rof(
    frame: np.ndarray, grid: Grid, lam: float, control: Control, factor: np.ndarray | None = None
) -> tuple[np.ndarray, Certificate]:
    return solve_rof_with_field(frame, grid, lam, control, factor)[::2]
