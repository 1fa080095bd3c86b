"""Fitting a measured PSF to the voxels of an image."""

from collections.abc import Sequence

import numpy as np

from .layout import Layout

_NANOMETRES = {"nm": 1.0, "um": 1e3, "µm": 1e3, "mm": 1e6, "cm": 1e7, "m": 1e9}


def psf_steps(
    shape: Sequence[int], steps: Sequence[float], unit: str, layout: Layout, image_unit: str
) -> tuple[list[float], list[float]] | None:
    """Return the PSF's steps and the image's, in one unit and for each axis of the PSF.

    Returns None where the PSF is to be taken as it is: it or the image has no voxel size, or the axes differ.
    """
    if (unit == "px" and set(steps) == {1}) or (image_unit == "px" and unit != "px"):
        return None
    own = [axis for axis, size in enumerate(shape) if size > 1 or len(shape) == len(layout.spatial_axes)]
    theirs = layout.spatial_axes if len(own) == len(layout.spatial_axes) else sorted(layout.grid_axes)
    if len(own) != len(theirs):
        return None
    factor = _NANOMETRES[unit] / _NANOMETRES[image_unit] if {unit, image_unit} <= set(_NANOMETRES) else 1.0
    wanted = dict(zip(own, map(layout.step, theirs), strict=True))
    return [step * factor for step in steps], [wanted.get(axis, step * factor) for axis, step in enumerate(steps)]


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
