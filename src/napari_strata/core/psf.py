"""Fitting a measured PSF to the voxels of an image."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .layout import Layout

_NANOMETRES = {"nm": 1.0, "um": 1e3, "µm": 1e3, "mm": 1e6, "cm": 1e7, "m": 1e9}


class PsfSteps(NamedTuple):
    """The arguments of `resampled_psf`: in one unit, and for each axis of the PSF."""

    own: list[float]
    wanted: list[float]


def psf_steps(
    shape: Sequence[int], steps: Sequence[float], unit: str, layout: Layout, image_unit: str
) -> PsfSteps | None:
    """Return the PSF's steps and the image's.

    Returns None where the PSF is to be taken as it is: it or the image has no voxel size, or the axes differ.
    """
    psf_is_uncalibrated = unit == "px" and set(steps) == {1}
    only_psf_has_a_unit = image_unit == "px" and unit != "px"
    if psf_is_uncalibrated or only_psf_has_a_unit:
        return None
    spatial_count = len(layout.spatial_axes)
    psf_axes = [axis for axis, size in enumerate(shape) if size > 1 or len(shape) == spatial_count]
    image_axes = layout.spatial_axes if len(psf_axes) == spatial_count else sorted(layout.grid_axes)
    if len(psf_axes) != len(image_axes):
        return None
    convertible = unit in _NANOMETRES and image_unit in _NANOMETRES
    factor = _NANOMETRES[unit] / _NANOMETRES[image_unit] if convertible else 1.0
    own = [step * factor for step in steps]
    image_steps = dict(zip(psf_axes, map(layout.step, image_axes), strict=True))
    return PsfSteps(own, [image_steps.get(axis, step) for axis, step in enumerate(own)])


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
        new_borders = np.clip(np.arange(-half, half + 2) - 0.5, borders[0], borders[-1])
        light_so_far = np.insert(np.cumsum(psf, axis, dtype=float), 0, 0, axis)
        psf = np.diff(PchipInterpolator(borders, light_so_far, axis)(new_borders), axis=axis)
    return psf
