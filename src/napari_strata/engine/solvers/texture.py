"""Minimise ``TV(u) + lam * sum(|f - u - div g|**2) + weight * norm(g)``, for norms given by subclasses.

Besides ``d = grad u``, the splitting takes ``h = g``. On cosines, u and g then follow together from
the force ``q = 2 lam (f - u - div g)``. It gives a lower bound once it is scaled so that its dual
field is in the unit ball, and its gradient in the ball that is dual to the norm.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..control import Certificate, Control
from ..grid import Grid
from ..kernels import stencil as st
from ..kernels.jit import kernel, stack_buffer
from ..kernels.lattice import CHUNK, Stencil
from ..numerics.scaling import Scaling, solve_scaled, working_dtype
from .rof import Rof
from .splitting import RELAXATION, Splitting, best_scaled_bound

_PLAIN_TOL = 1e-3  # without texture, accuracy comes cheap


@kernel
def _solve(
    s: Stencil, first: int, last: int, numbers: np.ndarray,
    laplacian: np.ndarray, data: np.ndarray, u: np.ndarray, q: np.ndarray,
) -> tuple[float, float]:  # fmt: skip
    """From the coefficients of the two targets' divergences, in u and q, find those of u and q."""
    rho, softness, give = numbers[0], numbers[1], numbers[2]
    squared = pairing = 0.0
    for start in range(first, last, CHUNK):
        curvature = st.row(s, laplacian, 0, start)
        for channel in range(s.channels):
            wanted, now, force = (
                st.row(s, data, channel, start),
                st.row(s, u, channel, start),
                st.row(s, q, channel, start),
            )
            squares = paired = st.zero(s)
            for i in range(min(CHUNK, last - start)):
                left, yielding, stiffness = wanted[i] - force[i], softness + give * curvature[i], rho * curvature[i]
                force[i] = value = (stiffness * left + now[i]) / (s.one + stiffness * yielding)
                now[i] = left - yielding * value
                squares += value * value
                paired += value * wanted[i]
            squared += squares
            pairing += paired
    return squared, pairing


@kernel
def _relax(
    s: Stencil, first: int, last: int, numbers: np.ndarray,
    q: np.ndarray, h: np.ndarray, z: np.ndarray, lengths: np.ndarray,
) -> None:  # fmt: skip
    """Set z to the point whose proximal image is the next h. Fill in the lengths of z and of ``grad q``."""
    relaxation, rescale, give = numbers[0], numbers[1], numbers[2]
    squares, slopes = stack_buffer(q, CHUNK), stack_buffer(q, CHUNK)
    for start in range(first, last, CHUNK):
        count, gates = min(CHUNK, last - start), st.gates_at(s, start)
        st.clear(s, squares, count)
        st.clear(s, slopes, count)
        for channel in range(s.channels):
            force, near, far = (
                st.row(s, q, channel, start),
                st.vector_rows(s, h, channel, start),
                st.vector_rows(s, z, channel, start),
            )
            for i in range(count):
                slope, now = st.gradient(s, force, gates, i), st.load(s, near, i)
                moved = st.plus(now, (s.one - relaxation) * rescale, st.plus(st.load(s, far, i), -s.one, now))
                moved = st.plus(moved, -relaxation * give, slope)
                st.store(s, far, i, moved)
                squares[i] += st.dot(s, moved, moved)
                slopes[i] += st.dot(s, slope, slope)
        own, forces = st.row(s, lengths, 0, start), st.row(s, lengths, 1, start)
        for i in range(count):
            own[i], forces[i] = math.sqrt(squares[i]), math.sqrt(slopes[i])


@kernel
def _finish(
    s: Stencil, first: int, last: int, rescale: float,
    f: np.ndarray, u: np.ndarray, h: np.ndarray, z: np.ndarray, v: np.ndarray, q: np.ndarray,
) -> float:  # fmt: skip
    """Set v to ``div h``, and q to the divergence of the next target for g. Return the squared misfit."""
    misfit = 0.0
    for start in range(first, last, CHUNK):
        for channel in range(s.channels):
            data, now = st.row(s, f, channel, start), st.row(s, u, channel, start)
            near, far = st.vector_rows(s, h, channel, start), st.vector_rows(s, z, channel, start)
            texture, aim, missed = st.row(s, v, channel, start), st.row(s, q, channel, start), st.zero(s)
            count = min(CHUNK, last - start)
            for i in range(count):
                texture[i] = value = st.divergence(s, near, i)
                missed += (data[i] - now[i] - value) ** 2
            for i in range(count):
                aim[i] = texture[i] + rescale * (texture[i] - st.divergence(s, far, i))
            misfit += missed
    return misfit


class Textured(Splitting):
    """The multiplier of ``h = g`` is ``eta * rescale * (z - h)``, where eta is that split's penalty."""

    #: The ratio of eta to ``weight * rho``.
    penalty_ratio: float

    def __init__(self, grid: Grid, scaled: np.ndarray, lam: float, weight: float) -> None:
        super().__init__(grid, len(scaled), scaled.dtype)
        self.lam, self.weight, self.rescale = lam, weight, 1.0
        self.f, self.spectrum = self.lattice.pack(scaled), self.lattice.pack(scaled)
        self.transform(self.spectrum)
        self.q, self.v, self.best_v = (self.lattice.frame_field() for _ in range(3))
        self.h, self.z, self.lengths = self.lattice.vector_field(), self.lattice.vector_field(), self.lattice.zeros(2)

    @property
    def eta(self) -> float:
        return self.penalty_ratio * self.weight * self.rho

    @abstractmethod
    def dual_norm(self, field: np.ndarray) -> float:
        """Bound from above the dual norm of a vector field, of shape ``(channels, ndim, *shape)``."""

    def numbers(self, *values: float) -> np.ndarray:
        return np.array(values, self.lattice.dtype)

    def solve_linear(self) -> Callable[[float], float]:
        """Find u and q. Return the lower bound, as a function of how far q oversteps its limits."""
        self.transformed_divergence(self.target, self.u)
        self.transform(self.q)
        self.u[:, self.lattice.margin] = self.q[:, self.lattice.margin] = 0
        numbers = self.numbers(self.rho, 0.5 / self.lam, 1 / self.eta)
        squared, pairing = self.lattice.sum(_solve, numbers, self.laplacian, self.spectrum, self.u, self.q)
        self.transform(self.u, inverse=True)
        self.transform(self.q, inverse=True)
        return lambda overshoot: best_scaled_bound(pairing, squared / (4 * self.lam), overshoot)

    def relax(self) -> None:
        self.lattice.map(
            _relax, self.numbers(RELAXATION, self.rescale, 1 / self.eta), self.q, self.h, self.z, self.lengths
        )

    def finish(self) -> tuple[dict[str, float], float]:
        """With the new h in place, go on to the next penalties. Return two terms, and the overshoot of p."""
        eta = self.eta
        variation, overshoot = self.shrink()
        self.rescale = eta / self.eta
        misfit = self.lattice.sum(
            _finish, self.lattice.real(self.rescale), self.f, self.u, self.h, self.z, self.v, self.q
        )
        return {"tv": variation, "fidelity": self.lam * misfit}, overshoot

    def record(self, terms: dict[str, float], bound: float) -> bool:
        if better := super().record(terms, bound):
            self.v, self.best_v = self.best_v, self.v
        return better

    def solve(self, control: Control) -> Certificate:
        """Try first without texture: at coarse levels none is worth its price, and ROF is far quicker."""
        plain = Rof(self.grid, self.lattice.channels, self.lattice.dtype, self.lam)
        plain.f = self.f
        found = plain.solve(replace(control, tol=0.9 * min(control.tol, _PLAIN_TOL)))
        self.u[...] = plain.u
        force = self.grid.divergence(plain.lattice.vector_view(plain.p))
        self.p[...], self.target[...] = plain.p, -plain.p
        del plain
        self.lattice.vector_view(self.target)[...] += self.rho * self.grid.gradient(self.lattice.view(self.u))
        overshoot = max(1.0, self.dual_norm(self.grid.gradient(force)) / self.weight)
        self.record({**found.terms, "texture": 0.0}, (found.energy - found.excess) / overshoot)
        if self.certify().gap <= control.tol:
            return replace(self.certify(), iterations=found.iterations)
        return super().solve(control)


def solve_textured(
    make: Callable[[np.ndarray, float], Any], frame: np.ndarray, lam: float, control: Control
) -> tuple[np.ndarray, np.ndarray, Certificate, Any]:
    """Return u, v, their certificate and the solver, which is ``make(scaled frame, scaled lambda)``."""
    scaling = Scaling.of(frame)
    solver = make(scaling.apply(frame, np.empty(frame.shape, working_dtype(control.tol))), scaling.checked(lam))
    certificate = solve_scaled(solver.solve, scaling, control)
    texture = np.multiply(solver.lattice.view(solver.best_v), scaling.unit, dtype=frame.dtype)
    return scaling.restore(solver.layer), texture, certificate, solver
