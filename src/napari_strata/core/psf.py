"""Fitting a PSF to the voxels and the axes of an image."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import engine
from .image import Image
from .layout import Layout
from .parameters import HUGE, parameter

NANOMETRES = {"nm": 1.0, "um": 1e3, "µm": 1e3, "mm": 1e6, "cm": 1e7, "m": 1e9}


def sigma_parameter(label: str, unset: str) -> Any:
    return parameter(
        "widths", None, label,
        "The standard deviation of a Gaussian blur: one value, or one per axis. It is the full width at "
        "half maximum divided by 2.355.",
        at_least=0, at_most=HUGE, unset=unset,
    )  # fmt: skip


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
    convertible = unit in NANOMETRES and image_unit in NANOMETRES
    factor = NANOMETRES[unit] / NANOMETRES[image_unit] if convertible else 1.0
    own = [step * factor for step in steps]
    image_steps = dict(zip(psf_axes, map(layout.step, image_axes), strict=True))
    return PsfSteps(own, [image_steps.get(axis, step) for axis, step in enumerate(own)])


def _centred_in(sides: np.ndarray, bead: np.ndarray) -> np.ndarray:
    before = sides // 2 - np.array(bead.shape) // 2
    return np.pad(bead, np.c_[before, sides - bead.shape - before], constant_values=bead.min())


def beads_of(psf: Any, spacing: Any, image_unit: str | None) -> tuple[Any, Any]:
    """Return the picture of a bead, or a stack of one for each channel, and its voxel size in the image's unit.

    `psf` may be an `Image`, which knows both, or a list of pictures of any sizes. A given `spacing` counts first.
    """
    if isinstance(psf, list | tuple) and psf and all(isinstance(one, Image | np.ndarray) for one in psf):
        beads, steps = zip(*(beads_of(one, spacing, image_unit) for one in psf), strict=True)
        if any(not np.array_equal(own, steps[0]) for own in steps) or len({bead.ndim for bead in beads}) > 1:
            raise ValueError("The beads differ in their axes or in their voxel size. Resample them to one.")
        sides = np.max([bead.shape for bead in beads], axis=0)
        return np.array([_centred_in(sides, bead) for bead in beads]), steps[0]
    if not isinstance(psf, Image):
        return psf, spacing
    values = np.asarray(psf.data)
    if "C" in psf.axes:
        values = np.moveaxis(values, psf.axes.index("C"), 0)
    if spacing is None and psf.spacing and psf.unit and image_unit in NANOMETRES:
        factor = NANOMETRES[psf.unit] / NANOMETRES[image_unit]
        spacing = tuple(factor * step for letter, step in zip(psf.axes, psf.steps, strict=True) if letter != "C")
    return values, spacing


def resampled_psf(psf: np.ndarray, spacing: Sequence[float], new_spacing: Sequence[float]) -> np.ndarray:
    """Put a PSF on voxels of another size, about its central voxel. Each gets the light that falls on it.

    Parameters
    ----------
    psf : array_like
    spacing, new_spacing : sequence of float
        The step along each of its axes, as it is and as it is wanted, in one unit.

    Returns
    -------
    ndarray
        With the same sum, and an odd length along each axis that has changed.

    Examples
    --------
    >>> import numpy as np, napari_strata as ns
    >>> ns.resampled_psf(np.ones(9), [1], [3]).round(6).tolist()
    [3.0, 3.0, 3.0]
    """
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


def _per_grid_axis(what: str, count: int, layout: Layout) -> list[int]:
    """Match the grid's axes to those of a PSF, which may leave out the image's axes of length 1."""
    if count == len(layout.spatial_axes):
        return [layout.spatial_axes.index(axis) for axis in layout.grid_axes]
    if count == len(layout.grid_axes):
        return [sorted(layout.grid_axes).index(axis) for axis in layout.grid_axes]
    raise ValueError(
        f"{what}, but the image has {len(layout.spatial_axes)} spatial axes. "
        "They must match, in number and in order; channel and batch axes do not count."
    )


def _with_two_axes_or_more(kernel: np.ndarray) -> np.ndarray:
    return kernel[:, None] if kernel.ndim == 1 else kernel


def measured_kernel(psf: np.ndarray, layout: Layout) -> np.ndarray:
    """Return a PSF on the axes of the grid."""
    squeezed = psf if psf.ndim <= len(layout.spatial_axes) else psf.squeeze()
    order = _per_grid_axis(f"The PSF has {psf.ndim} axes", squeezed.ndim, layout)
    # This sums over the axes along which the image has one pixel.
    return _with_two_axes_or_more(np.einsum(squeezed, range(squeezed.ndim), order))


def gaussian_kernel(sigma: float | tuple[float, ...], layout: Layout) -> np.ndarray:
    """Return a Gaussian PSF on the axes of the grid. `sigma` is in pixels."""
    if isinstance(sigma, tuple):
        sigmas = [sigma[axis] for axis in _per_grid_axis(f"sigma has {len(sigma)} values", len(sigma), layout)]
    else:
        sigmas = [sigma] * len(layout.grid_axes)
    return _with_two_axes_or_more(engine.gaussian(sigmas, layout.grid.shape[: len(sigmas)]))
