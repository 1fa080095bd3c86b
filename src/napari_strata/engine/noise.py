"""Estimating the noise of a frame."""

import math

import numpy as np

from .grid import Grid

_MEDIAN_OF_NORMAL = 0.6745


def estimate_noise(frame: np.ndarray, grid: Grid) -> float:
    """Return the RMS of the noise, from the median of mixed differences in the finest plane."""
    axes = sorted((a for a in range(grid.ndim) if grid.shape[a] > 1), key=lambda a: grid.spacing[a])[:2]
    variances = []
    for detail in frame:
        for axis in axes:
            detail = np.diff(detail, axis=axis)
        variances.append((float(np.median(np.abs(detail))) / _MEDIAN_OF_NORMAL) ** 2 / 2 ** len(axes))
    return math.sqrt(np.mean(variances)) if axes else 0.0
