"""The whole denoiser: a generalised Anscombe transform, four filters, and their blend of least SURE."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..analysis.noise.estimate import estimate_noise
from ..analysis.noise.model import NoiseModel
from ..analysis.noise.patches import finest_plane, plane_from_the_end
from ..analysis.noise.placement import Box, Placement
from ..control import Control, Monitor
from ..grid import Grid
from ..numerics.resizing import padded_for_transforms
from .choosing import Recipe, choose_recipe
from .filters import Filters
from .mosaic import mosaic_of
from .scale import NoiseScale, Stabilised
from .sure import MonteCarloSure

_TOL = 3e-2  # the levels are only a pilot, and solving them better gains nothing
_MOST_ITERATIONS = 2000
_FIRST_LAMBDA = 0.65  # where the search starts, for white noise of variance 1


class Denoised(NamedTuple):
    values: np.ndarray
    #: Whether both levels reached their gap.
    converged: bool = True


class Cleaned(NamedTuple):
    """An image in its own units."""

    values: np.ndarray
    converged: bool = True
    #: The sum of the squares of what was taken for noise, and the number of pixels that have noise.
    removed: tuple[float, int] = (0.0, 0)


def _control(monitor: Monitor) -> Control:
    return Control(_TOL, _MOST_ITERATIONS, monitor).relayed(energies=False, sketches=False)


def _first_filters(noise: NoiseModel, grid: Grid) -> Filters:
    # Correlated noise is stronger at the scales that the levels smooth.
    lam = _FIRST_LAMBDA * noise.finest_share**0.3
    if grid.ndim == 2:
        return Filters(lam, noise.correlations)
    (slice_axis,) = set(range(3)) - set(finest_plane(grid))
    return Filters(lam, noise.correlations, slice_axis, grid.spacing[slice_axis])


def best_recipe(sure: MonteCarloSure, noise: NoiseModel, grid: Grid, monitor: Monitor) -> Recipe:
    return choose_recipe(sure, _first_filters(noise, grid), _control(monitor))


def filtered(recipe: Recipe, image: np.ndarray, monitor: Monitor) -> Denoised:
    """Denoise an image whose noise has the variance 1."""
    (filters, tv_share, weights), control = recipe, _control(monitor)
    inside = tuple(map(slice, image.shape))
    flat, curved = filters.levels(padded_for_transforms(image), control)
    control.monitor.reached(0.5)
    result = weights.tv * flat.layer[inside] + weights.hessian * curved.layer[inside]
    if weights.windows or weights.groups:
        pilot = tv_share * flat.layer[inside] + (1 - tv_share) * curved.layer[inside]
        pilot = filters.in_windows(image, pilot, control.monitor)
        result += weights.windows * pilot
        control.monitor.reached(0.7)
        if weights.groups:
            result += weights.groups * filters.in_groups(image, pilot, control.monitor)
    iterations = max(flat.certificate.iterations, curved.certificate.iterations)
    return Denoised(result, converged=iterations < control.max_iterations)


def finished(
    estimate: Denoised, stabilised: Stabilised, image: np.ndarray, scale: NoiseScale, factors: np.ndarray
) -> Cleaned:
    """Take an estimate back to the units of the image."""
    result = scale.backward(estimate.values, stabilised, image)
    squares = float(np.sum(np.square(result - image, dtype=float), where=stabilised.live))
    scale.remove_floor(result, stabilised.live, factors)
    return Cleaned(result, estimate.converged, (squares, int(np.count_nonzero(stabilised.live))))


@dataclass(frozen=True, eq=False)
class Denoiser:
    """Fitted to one channel, it treats every part of that channel alike."""

    noise: NoiseModel
    #: Both None if there is no noise.
    scale: NoiseScale | None = None
    recipe: Recipe | None = None

    @classmethod
    def fitted(cls, channel: np.ndarray, grid: Grid, monitor: Monitor) -> "Denoiser":
        """Take the noise to depend on the brightness alone."""
        return cls.for_noise(estimate_noise(channel, grid), channel, Placement.whole(grid), monitor)

    @classmethod
    def for_noise(
        cls, noise: NoiseModel, sample: np.ndarray, placement: Placement, monitor: Monitor, *, rician: bool = False
    ) -> "Denoiser":
        if not noise.rms:
            return cls(noise)
        grid = replace(placement.grid, shape=sample.shape)
        scale = NoiseScale.of(noise, sample, plane_from_the_end(grid), rician=rician)
        factors = 1.0 if noise.map is None else placement.gathered(scale.factors_on)
        mosaic = mosaic_of(*scale.forward(sample, grid, factors)[:2])
        emphasis = mosaic.live * scale.emphasis(mosaic.values)
        sure = MonteCarloSure(mosaic.values, mosaic.live, emphasis, noise.correlations)
        return cls(noise, scale, best_recipe(sure, noise, grid, monitor))

    def without_patch_groups(self) -> "Denoiser":
        """Leave out the non-local filter. It takes half the time, and gains little if a sieve follows."""
        if self.recipe is None:
            return self
        weights = self.recipe.weights
        local = weights._replace(windows=weights.windows + weights.groups, groups=0.0)
        return replace(self, recipe=self.recipe._replace(weights=local))

    def apply(
        self, piece: np.ndarray, grid: Grid, monitor: Monitor, strength: float = 1.0, box: Box | None = None
    ) -> Cleaned:
        """Denoise as if the noise were `strength` times as strong. `box` is where a piece lies in its channel."""
        if self.scale is None or self.recipe is None or not strength:
            return Cleaned(piece.copy())
        factors = self.scale.factors_on(box or Placement.whole(grid).boxes[0])
        stabilised = self.scale.forward(piece, grid, strength * factors)
        if not stabilised.live.any():
            return Cleaned(piece.copy())
        return finished(filtered(self.recipe, stabilised.values, monitor), stabilised, piece, self.scale, factors)
