"""The (BV, L2) hierarchy through a blur."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import engine
from ..core.parameters import parameter
from ..engine.control import Control
from ..engine.grid import channel_means
from .base import Geometry, Model, Step, Task
from .bvl2 import coarsest_lambda

_FAINTEST_GAIN = 0.07  # a layer that the blur all but erases is guesswork


def resampled_psf(psf: np.ndarray, spacing: Sequence[float], new_spacing: Sequence[float]) -> np.ndarray:
    """Put a PSF on voxels of another size, about its central voxel. Each gets the light that falls on it."""
    from scipy.interpolate import PchipInterpolator

    psf = np.asarray(psf, float)
    for axis, (step, new_step) in enumerate(zip(spacing, new_spacing, strict=True)):
        count = psf.shape[axis]
        if count == 1 or np.isclose(step, new_step, rtol=1e-4, atol=0):
            continue
        borders = (np.arange(count + 1) - count // 2 - 0.5) * step / new_step
        half = int(np.ceil(-borders[0] - 0.5))
        light = PchipInterpolator(borders, np.insert(np.cumsum(psf, axis, dtype=float), 0, 0, axis), axis)
        psf = np.diff(light(np.clip(np.arange(-half, half + 2) - 0.5, borders[0], borders[-1])), axis=axis)
    return psf


@dataclass(frozen=True, eq=False)
class Deblur(Model):
    """Layers of the sharp image, from a blurred one.

    Level j minimises ``TV(u) + lambda_j * sum(|r - K u|**2)`` and passes on ``r - K u``, where K is
    ``scipy.ndimage.convolve(u, psf / psf.sum(), mode="reflect")``. Give `sigma`, in pixels, or `psf`,
    on the image's voxels and with its spatial axes. With neither, sigma is 1.

    References
    ----------
    Tadmor, Nezzar and Vese (2004), section 5.1.
    """

    name = "deblur"
    title = "Deblur (BV, L² through a PSF)"
    summary = "Builds a sharp image from coarse to fine. Stop the slider before the noise comes in."
    workspace = (28, 34)
    blurs = True

    sigma: Any = parameter(
        "widths", None, "Blur width σ",
        "The standard deviation of a Gaussian blur: one value, or one per axis. It is the full width at "
        "half maximum divided by 2.355.",
        at_least=0, unset="1 pixel",
    )  # fmt: skip
    psf: Any = parameter(
        "array", None, "Measured PSF", "An image of a point, centred, to use in place of a Gaussian.", unset="none"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sigma is not None and self.psf is not None:
            raise ValueError("A blur is either Gaussian or measured: give sigma or psf, not both.")

    def check(self, geometry: Geometry) -> None:
        self._kernel(geometry)

    def _per_grid_axis(self, what: str, count: int, geometry: Geometry) -> list[int]:
        """Match the grid's axes to those of a PSF, which may leave out the image's axes of length 1."""
        if count == geometry.spatial_ndim:
            return list(geometry.axes)
        if count == len(geometry.axes):
            return [sorted(geometry.axes).index(axis) for axis in geometry.axes]
        raise ValueError(
            f"{what}, but the image has {geometry.spatial_ndim} spatial axes. "
            "They must match, in number and in order; channel and batch axes do not count."
        )

    def _kernel(self, geometry: Geometry) -> np.ndarray:
        if self.psf is not None:
            psf = self.psf if self.psf.ndim <= geometry.spatial_ndim else self.psf.squeeze()
            order = self._per_grid_axis(f"The PSF has {self.psf.ndim} axes", psf.ndim, geometry)
            psf = np.einsum(psf, range(psf.ndim), order)
        else:
            sigmas = [1.0 if self.sigma is None else self.sigma] * len(geometry.axes)
            if isinstance(self.sigma, tuple):
                order = self._per_grid_axis(f"sigma has {len(self.sigma)} values", len(self.sigma), geometry)
                sigmas = [self.sigma[axis] for axis in order]
            psf = engine.gaussian(sigmas, geometry.grid.shape[: len(sigmas)])
        return psf[:, None] if psf.ndim == 1 else psf

    def blur(self, geometry: Geometry) -> "engine.Blur":
        return engine.Blur(self._kernel(geometry), geometry.grid)

    def first_lambda(self, frame: np.ndarray, geometry: Geometry, control: Control) -> float:
        centred = frame - channel_means(frame).astype(frame.dtype)
        return coarsest_lambda(self.blur(geometry).adjoint(centred), geometry.grid, control)

    def observed(self, frame: np.ndarray, geometry: Geometry) -> np.ndarray:
        holes, frame = ~np.isfinite(frame), frame.copy()
        engine.fill_holes(frame, geometry.grid)
        return np.where(holes, np.nan, self.blur(geometry).apply(frame))

    def step(self, task: Task) -> Step:
        return self.weighted_step(task, None)

    def weighted_step(self, task: Task, costs: np.ndarray | None) -> Step:
        blur = self.blur(task.geometry)
        layer, certificate = engine.solve_deblur(task.remainder, blur, task.lam, task.control, costs)
        if task.holes is not None:  # the result cannot keep the layer there, so nothing may depend on it
            layer[task.holes] = np.nan
            engine.fill_holes(layer, task.grid)
        seen = blur.apply(layer)
        seen_sum = engine.variance_sum(seen)
        last = 0 < seen_sum < _FAINTEST_GAIN**2 * engine.variance_sum(layer)
        return Step(layer, task.remainder - seen, certificate, certificate.terms["tv"] / task.lam + seen_sum, last=last)
