"""The shapes that the spectra of noise and of structure take, and the pair of them that fits a measured one best.

Structure falls at least with the square of the frequency. Noise is level at low frequencies, and if it
is correlated, falls along each axis on its own. Frequencies are shares of the highest one.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np
import scipy.fft

from .model import WHITE

LAGS = 8

_FINE = 256  # frequencies at which a shape is drawn
#: Correlations of neighbours alone, as from a slow amplifier. They do no harm where they are wrong.
_MILD = (0.025, 0.05, 0.08, 0.12)
_STRONGER = (0.18, 0.25, 0.33)
#: The widths of spectra ``exp(-(frequency / width)**sharpness)``, by sharpness: from smoothing to interpolation.
_WIDTHS = {
    2: (0.7, 0.6, 0.52, 0.45, 0.38, 0.32),
    3: (0.8, 0.68, 0.58, 0.5, 0.42),
    8: (0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.33),
}
_FLOORS = (0.004, 0.04)
#: Structure is ``frequency**-fall * exp(-(frequency / blur)**2)``.
_FALLS = (2, 3, 4.5)
_BLURS = (np.inf, 1.0, 0.7, 0.5, 0.35)
_MISFIT_OF_A_SHAPE = 0.04  # real spectra miss the nearest shape by about so much
_PRICE_OF_CORRELATION = 0.5
_TINY = 1e-300


@functools.cache
def _noise_shapes() -> list[tuple[float, ...]]:
    """Return correlations along one axis, the mild ones first."""
    shapes = [WHITE, *((1.0, neighbours) for neighbours in (*_MILD, *_STRONGER))]
    frequency = (np.arange(_FINE) + 0.5) / _FINE
    waves = np.cos(np.pi * np.outer(np.arange(LAGS), frequency))
    for sharpness, widths in _WIDTHS.items():
        for width, floor in itertools.product(widths, _FLOORS):
            spectrum = np.exp(-((frequency / width) ** sharpness)) + floor
            shapes.append(tuple((waves @ spectrum / spectrum.sum()).tolist()))
    return shapes


@functools.cache
def powers_by_lag(side: int) -> np.ndarray:
    """Return what a correlation of 1 at each lag adds to the variance of each cosine coefficient."""
    distances = abs(np.subtract.outer(np.arange(side), np.arange(side)))
    covariances = np.array([distances == lag for lag in range(LAGS)], float)
    return scipy.fft.dctn(covariances, axes=(1, 2), norm="ortho").diagonal(axis1=1, axis2=2)


@functools.cache
def radii(side: int) -> np.ndarray:
    return np.hypot(*np.indices((side, side))) / side


@functools.cache
def _tables(side: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the noise's shapes along an axis, and the structure's over the plane."""
    noise = np.maximum([shape @ powers_by_lag(side)[: len(shape)] for shape in _noise_shapes()], min(_FLOORS))
    radius = np.maximum(radii(side), 1 / side)
    structure = np.array([radius**-fall * np.exp(-((radius / blur) ** 2)) for fall in _FALLS for blur in _BLURS])
    return noise, structure


class _Fits(NamedTuple):
    """For each pair of noise shapes and each shape of structure: the best amounts, and their mean squared error."""

    misfit: np.ndarray
    of_noise: np.ndarray
    of_structure: np.ndarray


def _fit_all(measured: np.ndarray, trust: np.ndarray, shape_count: int) -> _Fits:
    """Solve all the least-squares problems at once. Errors are relative, and weighted by `trust`."""
    noise, structure = _tables(len(measured))
    noise = noise[:shape_count]
    weights = (trust / measured) ** 2

    def with_noise(shapes: np.ndarray, planes: np.ndarray) -> np.ndarray:
        """Sum each plane, times the product of each shape down its columns and each along its rows."""
        return np.einsum("a...x,bx->ab...", np.einsum("ay,...yx->a...x", shapes, planes), shapes)

    noise_data = with_noise(noise, weights * measured)[..., None]
    noise_noise = with_noise(noise**2, weights)[..., None]
    noise_structure = with_noise(noise, weights * structure)
    structure_data = np.sum(weights * measured * structure, axis=(1, 2))
    structure_structure = np.sum(weights * structure**2, axis=(1, 2))

    determinant = np.maximum(noise_noise * structure_structure - noise_structure**2, _TINY)
    of_structure = (noise_noise * structure_data - noise_structure * noise_data) / determinant
    of_structure = np.clip(of_structure, 0, structure_data / structure_structure)
    of_noise = np.maximum(noise_data - noise_structure * of_structure, 0) / noise_noise
    explained = of_noise * noise_data + of_structure * structure_data
    return _Fits(1 - explained / np.sum(trust**2), of_noise, of_structure)


class Split(NamedTuple):
    """A spectrum as noise plus structure."""

    correlations: tuple[tuple[float, ...], tuple[float, ...]]
    #: The variance of each coefficient, for noise of variance 1, and how much of that there is.
    powers: np.ndarray
    amount: float
    #: The share of each coefficient's power that is noise.
    purity: np.ndarray
    misfit: float


def best_split(measured: np.ndarray, trust: np.ndarray, *, mild: bool) -> Split:
    """With `mild`, consider only noise that is white or nearly so."""
    shapes = _noise_shapes()[: 1 + len(_MILD) if mild else None]
    noise, structure = _tables(len(measured))
    fits = _fit_all(measured, trust, len(shapes))
    misfit = fits.misfit + _MISFIT_OF_A_SHAPE**2
    neighbours = np.array([0.0, *(shape[1] for shape in shapes[1:])])
    prices = 1 + _PRICE_OF_CORRELATION * np.add.outer(neighbours, neighbours)
    choice = np.unravel_index(np.argmin(misfit * prices[..., None]), misfit.shape)
    down, along, kind = choice
    powers = np.outer(noise[down], noise[along])
    noise_part = fits.of_noise[choice] * powers
    purity = noise_part / np.maximum(noise_part + fits.of_structure[choice] * structure[kind], _TINY)
    return Split((shapes[down], shapes[along]), powers, float(fits.of_noise[choice]), purity, float(misfit[choice]))
