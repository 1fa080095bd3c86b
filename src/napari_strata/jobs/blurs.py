"""The PSF that the parameters of Deconvolve describe, on the grid of an image."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import engine
from ..core.layout import Layout
from ..core.psf import NANOMETRES, measured_kernel, psf_steps, resampled_psf

#: The refractive indices of air, water and oil, by the largest aperture that each is used for.
_USUAL_INDEX = {0.98: 1.0, 1.28: 1.333, np.inf: 1.515}
_FINEST_STEP = 1 / 60  # of the Airy radius
_WIDEST_WHOLE = 160  # pixels: a PSF that reaches no further to the side is taken whole
_MOST_REDUCED_VOXELS = 2**21
_LEAST_BLOCK = 6  # pixels


def bead_kernel(beads: np.ndarray, spacing: Any, layout: Layout, channel: int) -> Any:
    """`beads` is the picture of one, or a stack with one for each channel."""
    psf = engine.psf_from_bead(beads[channel] if is_one_a_channel(beads, layout) else beads)
    if spacing is not None:
        if np.size(spacing) != psf.ndim:
            raise ValueError(f"psf_spacing needs {psf.ndim} numbers, one for each axis of the PSF.")
        if steps := psf_steps(psf.shape, np.ravel(spacing).tolist(), "", layout, ""):
            psf = resampled_psf(psf, *steps)
    return engine.Kernel.of(measured_kernel(psf, layout))


def is_one_a_channel(beads: np.ndarray, layout: Layout) -> bool:
    return beads.ndim == len(layout.spatial_axes) + 1 and len(beads) > 1 and min(beads.shape[1:]) > 1


def usual_index(aperture: float) -> float:
    return next(index for largest, index in _USUAL_INDEX.items() if aperture <= largest)


class OpticsOnAGrid(NamedTuple):
    objective: Any
    #: In µm, and in pixels, along each axis of the grid.
    steps: Sequence[float]
    sides: Sequence[int]
    #: Which of them is the optical axis.
    axial: int | None

    @classmethod
    def of(cls, objective: Any, layout: Layout, unit: str | None, optical_axis: int | None) -> "OpticsOnAGrid":
        """`optical_axis` counts the spatial axes. By default it is the first of three."""
        steps = [layout.step(axis) * NANOMETRES[unit or "um"] / 1e3 for axis in layout.grid_axes]
        if len(steps) < 2 or (unit is None and set(steps) == {1}):
            raise ValueError("The optics need a plane or a volume with a voxel size. Give the spacing, or use sigma.")
        if min(steps) < _FINEST_STEP * objective.airy_radius:
            raise ValueError(f"A voxel of {min(steps):.3g} µm is far too fine for these optics. Check its unit.")
        if optical_axis is not None and optical_axis >= len(layout.spatial_axes):
            raise ValueError(f"optical_axis counts the spatial axes from 0, and there are {len(layout.spatial_axes)}.")
        along = None if optical_axis is None else layout.spatial_axes[optical_axis]
        if along not in layout.grid_axes:
            along = min(layout.grid_axes) if len(steps) == 3 else None
        return cls(objective, steps, layout.grid.shape, None if along is None else layout.grid_axes.index(along))

    @property
    def haze_axis(self) -> int | None:
        return self.axial if self.objective.microscope == "widefield" and len(self.steps) == 3 else None

    @property
    def block_sides(self) -> list[int] | None:
        """Those of the reduced copy that gives the far haze. None if the whole PSF is narrow enough."""
        if (axis := self.haze_axis) is None:
            return None
        _, reach = self.objective.reach(self.sides[axis] * self.steps[axis])
        lateral = [other for other in range(3) if other != axis]
        if max(min(reach / self.steps[other], self.sides[other]) for other in lateral) <= _WIDEST_WHOLE:
            return None
        side = max(_LEAST_BLOCK, math.ceil(math.sqrt(math.prod(self.sides) / _MOST_REDUCED_VOXELS)))
        return [side if other in lateral else 1 for other in range(3)]

    def in_blocks(self, sides: Sequence[int]) -> "OpticsOnAGrid":
        counts = [math.ceil(count / side) for count, side in zip(self.sides, sides, strict=True)]
        return self._replace(steps=np.multiply(self.steps, sides).tolist(), sides=counts)

    def whole(self) -> Any:
        sides = list(self.sides)
        if self.haze_axis is not None:
            sides[self.haze_axis] += engine.planes_beyond(sides[self.haze_axis])
        psf = engine.optical_psf(self.objective, self.steps, sides, self.axial)
        return engine.Kernel(psf, self.haze_axis, is_ideal=True)

    def kernel(self) -> Any:
        """Return the whole PSF, or its near part if there is far haze."""
        if (blocks := self.block_sides) is None or (axis := self.haze_axis) is None:
            return self.whole()
        radii = [engine.NEAR_RADIUS * side for side in blocks]
        sides = [self.sides[other] if other == axis else min(radii[other] + 1, self.sides[other]) for other in range(3)]
        psf = self._replace(sides=sides).whole().psf
        return engine.Kernel(psf * engine.near_share(psf.shape, axis, radii), axis, is_ideal=True)
