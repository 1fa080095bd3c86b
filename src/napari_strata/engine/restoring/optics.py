"""The PSF of a fluorescence microscope, from Richards and Wolf's integral as the `psf` library solves it."""

import functools
import math
from typing import NamedTuple

import numpy as np
import scipy.ndimage

_STOKES_RATIO = 0.93  # the wavelength of the excitation over that of the emission, for common dyes
_RINGS = {"widefield": 6, "confocal": 3}  # Airy radii that are kept about the focus
_DEPTHS = {"widefield": 4, "confocal": 2}  # the same along the axis, in distances to the first dark plane
_SAMPLES_A_RADIUS = 12
_MOST_SUBSAMPLES = 7


class Objective(NamedTuple):
    aperture: float
    #: Of the emitted light, in µm.
    wavelength: float
    refractive_index: float
    microscope: str

    @property
    def airy_radius(self) -> float:
        return 0.61 * self.wavelength / self.aperture

    @property
    def focal_depth(self) -> float:
        """The distance along the axis from the focus to the first dark plane."""
        return self.wavelength / (self.refractive_index - math.sqrt(self.refractive_index**2 - self.aperture**2))

    @property
    def reach(self) -> tuple[float, float]:
        """How far the PSF is kept along the axis, and across it."""
        return _DEPTHS[self.microscope] * self.focal_depth, _RINGS[self.microscope] * self.airy_radius


@functools.lru_cache(maxsize=8)
def _by_depth_and_radius(objective: Objective) -> np.ndarray:
    """Return the intensity out to the objective's `reach`. A confocal pinhole is one Airy unit wide."""
    import psf

    is_confocal = objective.microscope == "confocal"
    shape = _DEPTHS[objective.microscope] * _SAMPLES_A_RADIUS + 1, _RINGS[objective.microscope] * _SAMPLES_A_RADIUS + 1
    nanometres = 1e3 * objective.wavelength
    computed = psf.PSF(
        psf.ISOTROPIC | (psf.CONFOCAL if is_confocal else psf.EMISSION),
        shape=shape,
        dims=objective.reach,
        em_wavelen=nanometres,
        ex_wavelen=_STOKES_RATIO * nanometres,
        num_aperture=objective.aperture,
        refr_index=objective.refractive_index,
        pinhole_radius=objective.airy_radius if is_confocal else None,
    )
    return np.asarray(computed.data)


def _subsampled(step: float, reach: float, detail: float) -> np.ndarray:
    """Return, for each pixel about the centre, the places within it over which its light is averaged."""
    half = math.floor(reach / step)
    count = min(math.ceil(4 * step / detail), _MOST_SUBSAMPLES) | 1
    return step * np.add.outer(np.arange(-half, half + 1), (np.arange(count) + 0.5) / count - 0.5)


def optical_psf(objective: Objective, steps: tuple[float, ...]) -> np.ndarray:
    """Return the PSF on pixels of these steps in µm: those of Y and X, or of Z, Y and X."""
    table = _by_depth_and_radius(objective)
    depth_reach, reach = objective.reach
    y, x = (_subsampled(step, reach, objective.airy_radius) for step in steps[-2:])
    radii = np.hypot(y[:, None, :, None], x[None, :, None, :]) / reach * (table.shape[1] - 1)
    half_depth = math.floor(depth_reach / steps[0]) if len(steps) == 3 else 0
    planes = []
    for depth in abs(np.arange(-half_depth, half_depth + 1)) * steps[0] / depth_reach * (len(table) - 1):
        profile = scipy.ndimage.map_coordinates(table, np.broadcast_arrays(depth, np.arange(table.shape[1])), order=1)
        planes.append(np.interp(radii, np.arange(len(profile)), profile, right=0).mean(axis=(2, 3)))
    stack = np.array(planes if len(steps) == 3 else planes[0])
    return stack / stack.sum()
