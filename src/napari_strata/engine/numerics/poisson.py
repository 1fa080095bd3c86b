"""The Laplacian of a grid, which the cosine transform makes diagonal."""

import numpy as np
import scipy.fft
from numpy.typing import DTypeLike

from ..grid import Grid
from ..kernels.lattice import PARALLEL_SIZE
from ..threads import thread_count


def _options(frame: np.ndarray) -> dict[str, object]:
    workers = thread_count() if frame.size >= PARALLEL_SIZE else 1
    return {"axes": range(1, frame.ndim), "norm": "ortho", "workers": workers}


def to_cosines(frame: np.ndarray, *, overwrite: bool = False) -> np.ndarray:
    """Return the orthonormal cosine transform of each channel."""
    return scipy.fft.dctn(frame, overwrite_x=overwrite, **_options(frame))


def from_cosines(spectrum: np.ndarray) -> np.ndarray:
    """Invert `to_cosines`, using up the spectrum."""
    return scipy.fft.idctn(spectrum, overwrite_x=True, **_options(spectrum))


def eigenvalues(grid: Grid, dtype: DTypeLike = np.float64) -> np.ndarray:
    """Return those of ``-div grad``, in the order of the cosine coefficients."""
    total = np.zeros(grid.shape, dtype)
    wave_numbers = np.indices(grid.shape, sparse=True)
    for wave_number, count, step in zip(wave_numbers, grid.shape, grid.spacing, strict=True):
        half_angle = np.pi * wave_number / (2 * count)
        total += (2 * np.sin(half_angle) / step) ** 2
    return total


def inverse_eigenvalues(grid: Grid, dtype: DTypeLike = np.float64) -> np.ndarray:
    """Return those of the pseudo-inverse, which drops the mean."""
    values = eigenvalues(grid, dtype)
    values.flat[0] = np.inf
    return np.reciprocal(values, out=values)


def potential(frame: np.ndarray, grid: Grid) -> np.ndarray:
    """Return P of mean zero with ``-div grad P = frame - mean``."""
    spectrum = to_cosines(frame)
    spectrum *= inverse_eigenvalues(grid, frame.dtype)
    return from_cosines(spectrum)
