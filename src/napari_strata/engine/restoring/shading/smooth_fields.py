"""A Gaussian process of smooth fields, in a cosine basis (Solin and Särkkä, 2020)."""

from collections.abc import Sequence

import numpy as np

from ...grid import Grid

_MARGIN = 0.3  # of the specimen's side, so that the cosines can have a slope at the border
_CORRELATION_LENGTH = 0.25  # of the specimen's side


def _along_each_axis(values: np.ndarray, matrices: Sequence[np.ndarray]) -> np.ndarray:
    for matrix in matrices:
        values = np.tensordot(values, matrix, (0, 1))
    return values


class SmoothFields:
    """Turns coefficients of unit variance into a field of unit variance and Matérn covariance, on a grid of knots."""

    def __init__(self, grid: Grid, side: float, most_knots: int, half_waves: int) -> None:
        """`side` is the length of the specimen, across which the finest cosine has so many `half_waves`."""
        self.shape = np.minimum(most_knots, grid.shape)
        self._cell_sides = np.divide(grid.shape, self.shape)
        self._cosines, frequencies = [], []
        for knots, length in zip(self.shape, np.multiply(grid.shape, grid.spacing) / side, strict=True):
            period = length + 2 * _MARGIN
            places = (np.arange(knots) + 0.5) / knots * length + _MARGIN
            orders = np.arange(min(int(half_waves * period), most_knots) + 1)
            frequencies.append(np.pi * orders / period)
            self._cosines.append(np.cos(np.outer(places, frequencies[-1])) * np.sqrt(np.where(orders, 2, 1)))
        squared_frequency = sum(np.square(one) for one in np.ix_(*frequencies))
        smoothness = 1.5
        amplitudes = (1 + squared_frequency * _CORRELATION_LENGTH**2) ** -(smoothness / 2 + grid.ndim / 4)
        self._amplitudes = amplitudes / np.linalg.norm(amplitudes)
        self.count = amplitudes.size

    def knot_of(self, places: np.ndarray) -> np.ndarray:
        """Return the flat index of the knot nearest to each row of pixel indices."""
        return np.ravel_multi_index(((places + 0.5) / self._cell_sides).astype(int).T, self.shape)

    def field(self, coefficients: np.ndarray) -> np.ndarray:
        return _along_each_axis(coefficients.reshape(self._amplitudes.shape) * self._amplitudes, self._cosines)

    def adjoint(self, field: np.ndarray) -> np.ndarray:
        transposed = [cosines.T for cosines in self._cosines]
        return (_along_each_axis(field.reshape(self.shape), transposed) * self._amplitudes).ravel()
