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
from ..kernels.wavefront import blocks, sweep


@inlined
def _conduct(s: Stencil, start: int, count: int, c: np.ndarray, u: np.ndarray, p: np.ndarray) -> None:
    gates, conductance = st.gates_at(s, start), st.row(s, c, 0, start)
    for channel in range(s.channels):
        now, flux = st.row(s, u, channel, start), st.vector_rows(s, p, channel, start)
        for i in range(count):
            st.store(s, flux, i, st.scaled(conductance[i], st.gradient(s, now, gates, i)))


@kernel
def _iterate(
    s: Stencil, plan: np.ndarray, momentum: float, weights: np.ndarray, c: np.ndarray,
    f: np.ndarray, behind: np.ndarray, u: np.ndarray, p: np.ndarray,
) -> None:  # fmt: skip
    for entry in range(len(plan)):
        start, count = plan[entry, 1], plan[entry, 2]
        a, step = st.row(s, weights, 0, start), st.row(s, weights, 1, start)
        for channel in range(s.channels):
            data, now = st.row(s, f, channel, start), st.row(s, u, channel, start)
            last, flux = st.row(s, behind, channel, start), st.vector_rows(s, p, channel, start)
            for i in range(count):
                value = now[i] + step[i] * (st.divergence(s, flux, i) + a[i] * (data[i] - now[i]))
                now[i], last[i] = value + momentum * (value - last[i]), value
        _conduct(s, plan[entry, 3], plan[entry, 4], c, u, p)


@kernel
def _prepare(
    s: Stencil, first: int, last: int, weights: np.ndarray, c: np.ndarray, u: np.ndarray, p: np.ndarray
) -> float:
    """Set the steps and the flux. Return the inverse of the slowest rate of decay."""
    slowest = 1.0
    for start in range(first, last, CHUNK):
        count = min(CHUNK, last - start)
        a, step, conductance = st.row(s, weights, 0, start), st.row(s, weights, 1, start), st.row(s, c, 0, start)
        for i in range(count):
            degree = st.zero(s)
            for axis in range(len(s.strides)):
                degree += s.inverse_spacing[axis] ** 2 * (conductance[i] + conductance[i - s.strides[axis]])
            step[i] = s.one + (degree + degree) / a[i]
        slowest = max(slowest, st.largest(step, count))
        for i in range(count):
            step[i] = s.one / (step[i] * a[i])
        _conduct(s, start, count, c, u, p)
    return slowest


@kernel
def _measure(
    s: Stencil, first: int, last: int, weights: np.ndarray, f: np.ndarray, u: np.ndarray, p: np.ndarray
) -> tuple[float, float, float]:
    smoothness = fidelity = excess = 0.0
    for start in range(first, last, CHUNK):
        a, gates = st.row(s, weights, 0, start), st.gates_at(s, start)
        for channel in range(s.channels):
            data, now = st.row(s, f, channel, start), st.row(s, u, channel, start)
            flux = st.vector_rows(s, p, channel, start)
            rough = missed = forced = st.zero(s)
            for i in range(min(CHUNK, last - start)):
                left = data[i] - now[i]
                force = st.divergence(s, flux, i) + a[i] * left
                rough += st.dot(s, st.load(s, flux, i), st.gradient(s, now, gates, i))
                missed += a[i] * left * left
                forced += force * force / a[i]
            smoothness += rough
            fidelity += missed
            excess += forced
    return smoothness, fidelity, excess


class Quadratic:
    """The weights may change between iterations, and the momentum carries over."""

    check_every = 8

    def __init__(self, grid: Grid, channels: int, dtype: DTypeLike) -> None:
        self.lattice = lattice = Lattice(grid, channels, dtype)
        self.f, self.behind, self.u = (lattice.frame_field() for _ in range(3))
        self.p, self.c, self.weights = lattice.vector_field(), lattice.zeros(1), lattice.zeros(2)
        self.data, self.layer = lattice.view(self.f), lattice.view(self.u)
        #: In about so many iterations, the slowest error falls by a factor of e.
        self.time_constant = 1.0

    def start(self, layer: np.ndarray | float) -> None:
        self.layer[...] = layer
        self.behind[...] = self.u

    def weigh(self, c: np.ndarray | float, a: np.ndarray | float) -> None:
        """Set the weights. Call it after `start`, too."""
        self.lattice.view(self.c)[...], self.lattice.view(self.weights)[:1] = c, a
        self.time_constant = math.sqrt(self.lattice.map(_prepare, self.weights, self.c, self.u, self.p).max())

    def advance(self, iterations: int, monitor: Monitor) -> None:
        momentum = self.lattice.real((self.time_constant - 1) / (self.time_constant + 1))
        for block in blocks(self.lattice, iterations):
            sweep(self.lattice, block, _iterate, momentum, self.weights, self.c, self.f, self.behind, self.u, self.p)
            monitor.check()

    def certify(self) -> Certificate:
        smoothness, fidelity, excess = self.lattice.sum(_measure, self.weights, self.f, self.u, self.p)
        return Certificate({"smoothness": smoothness, "fidelity": fidelity}, excess)
