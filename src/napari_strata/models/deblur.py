"""The (BV, L2) hierarchy through a blur."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import engine
from ..core.layout import Layout
from ..core.parameters import parameter
from ..core.psf import gaussian_kernel, measured_kernel, sigma_parameter
from ..engine.control import Control
from ..engine.grid import channel_means
from .base import Model, Step, Task
from .bvl2 import coarsest_lambda

#: A layer that the blur weakens to under this share of what it leaves of a point is ringing.
_FAINTEST_GAIN = 0.7


@dataclass(frozen=True, eq=False)
class Deblur(Model):
    """Layers of the sharp image, from a blurred one.

    Level j minimises ``TV(u) + lambda_j * sum(|r - K u|**2)`` and passes on ``r - K u``, where K is
    ``scipy.ndimage.convolve(u, psf / psf.sum(), mode="reflect")``. Give `sigma`, in pixels, or `psf`,
    on the image's voxels and with its spatial axes. With neither, sigma is 1.
    A pixel without a value has no fidelity. Hot pixels, which no blur can make, stay in the residual.

    References
    ----------
    Tadmor, Nezzar and Vese (2004), section 5.1.

    Examples
    --------
    >>> import numpy as np, napari_strata as ns
    >>> from scipy.ndimage import gaussian_filter
    >>> step = np.repeat([0.0, 100.0], 16) * np.ones((8, 1))
    >>> blurred = gaussian_filter(step, 2)
    >>> sharp = ns.decompose(blurred, ns.Deblur(sigma=2), levels=8).cumulative[-1]
    >>> bool(np.diff(sharp).max() > 3 * np.diff(blurred).max())
    True
    """

    name = "deblur"
    title = "Deblur (BV, L² through a PSF)"
    summary = "Builds a sharp image from coarse to fine. Stop the slider before the noise comes in."
    workspace = (28, 34)
    blurs = True
    cuts_hot_pixels = True

    sigma: Any = sigma_parameter("Blur width σ", unset="1 pixel")
    psf: Any = parameter(
        "array", None, "Measured PSF", "An image of a point, centred, to use in place of a Gaussian.", unset="none"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sigma is not None and self.psf is not None:
            raise ValueError("A blur is either Gaussian or measured: give sigma or psf, not both.")

    def check(self, layout: Layout) -> None:
        self.kernel(layout)

    def kernel(self, layout: Layout) -> np.ndarray:
        if self.psf is not None:
            return measured_kernel(self.psf, layout)
        return gaussian_kernel(1.0 if self.sigma is None else self.sigma, layout)

    def blur(self, layout: Layout) -> "engine.Blur":
        return engine.Blur(self.kernel(layout), layout.grid)

    def first_lambda(self, frame: np.ndarray, layout: Layout, control: Control) -> float:
        centred = frame - channel_means(frame).astype(frame.dtype)
        return coarsest_lambda(self.blur(layout).adjoint(centred), layout.grid, control)

    def observed(self, frame: np.ndarray, layout: Layout) -> np.ndarray:
        holes = ~np.isfinite(frame)
        frame = frame.copy()
        engine.fill_holes(frame, layout.grid)
        return np.where(holes, np.nan, self.blur(layout).apply(frame))

    def step(self, task: Task) -> Step:
        return (
            self.sharpen(task) if task.holes is None or not task.holes.any() else self._beside_holes(task, task.holes)
        )

    def sharpen(self, task: Task) -> Step:
        return self.weighted_step(task, costs=None)

    def _beside_holes(self, task: Task, holes: np.ndarray) -> Step:
        """The layers go on into the holes, but a result keeps NaN there, and takes the nearest value when it blurs.

        The remainder is what that leaves. In its holes it carries by how much the layers differ from the nearest value.
        """
        blur = self.blur(task.layout)

        def filled(frame: np.ndarray) -> np.ndarray:
            frame = np.where(holes, np.nan, frame)
            engine.fill_holes(frame, task.grid)
            return frame

        difference = np.where(holes, task.remainder, 0) if task.level else np.zeros_like(task.remainder)
        step = self.sharpen(replace(task, remainder=filled(task.remainder - blur.apply(difference))))
        layer = filled(step.layer)
        remainder = np.where(holes, difference + step.layer - layer, task.remainder - blur.apply(layer))
        return replace(
            step, layer=layer, remainder=remainder, misfit=np.where(holes, 0, step.remainder), accounted=np.nan
        )

    def weighted_step(self, task: Task, costs: np.ndarray | None) -> Step:
        blur = self.blur(task.layout)
        holes = task.holes if task.holes is not None and task.holes.any() else None
        layer, certificate = engine.solve_deblur(task.remainder, blur, task.lam, task.control, costs, holes)
        seen = blur.apply(layer)
        seen_sum = engine.variance_sum(seen)
        power_of_a_point = float(np.sum(blur.psf**2))
        last = 0 < seen_sum < _FAINTEST_GAIN**2 * power_of_a_point * engine.variance_sum(layer)
        accounted = certificate.terms["tv"] / task.lam + seen_sum
        return Step(layer, task.remainder - seen, certificate, accounted, last=last)
