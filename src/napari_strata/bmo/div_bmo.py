"""The texture norm of Le and Vese (2005): N times the sum of the BMO norms of the components of g."""

import numpy as np

from ..engine.control import Certificate, Control, Monitor
from ..engine.grid import Grid
from ..engine.numerics import poisson
from ..engine.solvers.texture import Textured, solve_textured
from ..engine.threads import parallel_map
from .cubes import as_volume, dyadic_family, largest_side, oscillations
from .dual import chain_overlap, dual_bound
from .search import Search
from .working_set import WorkingSet

_NEARLY = 0.7  # cubes join the working set at this share of the cap
_FLOOR = 0.01  # or of this share of the norm, while the cap is near zero

#: The axis of a component, the corner and the side of its worst cube, and the oscillation there.
Worst = tuple[int, tuple[int, ...], int, float]


class DivBmo(Textured):
    """The cubes are searched, and the energy is measured, once in `check_every` iterations."""

    check_every = 8
    penalty_range, penalty_ratio = (2.0, 0.2), 1.2

    def __init__(
        self, grid: Grid, scaled: np.ndarray, lam: float, weight: float, power: int, exact: bool, isotropic: bool
    ) -> None:
        super().__init__(grid, scaled, lam, weight)
        self.power, self.exact, self.isotropic = power, exact, isotropic
        self.shape = (1,) * (3 - grid.ndim) + grid.shape
        self.family = dyadic_family(self.shape)
        self.overlap = 0.5 if exact else chain_overlap(self.shape)
        self.sets = {
            axis: WorkingSet((len(scaled), *self.shape), scaled.dtype, axis + 3 - grid.ndim, power)
            for axis in range(grid.ndim)
            if grid.shape[axis] > 1
        }
        self.worst: list[Worst] = []
        self.count, self.monitor = 0, Monitor()

    def _volume(self, field: np.ndarray, axis: int) -> np.ndarray:
        return as_volume(field[:, axis], self.lattice.real)

    def _dual_bound(self, field: np.ndarray, axis: int) -> float:
        return dual_bound(self._volume(field, axis), self.sets[axis].axis, self.power, self.overlap) / self.grid.size

    def dual_norm(self, field: np.ndarray) -> float:
        return max(parallel_map(lambda axis: self._dual_bound(field, axis), list(self.sets)))

    def _survey(self, field: np.ndarray, axis: int) -> Worst:
        """Find a component's worst cube, and renew its working set."""
        volume, working = self._volume(field, axis), self.sets[axis]
        values = oscillations(volume, self.family, self.power)
        value, cube = float(values.max()), self.family[values.argmax()]
        wanted = [self.family[values > _NEARLY * max(working.cap, _FLOOR * value)]]
        if self.exact and value > 0:
            search = Search(volume, self.power, self.monitor)
            for cubes, upper, _ in search.bounded(
                range(2, largest_side(self.shape) + 1), lambda: max(working.cap, _FLOOR * value)
            ):
                wanted.append(_one_a_cell(cubes, upper, self.shape))
            value, cube = search.best(range(2, largest_side(self.shape) + 1), value, cube)
        working.renew(np.concatenate(wanted))
        return axis, tuple(cube[3 - self.grid.ndim : 3].tolist()), int(cube[3]), value

    def iterate(self) -> None:
        self.count += 1
        measuring, eta, bound = self.count % self.check_every == 0, self.eta, self.solve_linear()
        h, z = self.lattice.vector_view(self.h), self.lattice.vector_view(self.z)
        pushes = self.rescale * (z - h)
        pull = self.grid.gradient(self.lattice.view(self.q) / eta)
        g = h - pushes - pull
        if self.isotropic:
            g = -self.grid.gradient(poisson.potential(self.grid.divergence(g), self.grid))
            pull = h - pushes - g
        h[...] = g  # over-relaxation would never settle, since the proximal step is not exact
        z[...] = h + pushes
        if self.count == 1:
            parallel_map(lambda axis: self._survey(h, axis), list(self.sets))
        rescale = self.rho / self.next_rho

        def visit(axis: int) -> float:
            volume = self._volume(h, axis)
            cost = self.sets[axis].visit(volume, self.weight * self.grid.size / eta, rescale)
            h[:, axis] = volume.reshape(h[:, axis].shape)
            return cost / self.grid.size

        costs = dict(zip(self.sets, parallel_map(visit, list(self.sets)), strict=True))
        terms, overshoot = self.finish()
        if not measuring:
            return
        imbalance = pull + z - h
        if self.isotropic:
            self.lattice.view(self.v)[...] = texture = self.grid.divergence(g)
            terms["fidelity"] = self.lam * float(
                np.square(self.lattice.view(self.f - self.u) - texture).sum(dtype=float)
            )
        worst = parallel_map(lambda axis: self._survey(g if self.isotropic else h, axis), list(self.sets))
        strains = parallel_map(lambda axis: costs[axis] + self._dual_bound(imbalance, axis), list(self.sets))
        terms["texture"] = self.weight * self.grid.size * sum(value for *_, value in worst)
        if self.record(terms, bound(max(overshoot, eta * max(strains) / self.weight))):
            self.worst = worst

    def advance(self, iterations: int, monitor: Monitor) -> None:
        self.monitor = monitor
        super().advance(iterations, monitor)


def _one_a_cell(cubes: np.ndarray, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Of cubes that are much alike in size and place, keep the worst."""
    octave = np.log2(cubes[:, 3]).astype(int)
    cells = cubes[:, :3] >> np.maximum(octave - 1, 0)[:, None]
    keys = np.ravel_multi_index((np.rint(2 * np.log2(cubes[:, 3])).astype(int), *cells.T), (64, *shape))
    order = np.argsort(-values)
    return cubes[order[np.unique(keys[order], return_index=True)[1]]]


def solve_div_bmo(
    frame: np.ndarray, grid: Grid, lam: float, weight: float, power: int, exact: bool, isotropic: bool, control: Control
) -> tuple[np.ndarray, np.ndarray, Certificate, list[Worst]]:
    """Return the cartoon, the texture, their certificate, and the worst cube of each component of g."""
    layer, texture, certificate, solver = solve_textured(
        lambda scaled, lam: DivBmo(grid, scaled, lam, weight, power, exact, isotropic), frame, lam, control
    )
    unit = certificate.energy / (sum(solver.best.values()) or 1)
    return layer, texture, certificate, [(*where, value * unit) for *where, value in solver.worst]
