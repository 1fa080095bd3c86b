"""The PSF of a fluorescence microscope, by the vectorial integral of Richards and Wolf (1959).

The focus lies just under the coverslip, so there is no spherical aberration. The sample's refractive index sets the
angles of the rays, and how far the focus moves for a step of the stage. Lengths are in µm.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import j0, j1

_STOKES_RATIO = 0.93  # the wavelength of the excitation over that of the emission, for common dyes
_TWO_PHOTON_RATIO = 1.75  # the same with two photons: 920 nm for a dye that emits at 525
#: Where a PSF without haze is cut: in Airy radii of its longest wave, and in distances to its first dark plane.
_RINGS, _DEPTHS = 3, 2
_SAMPLES_A_RADIUS = 12
_MOST_SUBSAMPLES = 9
_STEEPEST = 0.97  # the sine of the steepest ray in the sample: steeper ones are mostly reflected


class Objective(NamedTuple):
    aperture: float
    #: Of the emitted light.
    wavelength: float
    #: Of the immersion.
    refractive_index: float
    #: "widefield", "confocal" or "two-photon".
    microscope: str
    #: None stands for that of the immersion.
    sample_index: float | None = None

    @property
    def medium(self) -> float:
        """The refractive index about the focus."""
        return self.sample_index or self.refractive_index

    @property
    def sine(self) -> float:
        """That of the steepest ray in the sample."""
        return min(self.aperture / self.medium, max(_STEEPEST, self.aperture / self.refractive_index))

    @property
    def airy_radius(self) -> float:
        return 0.61 * self.wavelength / (self.medium * self.sine)

    @property
    def focal_depth(self) -> float:
        """The distance along the axis from the focus to the first dark plane."""
        return self.wavelength / (self.medium * (1 - math.sqrt(1 - self.sine**2)))

    @property
    def focal_shift(self) -> float:
        """How far the focus moves in the sample, for a unit step of the stage, by the paraxial rule."""
        return self.medium / self.refractive_index

    def reach(self, depth: float) -> tuple[float, float]:
        """Return how far the PSF extends along the axis and across it, in a stack of this depth."""
        if self.microscope != "widefield":
            longer = _TWO_PHOTON_RATIO if self.microscope == "two-photon" else 1
            return longer * _DEPTHS * self.focal_depth / self.focal_shift, longer * _RINGS * self.airy_radius
        # Every plane holds the same light, within the cone of the steepest rays.
        cone = depth * self.focal_shift * math.tan(math.asin(self.sine))
        return depth, cone + 2 * _RINGS * self.airy_radius


def _intensity(objective: Objective, wavelength: float, depths: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Return that of unpolarised light about the focus, by depth and radius."""
    wavenumber, steepest = 2 * math.pi * objective.medium / wavelength, math.asin(objective.sine)
    turns = wavenumber * steepest * (depths.max() + radii.max()) / (2 * math.pi)
    count = 64 + round(4 * turns)
    angles = (np.arange(count) + 0.5) * steepest / count
    sines, cosines = np.sin(angles), np.cos(angles)
    across = wavenumber * np.outer(sines, radii)
    zeroth, first = j0(across), j1(across)
    second = np.divide(2 * first, across, out=np.ones_like(across), where=across > 0) - zeroth
    waves = np.sqrt(cosines) * sines * np.exp(1j * wavenumber * np.outer(depths, cosines))
    terms = [(1 + cosines, zeroth), (math.sqrt(2) * sines, first), (1 - cosines, second)]
    fields = [part @ bessel for weight, bessel in terms for part in (waves.real * weight, waves.imag * weight)]
    return np.sum(np.square(fields), axis=0)


def _through_pinhole(emission: np.ndarray, radii: np.ndarray, pinhole_radius: float) -> np.ndarray:
    """Return how much of the light of a point at each depth and radius passes the pinhole."""
    # The share of a ring about the point that lies within the pinhole.
    point, ring = radii[:, None], radii[None, :]
    cosines = (point**2 + ring**2 - pinhole_radius**2) / np.maximum(2 * point * ring, 1e-12)
    return emission @ (ring * np.arccos(np.clip(cosines, -1, 1))).T


@functools.lru_cache(maxsize=8)
def _by_depth_and_radius(objective: Objective, depths: tuple[float, ...], reach: float) -> np.ndarray:
    """Return the PSF at the radii that are `_SAMPLES_A_RADIUS` to an Airy radius."""
    step = objective.airy_radius / _SAMPLES_A_RADIUS
    radii = np.arange(0, reach + objective.airy_radius + step, step)

    def intensity(ratio: float) -> np.ndarray:
        return _intensity(objective, ratio * objective.wavelength, objective.focal_shift * np.array(depths), radii)

    if objective.microscope == "two-photon":
        return intensity(_TWO_PHOTON_RATIO) ** 2
    if objective.microscope == "confocal":
        return intensity(_STOKES_RATIO) * _through_pinhole(intensity(1), radii, objective.airy_radius)
    return intensity(1)


def optical_psf(objective: Objective, steps: Sequence[float], sides: Sequence[int], axial: int | None) -> np.ndarray:
    """Return the PSF for an image of these steps and sides, whose optical axis is number `axial`, if it has one."""
    lateral = [axis for axis in range(len(steps)) if axis != axial]
    depth_reach, reach = objective.reach(0 if axial is None else (sides[axial] - 1) * steps[axial])
    halves = [min(math.floor(reach / steps[axis]), sides[axis] - 1) for axis in lateral]
    planes = 1 if axial is None else min(math.floor(depth_reach / steps[axial] + 1e-9), sides[axial] - 1) + 1
    depths = tuple((np.arange(planes) * (0 if axial is None else steps[axial])).tolist())
    furthest = math.hypot(*((half + 1) * steps[axis] for half, axis in zip(halves, lateral, strict=True)))
    table = _by_depth_and_radius(objective, depths, min(reach, furthest))

    # A camera's pixel gathers all the light that falls on it.
    places = []
    for half, axis in zip(halves, lateral, strict=True):
        count = min(math.ceil(4 * steps[axis] / objective.airy_radius), _MOST_SUBSAMPLES) | 1
        places.append(steps[axis] * np.add.outer(np.arange(half + 1), (np.arange(count) + 0.5) / count - 0.5))
    radii = abs(places[0]) if len(places) == 1 else np.hypot(places[0][:, None, :, None], places[1][None, :, None, :])
    in_table = radii * _SAMPLES_A_RADIUS / objective.airy_radius
    within_a_pixel = tuple(range(len(places), radii.ndim))
    quadrants = np.array([np.interp(in_table, np.arange(len(row)), row, right=0).mean(within_a_pixel) for row in table])
    part = quadrants[0] if axial is None else np.moveaxis(quadrants, 0, axial)
    whole = np.pad(part, [(side - 1, 0) for side in part.shape], "reflect")
    return whole / whole.sum()
