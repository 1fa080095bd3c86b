"""The problem of Chan and Esedoglu (2005): minimise ``TV(u) + lam * sum(w * |f - u|)**power``.

Algorithm 1 of Chambolle and Pock (2011). For a
power above 1, the fidelity is the largest of ``slope * sum(w |f - u|) - conjugate(slope)``, and the
slope is adjusted between blocks.

The minimiser stays within the range of f. So a field with ``|p| <= 1`` gives a lower bound even
where ``|div p|`` exceeds ``slope * w``: the excess is charged the distance to the end of the range.
The iterates circle about the solution, so the mean of recent fields gives a far better bound than
the last.
"""

import math
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from ..control import Certificate, Control
from ..grid import Grid
from ..kernels import stencil as st
from ..kernels.jit import kernel, stack_buffer
from ..kernels.lattice import CHUNK, Stencil
from ..kernels.wavefront import sweep
from ..numerics.cascade import restrict
from ..numerics.scaling import Scaling, solve_scaled, working_dtype
from ..numerics.sums import total_variation
from .primal_dual import PrimalDual

_CASCADE_REACH = 2.0
_STEP = 0.15
_SAMPLE_EVERY = 3
_WINDOW = 0.3  # the share of all iterations that a mean spans
_SLOPE_BLOCK = 8


@kernel
def _iterate(
    s: Stencil, plan: np.ndarray, tau: float, sigma: float, slope: float, sampled: np.ndarray,
    f: np.ndarray, u: np.ndarray, lead: np.ndarray, p: np.ndarray, total: np.ndarray, weights: np.ndarray | None,
) -> None:  # fmt: skip
    squares = stack_buffer(f, CHUNK)
    for entry in range(len(plan)):
        k, start, count = plan[entry, 0], plan[entry, 1], plan[entry, 2]
        if s.channels == 1:
            data, now = st.row(s, f, 0, start), st.row(s, u, 0, start)
            ahead, flux = st.row(s, lead, 0, start), st.vector_rows(s, p, 0, start)
            for i in range(count):
                moved = now[i] + tau * st.divergence(s, flux, i)
                limit = st.weighted(s, tau * slope, weights, 0, start, i)
                value = st.at_most(st.at_least(data[i], moved - limit), moved + limit)
                ahead[i], now[i] = value + value - now[i], value
        else:
            st.clear(s, squares, count)
            for channel in range(s.channels):
                data, now = st.row(s, f, channel, start), st.row(s, u, channel, start)
                ahead, flux = st.row(s, lead, channel, start), st.vector_rows(s, p, channel, start)
                for i in range(count):
                    ahead[i] = away = now[i] + tau * st.divergence(s, flux, i) - data[i]
                    squares[i] += away * away
            for i in range(count):
                limit = st.weighted(s, tau * slope, weights, 0, start, i)
                squares[i] = s.one - limit / st.at_least(math.sqrt(squares[i]), limit)
            for channel in range(s.channels):
                data, now = st.row(s, f, channel, start), st.row(s, u, channel, start)
                ahead = st.row(s, lead, channel, start)
                for i in range(count):
                    value = data[i] + squares[i] * ahead[i]
                    ahead[i], now[i] = value + value - now[i], value
        start, count = plan[entry, 3], plan[entry, 4]
        st.ascend_dual(s, start, count, p, lead, sigma, None, squares)
        for index in range(len(p) if sampled[k] else 0):
            component, summed = st.row(s, p, index, start), st.row(s, total, index, start)
            for i in range(count):
                summed[i] += component[i]


@kernel
def _distance(s: Stencil, first: int, last: int, f: np.ndarray, u: np.ndarray, weights: np.ndarray | None) -> float:
    squares, total = stack_buffer(f, CHUNK), 0.0
    for start in range(first, last, CHUNK):
        count = min(CHUNK, last - start)
        st.clear(s, squares, count)
        for channel in range(s.channels):
            data, now = st.row(s, f, channel, start), st.row(s, u, channel, start)
            for i in range(count):
                left = st.weighted(s, data[i] - now[i], weights, 0, start, i)
                squares[i] += left * left
        total += st.sum_of_roots(s, squares, count)
    return total


@kernel
def _measure(
    s: Stencil, first: int, last: int, slope: float, share: float, ends: np.ndarray,
    f: np.ndarray, u: np.ndarray, p: np.ndarray, weights: np.ndarray | None,
) -> tuple[float, float]:  # fmt: skip
    """Return the variation of u, and the lower bound from ``share * p``."""
    squares = stack_buffer(f, CHUNK)
    variation = bound = 0.0
    for start in range(first, last, CHUNK):
        count = min(CHUNK, last - start)
        st.squared_gradient(s, start, count, u, squares)
        variation += st.sum_of_roots(s, squares, count)
        st.clear(s, squares, count)
        for channel in range(s.channels):
            flux = st.vector_rows(s, p, channel, start)
            for i in range(count):
                squares[i] += (share * st.divergence(s, flux, i)) ** 2
        for i in range(count):
            limit = st.weighted(s, slope, weights, 0, start, i)
            squares[i] = s.one - limit / st.at_least(math.sqrt(squares[i]), limit)
        for channel in range(s.channels):
            data, flux = st.row(s, f, channel, start), st.vector_rows(s, p, channel, start)
            low, high, part = ends[channel, 0], ends[channel, 1], st.zero(s)
            for i in range(count):
                pull = share * st.divergence(s, flux, i)
                excess = squares[i] * pull
                part -= pull * data[i] + st.at_least(excess * (high - data[i]), excess * (low - data[i]))
            bound += part
    return variation, bound


class L1(PrimalDual):
    """The iteration, for data of deviation one."""

    def __init__(self, grid: Grid, channels: int, dtype: DTypeLike, lam: float, power: float, slope: float) -> None:
        super().__init__(grid, channels, dtype)
        self.lam, self.power, self.slope, self.check_every = lam, power, slope, max(16, self.check_every)
        self.weights: np.ndarray | None = None
        self._ends: np.ndarray | None = None
        self.tau = _STEP * min(grid.spacing)
        self.total = self.lattice.vector_field()
        self._slopes: list[float] = []
        self._done, self._bound = 0, 0.0

    def on_coarser(self, grid: Grid) -> Self | None:
        if self.slope * min(self.grid.spacing) > 1 / _CASCADE_REACH:
            return None
        lam = self.lam * (self.grid.size / grid.size) ** (self.power - 1)
        return type(self)(grid, self.lattice.channels, self.lattice.dtype, lam, self.power, self.slope)

    def hand_down(self, coarse: Self) -> None:
        super().hand_down(coarse)
        if self.weights is not None:
            coarse.weights = coarse.lattice.pack(restrict(self.lattice.view(self.weights), coarse.grid))

    def start_from(self, other: Self) -> None:
        super().start_from(other)
        self.slope = other.slope

    def iterate(self, block: int) -> None:
        part = block if self.power == 1 else min(block, _SLOPE_BLOCK)
        for _ in range(block // part):
            sampled = (self._done + np.arange(part)) % _SAMPLE_EVERY == 0
            numbers = map(self.lattice.real, (self.tau, 1 / (self.tau * self.grid.gradient_norm_squared), self.slope))
            fields = self.f, self.u, self.lead, self.p, self.total, self.weights
            sweep(self.lattice, part, _iterate, *numbers, sampled, *fields)
            self._done += part
            self._slopes += [self.slope] * int(sampled.sum())
            if self.power != 1:
                self._adjust_slope(part)

    def _adjust_slope(self, iterations: int) -> None:
        """Move towards the fidelity's slope at u, the slower the faster u would answer."""
        distance = self.lattice.sum(_distance, self.f, self.u, self.weights)
        wanted = max(self.power * self.lam * distance ** (self.power - 1), self.slope / 8)
        answer = iterations * self.tau * self.slope * (self.power - 1) * self.grid.size / max(distance, 1e-30)
        pace = 1 / (1 + min(answer, 30 + self._done / 16))
        self.slope = min(self.slope * min(wanted / self.slope, 8) ** pace, 2 * steepest_slope(self.grid))

    def certify(self) -> Certificate:
        if self._ends is None:
            lines = self.data.reshape(len(self.data), -1)
            self._ends = np.stack([lines.min(axis=1), lines.max(axis=1)], axis=1)
        count = len(self._slopes)
        slope, field = (sum(self._slopes) / count, self.total) if count else (self.slope, self.p)
        numbers = map(self.lattice.real, (slope, 1 / max(count, 1)))
        variation, bound = self.lattice.sum(_measure, *numbers, self._ends, self.f, self.u, field, self.weights)
        bound *= 1 - self.lattice.rounding * math.sqrt(1 + count)
        if self.power != 1:
            exponent = math.log(slope / (self.power * self.lam)) / (self.power - 1)
            bound -= (1 - 1 / self.power) * slope * math.exp(min(exponent, 600))
        self._bound = max(self._bound, bound)
        if count and count * _SAMPLE_EVERY >= _WINDOW * self._done:
            self.total[...], self._slopes = 0, []
        fidelity = self.lam * self.lattice.sum(_distance, self.f, self.u, self.weights) ** self.power
        return Certificate({"tv": variation, "fidelity": fidelity}, variation + fidelity - self._bound)


def steepest_slope(grid: Grid) -> float:
    """Return the largest ``|div p|``: from this slope on, the frame itself is a minimiser."""
    inverse = [1 / step for count, step in zip(grid.shape, grid.spacing, strict=True) if count > 1] or [1.0]
    return math.hypot(*inverse) + sum(inverse)


def solve_l1(
    frame: np.ndarray, grid: Grid, lam: float, power: float, control: Control, weights: np.ndarray | None = None
) -> tuple[np.ndarray, Certificate, float]:
    """Return a minimiser, its certificate, and the lambda at which power 1 has the same minimiser."""
    scaling = Scaling.of(frame)
    lam *= scaling.unit ** (power - 1)
    slope = min(power * lam * grid.size ** (power - 1), steepest_slope(grid))
    if slope * grid.extent < 1e-12:
        raise ValueError("lambda is too small to take anything from this image: leave lambda0 automatic.")
    solver = L1(grid, len(frame), working_dtype(control.tol), lam, power, slope)
    scaling.apply(frame, solver.data)
    if power == 1 and slope == steepest_slope(grid):
        return frame.copy(), Certificate({"tv": total_variation(frame, grid), "fidelity": 0.0}, 0.0), lam
    if weights is not None:
        solver.weights = solver.lattice.pack(weights)
    certificate = solve_scaled(solver.solve, scaling, control)
    return scaling.restore(solver.layer), certificate, solver.slope
