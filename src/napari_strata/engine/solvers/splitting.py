"""The alternating direction method for ``TV(u)`` plus terms that the cosine transform makes diagonal.

With ``d = grad u`` split off, an iteration solves for u exactly and shrinks d. A large penalty rho
flattens u, and a small one makes the dual field feasible; no single value does both soon. So rho
sweeps from large to small, and the best layer and the best bound so far make the certificate.

The solve for u says that ``rho * grad(u) - target`` is a field whose divergence is exactly minus the
force of the other terms. Shrunk until it lies in the unit ball, it gives the lower bound.
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
from numpy.typing import DTypeLike

from ..control import Certificate, Control, Monitor, converge
from ..grid import Grid
from ..kernels import stencil as st
from ..kernels.jit import kernel, stack_buffer
from ..kernels.lattice import CHUNK, Lattice, Stencil
from ..numerics import poisson

RELAXATION = 1.85
_FIRST_SWEEP, _SWEEP_GROWTH = 80, 1.5


@kernel
def _shrink(
    s: Stencil, first: int, last: int, numbers: np.ndarray,
    u: np.ndarray, p: np.ndarray, target: np.ndarray, costs: np.ndarray | None,
) -> tuple[float, float]:  # fmt: skip
    """Update p and ``target = rho * d - p``. Return the variation, and the longest dual vector, squared."""
    rho, relaxation, rescale = numbers[0], numbers[1], numbers[2]
    slopes, duals, squares = stack_buffer(u, CHUNK), stack_buffer(u, CHUNK), stack_buffer(u, CHUNK)
    variation, longest = 0.0, 0.0
    for start in range(first, last, CHUNK):
        count, gates = min(CHUNK, last - start), st.gates_at(s, start)
        st.clear(s, slopes, count)
        st.clear(s, duals, count)
        st.clear(s, squares, count)
        for channel in range(s.channels):
            now, flux = st.row(s, u, channel, start), st.vector_rows(s, p, channel, start)
            aim = st.vector_rows(s, target, channel, start)
            for i in range(count):
                slope, old = st.gradient(s, now, gates, i), st.load(s, aim, i)
                dual = st.plus(st.scaled(rho, slope), -s.one, old)
                moved = st.plus(st.plus(old, relaxation, dual), s.one + s.one - relaxation, st.load(s, flux, i))
                st.store(s, aim, i, moved)
                slopes[i] += st.dot(s, slope, slope)
                duals[i] += st.dot(s, dual, dual)
                squares[i] += st.dot(s, moved, moved)
        varied = st.zero(s)
        for i in range(count):
            cost = st.weighted(s, s.one, costs, 0, start, i)
            varied += cost * math.sqrt(slopes[i])
            duals[i] /= cost * cost
            squares[i] = cost / st.at_least(math.sqrt(squares[i]), cost)
        variation += varied
        longest = max(longest, st.largest(duals, count))
        for index in range(s.channels * len(s.strides)):
            component, aimed = st.row(s, p, index, start), st.row(s, target, index, start)
            for i in range(count):
                component[i] = inside = squares[i] * aimed[i]
                aimed[i] = rescale * (aimed[i] - inside) - inside
    return variation, longest


@kernel
def divergence_into(s: Stencil, first: int, last: int, field: np.ndarray, out: np.ndarray) -> None:
    for channel in range(s.channels):
        flux, result = st.vector_rows(s, field, channel, first), st.row(s, out, channel, first)
        for i in range(last - first):
            result[i] = st.divergence(s, flux, i)


def _penalties(first: float, last: float) -> Iterator[float]:
    for number in itertools.count():
        yield from np.geomspace(first, last, round(_FIRST_SWEEP * _SWEEP_GROWTH**number)).tolist()


def best_scaled_bound(pairing: float, fidelity: float, overshoot: float) -> float:
    """Return the largest ``t * pairing - t**2 * fidelity`` with ``t <= 1 / overshoot``."""
    if pairing <= 0 or fidelity <= 0:
        return 0.0
    t = 1 / max(overshoot, 2 * fidelity / pairing)
    return t * pairing - t * t * fidelity


class Splitting(ABC):
    """Keeps the split variables and the best pair so far, for data of deviation one."""

    check_every = 4
    #: Tuned on photographs and micrographs.
    penalty_range = 100.0, 0.1

    def __init__(self, grid: Grid, channels: int, dtype: DTypeLike, costs: np.ndarray | None = None) -> None:
        """`costs` weighs the variation, per pixel."""
        self.grid, self.lattice = grid, Lattice(grid, channels, dtype)
        self.u, self.best_u = self.lattice.frame_field(), self.lattice.frame_field()
        self.p, self.target = self.lattice.vector_field(), self.lattice.vector_field()
        self.costs = None if costs is None else self.lattice.pack(costs)
        self.laplacian = self.lattice.pack(poisson.eigenvalues(grid)[None])
        self.best: dict[str, float] = {}
        self.bound = 0.0
        scale = 1.0 if costs is None else math.sqrt(costs.min())
        self._penalties = _penalties(*(scale * end for end in self.penalty_range))
        self.rho, self.next_rho = next(self._penalties), next(self._penalties)

    @property
    def layer(self) -> np.ndarray:
        return self.lattice.view(self.best_u)

    @abstractmethod
    def iterate(self) -> None:
        """Solve for u, `shrink`, and `record`."""

    def transform(self, field: np.ndarray, inverse: bool = False) -> None:
        """Go to cosine coefficients, or back, in place."""
        view = self.lattice.view(field)
        result = poisson.from_cosines(view) if inverse else poisson.to_cosines(view, overwrite=True)
        if not np.may_share_memory(result, view):
            view[...] = result

    def transformed_divergence(self, field: np.ndarray, out: np.ndarray) -> None:
        self.lattice.map(divergence_into, field, out)
        self.transform(out)

    def shrink(self) -> tuple[float, float]:
        """Go on to the next penalty. Return the variation of u, and the length of the longest dual vector."""
        rho, self.rho, self.next_rho = self.rho, self.next_rho, next(self._penalties)
        numbers = np.array([rho, RELAXATION, self.rho / rho], self.lattice.dtype)
        sums = self.lattice.map(_shrink, numbers, self.u, self.p, self.target, self.costs)
        return float(sums[:, 0].sum()), math.sqrt(sums[:, 1].max()) + (2 + rho) * self.lattice.rounding

    def record(self, terms: dict[str, float], bound: float) -> bool:
        """Take note of an iterate, and tell whether it is the best. If so, `u` is then scratch."""
        self.bound = max(self.bound, bound)
        better = not sum(terms.values()) >= (sum(self.best.values()) if self.best else math.inf)
        if better:
            self.best, self.u, self.best_u = terms, self.best_u, self.u
        return better

    def advance(self, iterations: int, monitor: Monitor) -> None:
        for _ in range(iterations):
            self.iterate()
            monitor.check()

    def certify(self) -> Certificate:
        if not self.best:
            self.iterate()
        return Certificate(self.best, sum(self.best.values()) - self.bound)

    def solve(self, control: Control) -> Certificate:
        return converge(self, control, patience=0)
