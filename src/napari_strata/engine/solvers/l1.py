"""The problem of Chan and Esedoglu (2005): minimise ``TV(u) + lam * sum(w * |f - u|)**power``.

Algorithm 1 of Chambolle and Pock (2011). For a power above 1, the fidelity is the largest of
``slope * sum(w |f - u|) - conjugate(slope)``, and the slope is adjusted between blocks.

The minimiser stays within the range of f. So a field with ``|p| <= 1`` gives a lower bound even
where ``|div p|`` exceeds ``slope * w``: the excess is charged the distance to the end of the range.
The iterates circle about the solution, so the mean of recent fields gives a far better bound than
the last. Shrinking that mean a little trades a small loss everywhere for the charge on its excess.

Steps are over-relaxed (Condat, 2013), which saves a third of the iterations. Those whose field goes
into the mean are not, so that it lies in the unit ball.
"""

import math
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike

from ..control import Certificate, Control
from ..grid import Grid
from ..kernels import stencil as st
from ..kernels.jit import Pointer, inlined, kernel, stack_buffer
from ..kernels.lattice import CHUNK, Stencil
from ..kernels.wavefront import DUAL_COUNT, DUAL_START, ITERATION, PRIMAL_COUNT, PRIMAL_START, sweep
from ..numerics.cascade import restrict
from ..numerics.scaling import Scaling, solve_restored, working_dtype
from ..numerics.sums import total_variation
from .primal_dual import PrimalDual

CASCADE_REACH = 2.0  # pixels that the smoothing must span for a coarse start to gain anything
_STEP = 0.11  # the primal step, in units of the finest spacing
_NORMAL_MEAN_OVER_DEVIATION = math.sqrt(2 / math.pi)  # of the absolute value
_LEAST_CHECK_EVERY = 16
_OVER_RELAXATION = 1.9
_SAMPLE_EVERY = 4  # iterations between two fields that go into the mean
_WINDOW = 0.3  # the share of all iterations that a mean spans
_SHRINKAGE = 0.1  # of the mean field, as a share of the last gap
_LEAST_SLOPE = 1e-12  # times the longest side

_SLOPE_BLOCK = 8  # iterations between two adjustments of the slope
_SLOPE_JUMP = 8  # the factor by which one adjustment changes it, at most
_FIRST_DAMPING = 30  # the limit on the damping of an adjustment starts here,
_DAMPING_PERIOD = 16  # and grows by one in this many iterations
_TINY_DISTANCE = 1e-30
_LARGEST_EXPONENT = 600  # keeps math.exp from overflowing


class L1Solution(NamedTuple):
    """A layer, with the lambda at which power 1 has the same minimiser."""

    layer: np.ndarray
    certificate: Certificate
    slope: float


@inlined
def _descend_one_channel(
    s: Stencil,
    start: int,
    count: int,
    tau: float,
    slope: float,
    relaxation: float,
    f: np.ndarray,
    u: np.ndarray,
    lead: np.ndarray,
    p: np.ndarray,
    weights: np.ndarray | None,
) -> None:
    """Move u along ``div p``, and then towards f by a limited distance."""
    f_row = st.row(s, f, 0, start)
    u_row = st.row(s, u, 0, start)
    lead_row = st.row(s, lead, 0, start)
    p_rows = st.vector_rows(s, p, 0, start)
    for i in range(count):
        moved = u_row[i] + tau * st.divergence(s, p_rows, i)
        limit = st.weighted(s, tau * slope, weights, 0, start, i)
        value = st.at_most(st.at_least(f_row[i], moved - limit), moved + limit)
        change = value - u_row[i]
        lead_row[i] = value + change
        u_row[i] = value + (relaxation - s.one) * change


@inlined
def _shares_beyond(
    s: Stencil, start: int, count: int, limit: float, weights: np.ndarray | None, squares: Pointer
) -> None:
    """Replace each squared length by the share of that length which exceeds the weighted limit."""
    for i in range(count):
        own_limit = st.weighted(s, limit, weights, 0, start, i)
        squares[i] = s.one - own_limit / st.at_least(math.sqrt(squares[i]), own_limit)


@inlined
def _descend_channels(
    s: Stencil,
    start: int,
    count: int,
    tau: float,
    slope: float,
    relaxation: float,
    f: np.ndarray,
    u: np.ndarray,
    lead: np.ndarray,
    p: np.ndarray,
    weights: np.ndarray | None,
    squares: Pointer,
) -> None:
    """As `_descend_one_channel`, with the distance taken over channels. Meanwhile `lead` holds the offset from f."""
    st.clear(s, squares, count)
    for channel in range(s.channels):
        f_row = st.row(s, f, channel, start)
        u_row = st.row(s, u, channel, start)
        lead_row = st.row(s, lead, channel, start)
        p_rows = st.vector_rows(s, p, channel, start)
        for i in range(count):
            offset = u_row[i] + tau * st.divergence(s, p_rows, i) - f_row[i]
            lead_row[i] = offset
            squares[i] += offset * offset
    _shares_beyond(s, start, count, tau * slope, weights, squares)
    shares = squares
    for channel in range(s.channels):
        f_row = st.row(s, f, channel, start)
        u_row = st.row(s, u, channel, start)
        lead_row = st.row(s, lead, channel, start)
        for i in range(count):
            value = f_row[i] + shares[i] * lead_row[i]
            change = value - u_row[i]
            lead_row[i] = value + change
            u_row[i] = value + (relaxation - s.one) * change


@kernel
def _iterate(
    s: Stencil,
    plan: np.ndarray,
    tau: float,
    sigma: float,
    slope: float,
    over_relaxation: float,
    sampled: np.ndarray,
    f: np.ndarray,
    u: np.ndarray,
    lead: np.ndarray,
    p: np.ndarray,
    p_sum: np.ndarray,
    weights: np.ndarray | None,
) -> None:
    """Follow the plan. The iterations that `sampled` marks are not over-relaxed, and add p to `p_sum`."""
    squares = stack_buffer(f, CHUNK)
    for entry in range(len(plan)):
        iteration = plan[entry, ITERATION]
        start = plan[entry, PRIMAL_START]
        count = plan[entry, PRIMAL_COUNT]
        relaxation = s.one if sampled[iteration] else over_relaxation
        if s.channels == 1:
            _descend_one_channel(s, start, count, tau, slope, relaxation, f, u, lead, p, weights)
        else:
            _descend_channels(s, start, count, tau, slope, relaxation, f, u, lead, p, weights, squares)

        dual_start = plan[entry, DUAL_START]
        dual_count = plan[entry, DUAL_COUNT]
        st.ascend_dual(s, dual_start, dual_count, p, lead, sigma, None, relaxation, squares)
        if sampled[iteration]:
            for index in range(len(p)):
                p_row = st.row(s, p, index, dual_start)
                sum_row = st.row(s, p_sum, index, dual_start)
                for i in range(dual_count):
                    sum_row[i] += p_row[i]


@kernel
def _distance(s: Stencil, first: int, last: int, f: np.ndarray, u: np.ndarray, weights: np.ndarray | None) -> float:
    """Return ``sum(weights * |f - u|)``."""
    squares = stack_buffer(f, CHUNK)
    total = 0.0
    for start in range(first, last, CHUNK):
        count = min(CHUNK, last - start)
        st.clear(s, squares, count)
        for channel in range(s.channels):
            f_row = st.row(s, f, channel, start)
            u_row = st.row(s, u, channel, start)
            for i in range(count):
                residual = st.weighted(s, f_row[i] - u_row[i], weights, 0, start, i)
                squares[i] += residual * residual
        total += st.sum_of_roots(s, squares, count)
    return total


@kernel
def _measure(
    s: Stencil,
    first: int,
    last: int,
    slope: float,
    p_scale: float,
    ends: np.ndarray,
    f: np.ndarray,
    u: np.ndarray,
    p: np.ndarray,
    weights: np.ndarray | None,
) -> tuple[float, float]:
    """Return the variation of u, and the lower bound from ``p_scale * p``. `ends` holds the range of each channel."""
    squares = stack_buffer(f, CHUNK)
    variation = 0.0
    bound = 0.0
    for start in range(first, last, CHUNK):
        count = min(CHUNK, last - start)
        st.squared_gradient(s, start, count, u, squares)
        variation += st.sum_of_roots(s, squares, count)

        st.clear(s, squares, count)
        for channel in range(s.channels):
            p_rows = st.vector_rows(s, p, channel, start)
            for i in range(count):
                squares[i] += (p_scale * st.divergence(s, p_rows, i)) ** 2
        _shares_beyond(s, start, count, slope, weights, squares)
        shares = squares

        for channel in range(s.channels):
            f_row = st.row(s, f, channel, start)
            p_rows = st.vector_rows(s, p, channel, start)
            low = ends[channel, 0]
            high = ends[channel, 1]
            chunk_bound = st.zero(s)
            for i in range(count):
                pull = p_scale * st.divergence(s, p_rows, i)
                excess = shares[i] * pull
                pairing = pull * f_row[i]
                charge = st.at_least(excess * (high - f_row[i]), excess * (low - f_row[i]))
                chunk_bound -= pairing + charge
            bound += chunk_bound
    return variation, bound


class L1(PrimalDual):
    """The iteration, for data of deviation one."""

    coarse_tol_share = 1.0

    def __init__(self, grid: Grid, channels: int, dtype: DTypeLike, lam: float, power: float, slope: float) -> None:
        super().__init__(grid, channels, dtype)
        self.check_every = max(_LEAST_CHECK_EVERY, self.check_every)
        self.lam = lam
        self.power = power
        self.slope = slope
        self.tau = _STEP * min(grid.spacing)
        self.weights: np.ndarray | None = None
        self.done = 0
        self._best_bound = 0.0
        self._last_gap = 0.0
        # The sum of recent dual fields, and the slope that each was made for.
        self.p_sum = self.lattice.vector_field()
        self._sampled_slopes: list[float] = []

    def on_coarser(self, grid: Grid) -> Self | None:
        if self.slope * min(self.grid.spacing) > 1 / CASCADE_REACH:
            return None
        pixel_ratio = self.grid.size / grid.size
        lam = self.lam * pixel_ratio ** (self.power - 1)
        return type(self)(grid, self.lattice.channels, self.lattice.dtype, lam, self.power, self.slope)

    def hand_down(self, coarse: Self) -> None:
        super().hand_down(coarse)
        coarse.tau = self.tau * min(coarse.grid.spacing) / min(self.grid.spacing)
        if self.weights is not None:
            weights = restrict(self.lattice.view(self.weights), coarse.grid)
            coarse.weights = coarse.lattice.pack(weights)

    def start_from(self, other: Self) -> None:
        super().start_from(other)
        self.slope = other.slope

    def iterate(self, block: int) -> None:
        if self.power == 1:
            self._sweep(block)
            return
        part = min(block, _SLOPE_BLOCK)
        for _ in range(block // part):
            self._sweep(part)
            self._adjust_slope(part)

    def _sweep(self, block: int) -> None:
        real = self.lattice.real
        sigma = 1 / (self.tau * self.grid.gradient_norm_squared)
        sampled = (self.done + np.arange(1, block + 1)) % _SAMPLE_EVERY == 0
        fields = (self.f, self.u, self.lead, self.p, self.p_sum, self.weights)
        steps = (real(self.tau), real(sigma), real(self.slope), real(_OVER_RELAXATION))
        sweep(self.lattice, block, _iterate, *steps, sampled, *fields)
        self.done += block
        self._sampled_slopes += [self.slope] * int(sampled.sum())

    def _distance_to_data(self) -> float:
        return self.lattice.sum(_distance, self.f, self.u, self.weights)

    def _adjust_slope(self, iterations: int) -> None:
        """Move towards the fidelity's slope at u, with more damping where u is more sensitive to it."""
        distance = self._distance_to_data()
        wanted = self.power * self.lam * distance ** (self.power - 1)
        wanted = max(wanted, self.slope / _SLOPE_JUMP)
        jump = min(wanted / self.slope, _SLOPE_JUMP)

        pixel_travel = iterations * self.tau * self.slope
        answer = pixel_travel * (self.power - 1) * self.grid.size / max(distance, _TINY_DISTANCE)
        damping = min(answer, _FIRST_DAMPING + self.done / _DAMPING_PERIOD)
        pace = 1 / (1 + damping)
        self.slope = min(self.slope * jump**pace, 2 * steepest_slope(self.grid))

    @cached_property
    def _ends(self) -> np.ndarray:
        """The least and the largest value of each channel. Not to be read before the data are in place."""
        lines = self.data.reshape(len(self.data), -1)
        return np.stack([lines.min(axis=1), lines.max(axis=1)], axis=1)

    def _conjugate(self, slope: float) -> float:
        """Return the convex conjugate of ``lam * distance**power``, for a power above 1."""
        log_distance = math.log(slope / (self.power * self.lam)) / (self.power - 1)
        distance = math.exp(min(log_distance, _LARGEST_EXPONENT))
        return (1 - 1 / self.power) * slope * distance

    def _variation_and_bound(self) -> tuple[float, float]:
        """Return the variation of u, and the lower bound from the mean of recent dual fields."""
        samples = len(self._sampled_slopes)
        slope = sum(self._sampled_slopes) / samples if samples else self.slope
        # With no samples the sum is zero, and so is the bound.
        scale = (1 - _SHRINKAGE * self._last_gap) / max(samples, 1)
        real = self.lattice.real
        fields = (self.f, self.u, self.p_sum, self.weights)
        variation, bound = self.lattice.sum(_measure, real(slope), real(scale), self._ends, *fields)
        bound *= 1 - self.lattice.rounding * math.sqrt(1 + samples)
        if self.power != 1:
            bound -= self._conjugate(slope)
        return variation, bound

    def certify(self) -> Certificate:
        variation, bound = self._variation_and_bound()
        self._best_bound = max(self._best_bound, bound)

        spanned = len(self._sampled_slopes) * _SAMPLE_EVERY
        if spanned > 0 and spanned >= _WINDOW * self.done:
            self.p_sum[...] = 0
            self._sampled_slopes = []

        fidelity = self.lam * self._distance_to_data() ** self.power
        excess = variation + fidelity - self._best_bound
        certificate = Certificate({"tv": variation, "fidelity": fidelity}, excess)
        self._last_gap = certificate.gap
        return certificate


def samples_between(first: int, last: int) -> int:
    """Return how many of these iterations add their dual field to the sum."""
    return last // _SAMPLE_EVERY - first // _SAMPLE_EVERY


def steepest_slope(grid: Grid) -> float:
    """Return the largest ``|div p|``: from this slope on, the frame itself is a minimiser."""
    inverse_spacing = [1 / step for step in grid.active_spacing] or [1.0]
    return math.hypot(*inverse_spacing) + sum(inverse_spacing)


def _step_factor(scaled: np.ndarray) -> float:
    """Lengthen the step where a few structures lie on a flat ground, since the deviation understates their contrast."""
    mean_over_deviation = math.sqrt(len(scaled)) * float(abs(scaled).mean())
    return math.sqrt(_NORMAL_MEAN_OVER_DEVIATION / mean_over_deviation) if mean_over_deviation else 1.0


def solve_l1(
    frame: np.ndarray, grid: Grid, lam: float, power: float, control: Control, weights: np.ndarray | None = None
) -> L1Solution:
    """Return a minimiser, its certificate, and the lambda at which power 1 has the same minimiser."""
    scaling = Scaling.of(frame)
    lam *= scaling.unit ** (power - 1)
    # The first slope is that of the fidelity when every pixel is one deviation from f.
    slope = min(power * lam * grid.size ** (power - 1), steepest_slope(grid))
    if slope * grid.extent < _LEAST_SLOPE:
        raise ValueError("lambda is too small to take anything from this image: leave lambda0 automatic.")
    if power == 1 and slope == steepest_slope(grid):
        exact = Certificate({"tv": total_variation(frame, grid), "fidelity": 0.0}, excess=0.0)
        return L1Solution(frame.copy(), exact, lam)

    solver = L1(grid, len(frame), working_dtype(control.tol), lam, power, slope)
    scaling.apply(frame, solver.data)
    solver.tau *= _step_factor(solver.data)
    if weights is not None:
        solver.weights = solver.lattice.pack(weights)
    layer, certificate = solve_restored(solver, scaling, control)
    return L1Solution(layer, certificate, solver.slope)
