"""ADMM (Boyd et al., 2011) for ``TV(u)`` plus terms that the cosine transform makes diagonal.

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
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..control import Certificate, Control, Monitor, converge
from ..grid import Grid
from ..kernels import stencil as st
from ..kernels.jit import kernel, stack_buffer
from ..kernels.lattice import CHUNK, Lattice, Stencil
from ..numerics import poisson
from ..numerics.edges import squared_slopes

RELAXATION = 1.85
_FIRST_SWEEP = 80  # iterations in which the penalty first runs through its range
_SWEEP_GROWTH = 1.5


class PenaltyRange(NamedTuple):
    """Where each sweep of the penalty starts and ends."""

    first: float
    last: float


class Shrunk(NamedTuple):
    """What a shrinking step measures on its way."""

    variation: float  # of u
    overshoot: float  # the length of the longest dual vector, which should be 1 at most


class DualSums(NamedTuple):
    """The dual energy of t times a force is ``t * pairing - t**2 * fidelity``."""

    pairing: float
    fidelity: float

    def best_bound(self, overshoot: float) -> float:
        """Return the largest dual energy with ``t <= 1 / overshoot``."""
        if self.pairing <= 0 or self.fidelity <= 0:
            return 0.0
        t = 1 / max(overshoot, 2 * self.fidelity / self.pairing)
        return t * self.pairing - t * t * self.fidelity


@kernel
def _shrink(
    s: Stencil,
    first: int,
    last: int,
    rho: float,
    relaxation: float,
    rescale: float,
    u: np.ndarray,
    p: np.ndarray,
    target: np.ndarray,
    costs: np.ndarray | None,
) -> tuple[float, float]:
    """Update p and ``target = rho * d - p``. Return the variation, and the longest dual vector, squared.

    The new target is for a penalty of ``rescale * rho``.
    """
    slope_squares = stack_buffer(u, CHUNK)
    dual_squares = stack_buffer(u, CHUNK)
    moved_squares = stack_buffer(u, CHUNK)
    variation = 0.0
    longest = 0.0
    for start in range(first, last, CHUNK):
        count = min(CHUNK, last - start)
        gates = st.gates_at(s, start)
        st.clear(s, slope_squares, count)
        st.clear(s, dual_squares, count)
        st.clear(s, moved_squares, count)

        # `target` holds the point whose projection is the next p.
        for channel in range(s.channels):
            u_row = st.row(s, u, channel, start)
            p_rows = st.vector_rows(s, p, channel, start)
            target_rows = st.vector_rows(s, target, channel, start)
            for i in range(count):
                slope = st.gradient(s, u_row, gates, i)
                old_target = st.load(s, target_rows, i)
                dual = st.plus(st.scaled(rho, slope), -s.one, old_target)
                relaxed = st.plus(old_target, relaxation, dual)
                moved = st.plus(relaxed, s.one + s.one - relaxation, st.load(s, p_rows, i))
                st.store(s, target_rows, i, moved)
                slope_squares[i] += st.dot(s, slope, slope)
                dual_squares[i] += st.dot(s, dual, dual)
                moved_squares[i] += st.dot(s, moved, moved)

        shrinkages = moved_squares
        chunk_variation = st.zero(s)
        for i in range(count):
            cost = st.weighted(s, s.one, costs, 0, start, i)
            chunk_variation += cost * math.sqrt(slope_squares[i])
            dual_squares[i] /= cost * cost
            shrinkages[i] = cost / st.at_least(math.sqrt(moved_squares[i]), cost)
        variation += chunk_variation
        longest = max(longest, st.largest(dual_squares, count))

        for index in range(s.channels * len(s.strides)):
            p_row = st.row(s, p, index, start)
            target_row = st.row(s, target, index, start)
            for i in range(count):
                projected = shrinkages[i] * target_row[i]
                p_row[i] = projected
                target_row[i] = rescale * (target_row[i] - projected) - projected
    return variation, longest


@kernel
def divergence_into(s: Stencil, first: int, last: int, field: np.ndarray, out: np.ndarray) -> None:
    for channel in range(s.channels):
        field_rows = st.vector_rows(s, field, channel, first)
        out_row = st.row(s, out, channel, first)
        for i in range(last - first):
            out_row[i] = st.divergence(s, field_rows, i)


def _penalties(first: float, last: float) -> Iterator[float]:
    """Yield ADMM penalties in sweeps from `first` to `last`, each slower than the one before."""
    for number in itertools.count():
        length = round(_FIRST_SWEEP * _SWEEP_GROWTH**number)
        yield from np.geomspace(first, last, length).tolist()


class Splitting(ABC):
    """Keeps the split variables and the best pair so far, for data of deviation one."""

    check_every = 4
    #: Tuned on photographs and micrographs.
    penalty_range = PenaltyRange(first=140.0, last=0.03)

    def __init__(self, grid: Grid, channels: int, dtype: DTypeLike, costs: np.ndarray | None = None) -> None:
        """`costs` weighs the variation, per pixel."""
        self.grid = grid
        self.lattice = Lattice(grid, channels, dtype)
        self.u = self.lattice.frame_field()
        self.best_u = self.lattice.frame_field()
        self.p = self.lattice.vector_field()
        self.target = self.lattice.vector_field()
        self.costs = None if costs is None else self.lattice.pack(costs)
        self.laplacian = self.lattice.pack(poisson.eigenvalues(grid)[None])
        self.best_terms: dict[str, float] = {}
        self.best_bound = 0.0

        scale = 1.0 if costs is None else math.sqrt(costs.min())
        self._penalties = _penalties(scale * self.penalty_range.first, scale * self.penalty_range.last)
        self.rho = next(self._penalties)
        self.next_rho = next(self._penalties)

    @property
    def layer(self) -> np.ndarray:
        return self.lattice.view(self.best_u)

    @property
    def best_energy(self) -> float:
        return sum(self.best_terms.values()) if self.best_terms else math.inf

    @abstractmethod
    def iterate(self) -> None:
        """Solve for u, `shrink`, and `record`."""

    @abstractmethod
    def fidelity_of(self, layer: np.ndarray) -> float: ...

    def certify_other(self, layer: np.ndarray) -> Certificate:
        lengths = np.sqrt(squared_slopes(layer, self.grid))
        if self.costs is not None:
            lengths *= self.lattice.view(self.costs)
        terms = self.best_terms | {"tv": float(lengths.sum(dtype=float)), "fidelity": self.fidelity_of(layer)}
        return Certificate(terms, sum(terms.values()) - self.best_bound)

    def transform(self, field: np.ndarray, *, inverse: bool = False) -> None:
        """Go to cosine coefficients, or back, in place."""
        view = self.lattice.view(field)
        result = poisson.from_cosines(view) if inverse else poisson.to_cosines(view, overwrite=True)
        if not np.may_share_memory(result, view):
            view[...] = result

    def transformed_divergence(self, field: np.ndarray, out: np.ndarray) -> None:
        self.lattice.map(divergence_into, field, out)
        self.transform(out)

    def set_mean_coefficient(self, spectrum: np.ndarray, value: float) -> None:
        """Set the first cosine coefficient of each row of a padded field."""
        spectrum[:, self.lattice.margin] = value

    def shrink(self) -> Shrunk:
        """Update the split variables from u, and go on to the next penalty."""
        rho = self.rho
        self.rho = self.next_rho
        self.next_rho = next(self._penalties)

        real = self.lattice.real
        rescale = self.rho / rho
        fields = (self.u, self.p, self.target, self.costs)
        by_thread = self.lattice.map(_shrink, real(rho), real(RELAXATION), real(rescale), *fields)
        variations, longest_squares = by_thread.T
        rounding = (2 + rho) * self.lattice.rounding
        return Shrunk(variation=float(variations.sum()), overshoot=math.sqrt(longest_squares.max()) + rounding)

    def record(self, terms: dict[str, float], bound: float) -> bool:
        """Take note of an iterate, and tell whether it is the best. If so, `u` is then scratch."""
        self.best_bound = max(self.best_bound, bound)
        # An energy of NaN gets past this test, so that `converge` sees it.
        if sum(terms.values()) >= self.best_energy:
            return False
        self.best_terms = terms
        self.u, self.best_u = self.best_u, self.u
        return True

    def advance(self, iterations: int, monitor: Monitor) -> None:
        for _ in range(iterations):
            self.iterate()
            monitor.check()

    def certify(self) -> Certificate:
        if not self.best_terms:
            self.iterate()
        energy = sum(self.best_terms.values())
        return Certificate(self.best_terms, energy - self.best_bound)

    def solve(self, control: Control) -> Certificate:
        return converge(self, control, patience=0)
