"""The out-of-focus light from far to the side in a wide stack.

A widefield PSF is a cone as wide as the stack is deep, and no tile has room for that. But its outskirts are smooth.
So a reduced copy of the whole stack is deconvolved first, and tells how much of their light falls on each place.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..control import Monitor, Stage
from ..grid import Grid
from ..numerics.resizing import enlarged
from .kernel import Kernel
from .richardson_lucy import Scene

#: The radius of the near part of the PSF, in pixels of the reduced copy. It fades out over the outer half.
NEAR_RADIUS = 6
_ITERATIONS = 40


def near_share(shape: Sequence[int], haze_axis: int, radii: Sequence[float]) -> np.ndarray:
    """Return the share of each voxel of a PSF that is near. `radii` are in pixels, along each axis."""
    offsets = np.indices(shape, sparse=True)
    squares = [((offsets[axis] - size // 2) / radii[axis]) ** 2 for axis, size in enumerate(shape) if axis != haze_axis]
    return np.sin(np.pi * np.clip(1 - np.sqrt(sum(squares, np.zeros(1))), 0, 0.5)) ** 2


@dataclass(frozen=True, eq=False)
class FarHaze:
    """In the units of the image, for each block of the channel."""

    light: np.ndarray
    block_sides: Sequence[int]
    #: Multiplies the sources that a near PSF of sum 1 gives, so that they add up to the light of the stack.
    gain: float

    @classmethod
    def of(cls, light: np.ndarray, grid: Grid, kernel: Kernel, sides: Sequence[int], monitor: Monitor) -> "FarHaze":
        """`light` is the reduced copy less its baseline, and `kernel` the whole PSF on its voxels."""
        assert kernel.haze_axis is not None
        unit = float(np.nanmean(light)) if np.isfinite(light).any() else 0.0
        if not unit:
            return cls(np.zeros(light.shape, np.float32), sides, 1.0)
        scene = Scene(light / unit, grid, kernel)
        estimate = scene.after(_ITERATIONS, Stage(monitor, 0, 0))
        near = kernel.psf * near_share(kernel.psf.shape, kernel.haze_axis, [NEAR_RADIUS] * grid.ndim)
        far = np.maximum(scene.seen(estimate) - scene.seen_through(near, estimate), 0)
        sources = near.sum() / kernel.psf.sum() * scene.sharp(estimate).mean(where=np.isfinite(light), dtype=float)
        return cls((unit * far).astype(np.float32), sides, float(1 / sources))

    def on(self, box: Sequence[slice]) -> np.ndarray:
        return np.maximum(enlarged(self.light, self.block_sides, box), 0)
