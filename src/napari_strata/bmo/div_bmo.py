"""The texture norm of Le and Vese (2005): N times the sum of the BMO norms of the components of g."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from ..engine.control import Certificate, Control, Monitor
from ..engine.grid import Grid
from ..engine.numerics import poisson
from ..engine.numerics.scaling import scaled_copy
from ..engine.solvers.splitting import PenaltyRange
from ..engine.solvers.texture import Textured, solve_textured
from ..engine.threads import parallel_map
from .cubes import CORNER, SIDE, as_volume, dyadic_family, largest_side, oscillations
from .dual import chain_overlap, dual_bound
from .search import Search
from .working_set import WorkingSet

Result = TypeVar("Result")

_NEARLY = 0.85  # cubes join the working set at this share of the cap
_FLOOR = 0.01  # or of this share of the norm, while the cap is near zero
_EXACT_OVERLAP = 0.5  # with all cubes to choose from, a chain can overlap by halves
_HALF_OCTAVES = 64  # more than any side spans


@dataclass(frozen=True, kw_only=True)
class BmoTextureNorm:
    """Which BMO norm prices g, and which fields g may be."""

    #: 1 for the mean absolute deviation, 2 for the standard deviation.
    power: int
    #: Whether all cubes count, or the dyadic ones only.
    exact: bool
    #: Whether g must be a gradient.
    isotropic: bool


class WorstCube(NamedTuple):
    """The cube on which the component of g along an axis oscillates most, and that oscillation."""

    axis: int
    corner: tuple[int, ...]
    side: int
    value: float


class DivBmoSolution(NamedTuple):
    """The cartoon u, the texture ``v = div g``, and the worst cube of each component of g."""

    layer: np.ndarray
    texture: np.ndarray
    certificate: Certificate
    worst_cubes: list[WorstCube]


class DivBmo(Textured):
    """The cubes are searched, and the energy is measured, once in `check_every` iterations."""

    check_every = 8
    penalty_range = PenaltyRange(first=2.0, last=0.2)
    penalty_ratio = 1.2

    def __init__(self, grid: Grid, scaled: np.ndarray, lam: float, weight: float, norm: BmoTextureNorm) -> None:
        super().__init__(grid, scaled, lam, weight)
        self.norm = norm
        # Cubes always have three axes: a plane gets a first one of length 1.
        self.added_axes = 3 - grid.ndim
        self.shape = (1,) * self.added_axes + grid.shape
        self.family = dyadic_family(self.shape)
        self.overlap = _EXACT_OVERLAP if norm.exact else chain_overlap(self.shape)
        volume_shape = (len(scaled), *self.shape)
        self.working_sets = {
            axis: WorkingSet(volume_shape, scaled.dtype, axis + self.added_axes, norm.power)
            for axis in range(grid.ndim)
            if grid.shape[axis] > 1
        }
        self.worst_cubes: list[WorstCube] = []
        self.iterations = 0
        self.monitor = Monitor()

    def _each_component(self, function: Callable[[int], Result]) -> list[Result]:
        """Call a function with the axis of each component of g, side by side."""
        return parallel_map(function, list(self.working_sets))

    def _volume(self, field: np.ndarray, axis: int) -> np.ndarray:
        return as_volume(field[:, axis], self.lattice.real)

    def _dual_bounds(self, field: np.ndarray) -> list[float]:
        """Bound from above the dual norm of each component."""

        def bound(axis: int) -> float:
            volume = self._volume(field, axis)
            return dual_bound(volume, axis + self.added_axes, self.norm.power, self.overlap) / self.grid.size

        return self._each_component(bound)

    def dual_norm(self, field: np.ndarray) -> float:
        return max(self._dual_bounds(field))

    def _survey(self, field: np.ndarray) -> list[WorstCube]:
        """Find the worst cube of each component, and renew the working sets."""
        return self._each_component(lambda axis: self._survey_component(field, axis))

    def _survey_component(self, field: np.ndarray, axis: int) -> WorstCube:
        volume = self._volume(field, axis)
        working_set = self.working_sets[axis]
        values = oscillations(volume, self.family, self.norm.power)
        value = float(values.max())
        cube = self.family[values.argmax()]
        floor = max(working_set.cap, _FLOOR * value)
        wanted = [self.family[values > _NEARLY * floor]]

        if self.norm.exact and value > 0:
            search = Search(volume, self.norm.power, self.monitor)
            sides = range(2, largest_side(self.shape) + 1)
            for batch in search.bounded(sides, lambda: floor):
                wanted.append(_one_a_cell(batch.cubes, batch.upper, self.shape))
            value, cube = search.best(sides, value, cube)

        working_set.renew(np.concatenate(wanted))
        corner = cube[CORNER][self.added_axes :]
        return WorstCube(axis, tuple(corner.tolist()), int(cube[SIDE]), value)

    def _proximal_step(self, h: np.ndarray) -> list[float]:
        """Visit the working sets, which moves h in place. Return what the pushes of each cost, per pixel."""
        budget = self.weight * self.grid.size / self.eta
        rescale = self.rho / self.next_rho

        def visit(axis: int) -> float:
            volume = self._volume(h, axis)
            cost = self.working_sets[axis].visit(volume, budget, rescale)
            h[:, axis] = volume.reshape(h[:, axis].shape)
            return cost / self.grid.size

        return self._each_component(visit)

    def _nearest_gradient(self, field: np.ndarray) -> np.ndarray:
        return -self.grid.gradient(poisson.potential(self.grid.divergence(field), self.grid))

    def _take_texture_from(self, g: np.ndarray) -> float:
        """Set v to ``div g``, in place of ``div h``. Return the fidelity with it."""
        texture = self.grid.divergence(g)
        self.lattice.view(self.v)[...] = texture
        misfit = np.square(self.lattice.view(self.f - self.u) - texture).sum(dtype=float)
        return self.lam * float(misfit)

    def iterate(self) -> None:
        self.iterations += 1
        eta = self.eta  # `finish` goes on to the next
        dual_sums = self.solve_linear()

        h = self.lattice.vector_view(self.h)
        z = self.lattice.vector_view(self.z)
        pushes = self.rescale * (z - h)
        pull = self.grid.gradient(self.lattice.view(self.q) / eta)
        g = h - pushes - pull
        if self.norm.isotropic:
            g = self._nearest_gradient(g)
            pull = h - pushes - g
        h[...] = g  # over-relaxation would never settle, since the proximal step is not exact
        z[...] = h + pushes

        if self.iterations == 1:
            self._survey(h)
        push_costs = self._proximal_step(h)
        terms, overshoot = self.finish()
        if self.iterations % self.check_every != 0:
            return

        if self.norm.isotropic:  # h is not quite a gradient, so g is the field to measure
            terms["fidelity"] = self._take_texture_from(g)
            worst_cubes = self._survey(g)
        else:
            worst_cubes = self._survey(h)
        terms["texture"] = self.weight * self.grid.size * sum(cube.value for cube in worst_cubes)

        # The cubes' multipliers (pushes) cancel most of the dual field, at a known cost. H1 atoms bound the rest.
        imbalances = self._dual_bounds(pull + z - h)
        dual_norm = max(cost + imbalance for cost, imbalance in zip(push_costs, imbalances, strict=True))
        overshoot = max(overshoot, eta * dual_norm / self.weight)
        is_best = self.record(terms, dual_sums.best_bound(overshoot))
        if is_best:
            self.worst_cubes = worst_cubes

    def advance(self, iterations: int, monitor: Monitor) -> None:
        self.monitor = monitor
        super().advance(iterations, monitor)


def _one_a_cell(cubes: np.ndarray, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Of cubes that are much alike in size and place, keep the one that oscillates most."""
    log_sides = np.log2(cubes[:, SIDE])
    half_octaves = np.rint(2 * log_sides).astype(int)
    # A cell is a power of two wide, and at most half as wide as its cubes.
    log_cell_widths = np.maximum(log_sides.astype(int) - 1, 0)
    cells = cubes[:, CORNER] >> log_cell_widths[:, None]
    keys = np.ravel_multi_index((half_octaves, *cells.T), (_HALF_OCTAVES, *shape))

    worst_first = np.argsort(-values)
    _, first_of_each_key = np.unique(keys[worst_first], return_index=True)
    return cubes[worst_first[first_of_each_key]]


def solve_div_bmo(
    frame: np.ndarray, grid: Grid, lam: float, control: Control, *, weight: float, norm: BmoTextureNorm
) -> DivBmoSolution:
    """Return the cartoon, the texture, their certificate, and the worst cube of each component of g."""
    scaled, scaling = scaled_copy(frame, control.tol)
    solver = DivBmo(grid, scaled, scaling.checked(lam), weight, norm)
    del scaled
    solution = solve_textured(solver, scaling, control)

    unit = solution.certificate.energy / (solver.best_energy or 1)
    worst_cubes = [cube._replace(value=cube.value * unit) for cube in solver.worst_cubes]
    return DivBmoSolution(solution.layer, solution.texture, solution.certificate, worst_cubes)
