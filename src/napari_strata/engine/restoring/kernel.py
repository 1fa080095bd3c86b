"""A PSF on the axes of a grid, and what deconvolution needs to know of its shape."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

_HAZY = 0.3  # of the light of the middle plane, which the outer ones of a widefield PSF still have
_FEWEST_PLANES = 7
_FULL_WIDTH = math.sqrt(8 * math.log(2))  # at half the maximum of a Gaussian, in deviations


def line_through_the_peak(psf: np.ndarray, axis: int) -> np.ndarray:
    peak = np.unravel_index(psf.argmax(), psf.shape)
    return psf[tuple(slice(None) if other == axis else int(place) for other, place in enumerate(peak))]


@dataclass(frozen=True, eq=False)
class Kernel:
    psf: np.ndarray
    #: The optical axis of a widefield PSF, along which every plane holds the same light.
    haze_axis: int | None = None
    #: Whether it comes from the theory of a perfect lens, which no real one follows closely.
    is_ideal: bool = False
    #: Whether the ends of a stack are open along `haze_axis`, and no mirrors.
    is_open: bool = True

    @classmethod
    def of(cls, psf: np.ndarray) -> "Kernel":
        """Tell from the PSF whether it has haze."""

        def outer_light(axis: int) -> float:
            planes = psf.sum(axis=tuple(other for other in range(psf.ndim) if other != axis))
            eighth = len(planes) // 8
            return float(planes[[eighth, -1 - eighth]].mean() / planes.max()) if len(planes) >= _FEWEST_PLANES else 0

        axis = max(range(psf.ndim), key=outer_light)
        return cls(psf, axis if psf.ndim == 3 and outer_light(axis) > _HAZY else None)

    @cached_property
    def core_widths(self) -> np.ndarray:
        """The deviation, in pixels along each axis, of a Gaussian that is as wide at half the maximum."""
        lines = [line_through_the_peak(self.psf, axis) / self.psf.max() for axis in range(self.psf.ndim)]
        # Pixels about the half maximum count in part.
        return np.array([np.clip(2 * line - 0.5, 0, 1).sum() for line in lines]) / _FULL_WIDTH

    @property
    def widths(self) -> np.ndarray:
        """Its standard deviation along each axis, in pixels."""
        offsets = np.indices(self.psf.shape, sparse=True)
        moments = [np.sum(self.psf * (offsets[axis] - size // 2) ** 2) for axis, size in enumerate(self.psf.shape)]
        return np.sqrt(np.array(moments) / self.psf.sum())
