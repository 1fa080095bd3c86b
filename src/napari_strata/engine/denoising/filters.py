"""The steps of the denoiser, for a channel whose noise has the variance 1, and the sizes that they work at."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..control import Control, Monitor, Solution
from ..grid import Grid
from ..numerics.sums import total_variation
from ..solvers.hessian import solve_hessian
from ..solvers.rof import solve_rof
from .groups import ridge_on_groups
from .wiener import THIN, fitted_sides, wiener

Correlations = Sequence[Sequence[float]]

_LEAST_TOL = 2e-5  # what float32 can certify
_TYPICAL_VARIATION = 3.0  # of a pixel: white noise of variance 1 has 1.8
_HESSIAN_LAMBDA = 1.8  # times that of TV: the two then smooth alike


class _Sizes(NamedTuple):
    """In pixels: across the slices, and within them."""

    window: tuple[int, int]
    #: How many windows cover a pixel, along each axis.
    overlap: int
    patch: tuple[int, int]
    search_radius: tuple[int, int]
    #: The noise's deviation as the Wiener filter takes it. A pilot from one slice has lost some of the signal.
    window_noise: float = 1.0


#: By the largest slice step that they suit.
_SIZES = {
    1.5: _Sizes(window=(8, 16), overlap=2, patch=(4, 4), search_radius=(2, 2)),
    3.0: _Sizes(window=(8, 16), overlap=2, patch=(2, 6), search_radius=(1, 4)),
    6.0: _Sizes(window=(4, 16), overlap=2, patch=(2, 6), search_radius=(1, 4)),
    math.inf: _Sizes(window=(1, 32), overlap=4, patch=(1, 6), search_radius=(0, 8), window_noise=0.8),
}


def _level(
    solve: Callable[[np.ndarray, Grid, float, Control], Solution],
    image: np.ndarray,
    grid: Grid,
    lam: float,
    control: Control,
) -> Solution:
    layer, certificate = solve(image[None], grid, lam, control)
    return Solution(layer[0], certificate)


@dataclass(frozen=True)
class Filters:
    """The weight of the levels' fidelity, the noise's correlation, and how alike neighbouring slices are."""

    lam: float
    correlations: Correlations
    #: The axis across the slices of a volume.
    slice_axis: int | None = None
    #: In pixels of a slice. It measures likeness, and need not be the true distance.
    slice_step: float = math.inf

    def _per_axis(self, across: float, within: float) -> list:
        return [across if axis == self.slice_axis else within for axis in range(len(self.correlations))]

    @property
    def _sizes(self) -> _Sizes:
        return next(sizes for largest_step, sizes in _SIZES.items() if self.slice_step <= largest_step)

    def levels(self, image: np.ndarray, control: Control) -> tuple[Solution, Solution]:
        """Solve one level of the TV ladder and one of the Hessian's."""
        grid = Grid(image.shape, tuple(self._per_axis(self.slice_step, 1.0)))
        # Strong edges add to the energy, which loosens what a relative gap says of the noise.
        variation = total_variation(image[None], grid) / grid.size
        tightened = control.tol * _TYPICAL_VARIATION / max(variation, _TYPICAL_VARIATION)
        control = replace(control, tol=max(tightened, _LEAST_TOL))
        lam = self.lam * (1 + 0.5 / self.slice_step**2)  # a third axis adds to the penalty
        curved = _level(solve_hessian, image, grid, _HESSIAN_LAMBDA * lam, control)
        return _level(solve_rof, image, grid, lam, control), curved

    def in_windows(self, image: np.ndarray, pilot: np.ndarray, monitor: Monitor) -> np.ndarray:
        sides = fitted_sides(self._per_axis(*self._sizes.window), image.shape)
        steps = [max(1, side // self._sizes.overlap) for side in sides]
        correlations = [np.array(lags) for lags in self.correlations]
        noise = self._sizes.window_noise
        return noise * wiener(image / noise, pilot / noise, sides, steps, correlations, monitor)

    def in_groups(self, image: np.ndarray, pilot: np.ndarray, monitor: Monitor) -> np.ndarray:
        if sum(size >= THIN for size in image.shape) < 2:
            return pilot
        sides = np.minimum(self._per_axis(*self._sizes.patch), image.shape).tolist()
        radii = self._per_axis(*self._sizes.search_radius)
        return ridge_on_groups(image, pilot, sides, radii, monitor)
