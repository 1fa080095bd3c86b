"""Moving images and vector fields between a grid and one of half its resolution."""

import numpy as np
import scipy.ndimage

from ..grid import Grid, along

_MIN_SIDE = 8
_MIN_SIZE = 1024
_NEARLY_FINEST = 1.5  # axes whose spacing is within this factor of the finest are halved with it

_SPLINE = (0.25, 0.5, 0.25)
_EVEN = slice(0, None, 2)
_ODD = slice(1, None, 2)


def coarser(grid: Grid) -> Grid | None:
    """Halve the finest axes, so that anisotropy shrinks. Returns None when that is not worth it."""
    steps = [step for count, step in zip(grid.shape, grid.spacing, strict=True) if count >= _MIN_SIDE]
    if not steps or grid.size < _MIN_SIZE:
        return None
    shape = list(grid.shape)
    spacing = list(grid.spacing)
    for axis in range(grid.ndim):
        if shape[axis] >= _MIN_SIDE and spacing[axis] < _NEARLY_FINEST * min(steps):
            shape[axis] = (shape[axis] + 1) // 2
            spacing[axis] *= 2
    return Grid(tuple(shape), tuple(spacing))


def restrict(frame: np.ndarray, coarse: Grid) -> np.ndarray:
    """Average pairs of pixels. The last of an odd count stands for a pair."""
    for axis, count in enumerate(coarse.shape):
        if count != frame.shape[axis + 1]:
            odd = frame[along(axis, _ODD)]
            frame = frame[along(axis, _EVEN)].copy()
            paired = frame[along(axis, slice(odd.shape[axis + 1]))]
            paired += odd
            paired *= 0.5
    return frame


def prolong(coarse: np.ndarray, out: np.ndarray, flux_axis: int | None = None) -> None:
    """Repeat pixels into `out`; along `flux_axis`, interpolate so that the flux through each coarse face is kept."""
    for axis in reversed(range(coarse.ndim - 1)):
        count = out.shape[axis + 1]
        if count == coarse.shape[axis + 1]:
            continue
        shape = (*coarse.shape[: axis + 1], count, *coarse.shape[axis + 2 :])
        fine = out if shape == out.shape else np.empty(shape, out.dtype)
        even = fine[along(axis, _EVEN)]
        even[...] = coarse
        fine[along(axis, _ODD)] = coarse[along(axis, slice(count // 2))]
        if axis == flux_axis:
            # An even face lies halfway between two coarse ones, and nothing flows through the last.
            even[along(axis, slice(1, None))] += coarse[along(axis, slice(-1))]
            even *= 0.5
            fine[along(axis, -1)] = 0
        coarse = fine
    if coarse is not out:
        out[...] = coarse


def prolong_smoothly(coarse: np.ndarray, out: np.ndarray, face_axes: tuple[int, ...] = ()) -> None:
    """Subdivide into `out` as a spline does, so that second differences have no spikes.

    Along `face_axes`, values lie between the pixels, and are zero on the borders.
    """
    for axis in reversed(range(coarse.ndim - 1)):
        count = out.shape[axis + 1]
        if count == coarse.shape[axis + 1]:
            continue
        on_faces = axis in face_axes
        fine = np.empty((*coarse.shape[: axis + 1], count, *coarse.shape[axis + 2 :]), out.dtype)
        prolong(coarse, fine, axis if on_faces else None)
        coarse = scipy.ndimage.correlate1d(fine, _SPLINE, axis + 1, mode="constant" if on_faces else "nearest")
        if on_faces:
            coarse[along(axis, -1)] = 0
    out[...] = coarse
