"""Minimise ``sum(c * |grad u|**2) + sum(a * |f - u|**2)``, with weights c and a per pixel.

Nesterov's method, with each pixel's step scaled by its own weights. The energy exceeds its minimum
by at most ``sum(force**2 / a)``, where the force is half its gradient.
"""

import math

import numpy as np
from numpy.typing import DTypeLike

from ..control import Certificate, Monitor
from ..grid import Grid
from ..kernels import stencil as st
from ..kernels.jit import inlined, kernel
from ..kernels.lattice import CHUNK, Lattice, Stencil
from ..kernels.wavefront import DUAL_COUNT, DUAL_START, PRIMAL_COUNT, PRIMAL_START, blocks, sweep

# The rows of the field `weights`.
_FIDELITY = 0
_STEP = 1


@inlined
def _conduct(s: Stencil, start: int, count: int, c: np.ndarray, u: np.ndarray, p: np.ndarray) -> None:
    """Set the flux p to ``c * grad u``."""
    gates = st.gates_at(s, start)
    c_row = st.row(s, c, 0, start)
    for channel in range(s.channels):
        u_row = st.row(s, u, channel, start)
        p_rows = st.vector_rows(s, p, channel, start)
        for i in range(count):
            flux = st.scaled(c_row[i], st.gradient(s, u_row, gates, i))
            st.store(s, p_rows, i, flux)


@kernel
def _iterate(
    s: Stencil,
    plan: np.ndarray,
    momentum: float,
    weights: np.ndarray,
    c: np.ndarray,
    f: np.ndarray,
    behind: np.ndarray,
    u: np.ndarray,
    p: np.ndarray,
) -> None:
    for entry in range(len(plan)):
        start = plan[entry, PRIMAL_START]
        count = plan[entry, PRIMAL_COUNT]
        a_row = st.row(s, weights, _FIDELITY, start)
        step_row = st.row(s, weights, _STEP, start)
        for channel in range(s.channels):
            f_row = st.row(s, f, channel, start)
            u_row = st.row(s, u, channel, start)
            behind_row = st.row(s, behind, channel, start)
            p_rows = st.vector_rows(s, p, channel, start)
            for i in range(count):
                old = u_row[i]
                step = step_row[i]
                force = st.divergence(s, p_rows, i) + a_row[i] * (f_row[i] - old)
                value = old + step * force
                u_row[i] = value + momentum * (value - behind_row[i])
                behind_row[i] = value
        _conduct(s, plan[entry, DUAL_START], plan[entry, DUAL_COUNT], c, u, p)


@kernel
def _prepare(
    s: Stencil, first: int, last: int, weights: np.ndarray, c: np.ndarray, u: np.ndarray, p: np.ndarray
) -> float:
    """Set the steps and the flux. Return the inverse of the slowest rate of decay."""
    slowest = 1.0
    for start in range(first, last, CHUNK):
        count = min(CHUNK, last - start)
        a_row = st.row(s, weights, _FIDELITY, start)
        step_row = st.row(s, weights, _STEP, start)
        c_row = st.row(s, c, 0, start)
        # At first the row of steps holds the ratio of each pixel's largest curvature to its least.
        ratios = step_row
        for i in range(count):
            degree = st.zero(s)
            for axis in range(len(s.strides)):
                degree += s.inverse_spacing[axis] ** 2 * (c_row[i] + c_row[i - s.strides[axis]])
            ratios[i] = s.one + (degree + degree) / a_row[i]
        slowest = max(slowest, st.largest(ratios, count))
        for i in range(count):
            step_row[i] = s.one / (ratios[i] * a_row[i])
        _conduct(s, start, count, c, u, p)
    return slowest


@kernel
def _measure(
    s: Stencil, first: int, last: int, weights: np.ndarray, f: np.ndarray, u: np.ndarray, p: np.ndarray
) -> tuple[float, float, float]:
    """Return the two terms of the energy, and the bound on its excess."""
    smoothness = 0.0
    fidelity = 0.0
    excess = 0.0
    for start in range(first, last, CHUNK):
        a_row = st.row(s, weights, _FIDELITY, start)
        gates = st.gates_at(s, start)
        for channel in range(s.channels):
            f_row = st.row(s, f, channel, start)
            u_row = st.row(s, u, channel, start)
            p_rows = st.vector_rows(s, p, channel, start)
            chunk_smoothness = st.zero(s)
            chunk_fidelity = st.zero(s)
            chunk_excess = st.zero(s)
            for i in range(min(CHUNK, last - start)):
                residual = f_row[i] - u_row[i]
                force = st.divergence(s, p_rows, i) + a_row[i] * residual
                chunk_smoothness += st.dot(s, st.load(s, p_rows, i), st.gradient(s, u_row, gates, i))
                chunk_fidelity += a_row[i] * residual * residual
                chunk_excess += force * force / a_row[i]
            smoothness += chunk_smoothness
            fidelity += chunk_fidelity
            excess += chunk_excess
    return smoothness, fidelity, excess


class Quadratic:
    """The weights may change between iterations, and the momentum carries over."""

    check_every = 8

    def __init__(self, grid: Grid, channels: int, dtype: DTypeLike) -> None:
        self.lattice = Lattice(grid, channels, dtype)
        self.f = self.lattice.frame_field()
        #: The last iterate, before the momentum carried it on to u.
        self.behind = self.lattice.frame_field()
        self.u = self.lattice.frame_field()
        #: The flux ``c * grad u``.
        self.p = self.lattice.vector_field()
        self.c = self.lattice.zeros(1)
        #: The weight a, and the step, of each pixel.
        self.weights = self.lattice.zeros(2)
        self.data = self.lattice.view(self.f)
        self.layer = self.lattice.view(self.u)
        #: In about so many iterations, the slowest error falls by a factor of e.
        self.time_constant = 1.0

    def start(self, layer: np.ndarray | float) -> None:
        """Go on from this layer, without momentum."""
        self.layer[...] = layer
        self.behind[...] = self.u

    def weigh(self, *, smoothness: np.ndarray | float, fidelity: np.ndarray | float) -> None:
        """Set the weights c and a. Call it after `start`, too."""
        self.lattice.view(self.c)[...] = smoothness
        self.lattice.view(self.weights)[_FIDELITY] = fidelity
        slowest = self.lattice.map(_prepare, self.weights, self.c, self.u, self.p).max()
        self.time_constant = math.sqrt(slowest)

    def advance(self, iterations: int, monitor: Monitor) -> None:
        momentum = self.lattice.real((self.time_constant - 1) / (self.time_constant + 1))
        fields = (self.weights, self.c, self.f, self.behind, self.u, self.p)
        for block in blocks(self.lattice, iterations):
            sweep(self.lattice, block, _iterate, momentum, *fields)
            monitor.check()

    def certify(self) -> Certificate:
        smoothness, fidelity, excess = self.lattice.sum(_measure, self.weights, self.f, self.u, self.p)
        return Certificate({"smoothness": smoothness, "fidelity": fidelity}, excess)
