"""Moving images and vector fields between a grid and one of half its resolution."""

import numpy as np

from ..grid import Grid, along

_MIN_SIDE = 8
_MIN_SIZE = 1024


def coarser(grid: Grid) -> Grid | None:
    """Halve the finest axes, so that anisotropy shrinks. Returns None when that is not worth it."""
    steps = [h for n, h in zip(grid.shape, grid.spacing, strict=True) if n >= _MIN_SIDE]
    if not steps or grid.size < _MIN_SIZE:
        return None
    axes = [
        ((n + 1) // 2, 2 * h) if n >= _MIN_SIDE and h < 1.5 * min(steps) else (n, h)
        for n, h in zip(grid.shape, grid.spacing, strict=True)
    ]
    return Grid(tuple(n for n, _ in axes), tuple(h for _, h in axes))


def restrict(frame: np.ndarray, coarse: Grid) -> np.ndarray:
    """Average pairs of pixels. The last of an odd count stands for a pair."""
    for axis, count in enumerate(coarse.shape):
        if count != frame.shape[axis + 1]:
            odd = frame[along(axis, slice(1, None, 2))]
            frame = frame[along(axis, slice(None, None, 2))].copy()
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
        even = fine[along(axis, slice(None, None, 2))]
        even[...] = coarse
        fine[along(axis, slice(1, None, 2))] = coarse[along(axis, slice(count // 2))]
        if axis == flux_axis:
            even[along(axis, slice(1, None))] += coarse[along(axis, slice(-1))]
            even *= 0.5
            fine[along(axis, -1)] = 0
        coarse = fine
    if coarse is not out:
        out[...] = coarse
