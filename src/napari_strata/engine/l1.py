"""The problem of Chan and Esedoglu (2005): minimise ``TV(u) + lam * sum(w * |f - u|)**power``.

Algorithm 1 of Chambolle and Pock (2011), with a primal step that sweeps from long to short. For a
power above 1, the fidelity is the largest of ``slope * sum(w |f - u|) - conjugate(slope)``, and the
slope is adjusted between blocks.

The minimiser stays within the range of f. So a field with ``|p| <= 1`` gives a lower bound even
where ``|div p|`` exceeds ``slope * w``: the excess is charged the distance to the end of the range.
"""

import math
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from . import stencil as st
from .cascade import restrict
from .control import Certificate, Control
from .grid import Grid
from .jit import kernel, stack_buffer
from .lattice import CHUNK, Stencil
from .measures import total_variation
from .primal_dual import PrimalDual
from .scaling import Scaling, solve_scaled, working_dtype
from .wavefront import sweep

_CASCADE_REACH = 2.0
_FIRST_STEP, _LAST_STEP = 1.0, 0.003
_SWEEP_IN_REACHES, _SHORTEST_SWEEP, _SWEEP_GROWTH = 8, 64, 1.5
_SLOPE_DAMPING = 0.3
_SLOPE_BLOCK = 8


@kernel
def _iterate(
    s: Stencil, plan: np.ndarray, steps: np.ndarray, slope: float,
    f: np.ndarray, u: np.ndarray, lead: np.ndarray, p: np.ndarray, weights: np.ndarray | None,
) -> None:  # fmt: skip
    squares = stack_buffer(f, CHUNK)
    for entry in range(len(plan)):
        k, start, count = plan[entry, 0], plan[entry, 1], plan[entry, 2]
        tau = steps[k, 0]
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
        st.ascend_dual(s, plan[entry, 3], plan[entry, 4], p, lead, steps[k, 1], None, squares)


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
    s: Stencil, first: int, last: int, slope: float, ends: np.ndarray,
    f: np.ndarray, u: np.ndarray, p: np.ndarray, weights: np.ndarray | None,
) -> tuple[float, float]:  # fmt: skip
    """Return the variation of u, and the lower bound from p."""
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
                squares[i] += st.divergence(s, flux, i) ** 2
        for i in range(count):
            limit = st.weighted(s, slope, weights, 0, start, i)
            squares[i] = s.one - limit / st.at_least(math.sqrt(squares[i]), limit)
        for channel in range(s.channels):
            data, flux = st.row(s, f, channel, start), st.vector_rows(s, p, channel, start)
            low, high, part = ends[channel, 0], ends[channel, 1], st.zero(s)
            for i in range(count):
                pull = st.divergence(s, flux, i)
                excess = squares[i] * pull
                part -= pull * data[i] + st.at_least(excess * (high - data[i]), excess * (low - data[i]))
            bound += part
    return variation, bound


class L1(PrimalDual):
    """The iteration, for data of deviation one."""

    def __init__(self, grid: Grid, channels: int, dtype: DTypeLike, lam: float, power: float, slope: float) -> None:
        super().__init__(grid, channels, dtype)
        self.lam, self.power, self.slope = lam, power, slope
        self.weights: np.ndarray | None = None
        self._ends: np.ndarray | None = None
        self._position = self._sweep = 0.0

    @property
    def reach(self) -> float:
        return 1 / self.slope / min(self.grid.spacing)

    def on_coarser(self, grid: Grid) -> Self | None:
        if self.reach < _CASCADE_REACH:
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

    def _next_steps(self, count: int) -> np.ndarray:
        if self._position >= self._sweep:
            self._position = 0
            self._sweep = _SWEEP_GROWTH * self._sweep or max(_SWEEP_IN_REACHES * self.reach, _SHORTEST_SWEEP)
        progress = np.minimum((self._position + np.arange(count)) / self._sweep, 1)
        self._position += count
        tau = min(self.grid.spacing) * _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** progress
        return np.stack([tau, 1 / (tau * self.grid.gradient_norm_squared)], axis=1).astype(self.lattice.dtype)

    def iterate(self, block: int) -> None:
        fields = self.f, self.u, self.lead, self.p, self.weights
        part = block if self.power == 1 else min(block, _SLOPE_BLOCK)
        for _ in range(block // part):
            sweep(self.lattice, part, _iterate, self._next_steps(part), self.lattice.real(self.slope), *fields)
            if self.power != 1:
                self._adjust_slope(part)

    def _adjust_slope(self, iterations: int) -> None:
        distance = self.lattice.sum(_distance, self.f, self.u, self.weights)
        wanted = max(self.power * self.lam * distance ** (self.power - 1), self.slope / 8)
        pace = _SLOPE_DAMPING * iterations / _SLOPE_BLOCK / (self.power * max(1.0, math.sqrt(self.reach / 4)))
        self.slope = min(self.slope * (wanted / self.slope) ** pace, steepest_slope(self.grid))

    def certify(self) -> Certificate:
        if self._ends is None:
            lines = self.data.reshape(len(self.data), -1)
            self._ends = np.stack([lines.min(axis=1), lines.max(axis=1)], axis=1)
        slope = self.lattice.real(self.slope)
        variation, bound = self.lattice.sum(_measure, slope, self._ends, self.f, self.u, self.p, self.weights)
        fidelity = self.lam * self.lattice.sum(_distance, self.f, self.u, self.weights) ** self.power
        if self.power != 1:
            exponent = math.log(self.slope / (self.power * self.lam)) / (self.power - 1)
            bound -= (1 - 1 / self.power) * self.slope * math.exp(min(exponent, 600))
        excess = variation + fidelity - bound * (1 - self.lattice.rounding)
        return Certificate({"tv": variation, "fidelity": fidelity}, excess)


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
