"""Convolution with a point spread function, mirrored at the borders, and its exact adjoint."""

import functools
from collections.abc import Sequence

import numpy as np
import scipy.fft

from ..grid import Grid, along
from ..threads import thread_count
from . import poisson

_TRUNCATE = 4.0  # as scipy.ndimage.gaussian_filter
_FLAT_SIGMA = 10  # in sides of the image: a wider Gaussian is no flatter
_SYMMETRY_TOL = 1e-9  # relative to the PSF's peak


def _offsets(side: int) -> np.ndarray:
    """Return how far each tap is from the centre."""
    return np.arange(side) - side // 2


def _folded(psf: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    """Give the PSF odd sides, and wrap what reaches further than the period of the mirrored image."""
    for axis, count in enumerate(shape):
        side = psf.shape[axis]
        if count > 1:
            half = min(side // 2, count)
            places = (_offsets(side) + half) % (2 * count)
        else:
            half = 0
            places = np.zeros(side, int)
        other_sides = np.delete(psf.shape, axis)
        taps = np.zeros((2 * half + 1, *other_sides))
        np.add.at(taps, places, np.moveaxis(psf, axis, 0))
        if half == count:  # offsets of plus and minus the side are the same one
            taps[0] /= 2
            taps[-1] = taps[0]
        psf = np.moveaxis(taps, 0, axis)
    return psf


def gaussian(sigmas: Sequence[float], shape: Sequence[int]) -> np.ndarray:
    """Return a Gaussian PSF, no larger than an image of this shape needs."""
    factors = []
    for sigma, count in zip(sigmas, shape, strict=True):
        sigma = min(sigma, _FLAT_SIGMA * count)
        half = int(_TRUNCATE * sigma + 0.5)
        distances = np.arange(-half, half + 1) / (sigma or 1)
        bell = np.exp(-0.5 * distances**2)
        factors.append(_folded(bell, [count]))
    return functools.reduce(np.multiply.outer, factors)


def _is_lopsided(psf: np.ndarray, axis: int) -> bool:
    asymmetry = abs(psf - np.flip(psf, axis)).max()
    return asymmetry > _SYMMETRY_TOL * abs(psf).max()


class Blur:
    """``scipy.ndimage.convolve(channel, psf / psf.sum(), mode="reflect")`` on each channel of a frame."""

    def __init__(self, psf: np.ndarray, grid: Grid) -> None:
        self.grid = grid
        self.psf = _folded(psf / psf.sum(), grid.shape)
        #: Along how many axes the PSF differs from its mirror image.
        self.lopsided_axes = sum(_is_lopsided(self.psf, axis) for axis in range(grid.ndim))
        self._halves = [side // 2 for side in self.psf.shape]
        self._spectra: dict[tuple[np.dtype, bool], np.ndarray] = {}

    def on_cosines(self, taps: np.ndarray) -> np.ndarray:
        """Return the factor by which symmetric taps multiply each cosine coefficient."""
        for axis, count in enumerate(self.grid.shape):
            phases = np.pi * np.outer(np.arange(count), _offsets(taps.shape[axis])) / count
            taps = np.tensordot(np.cos(phases), taps, axes=(1, axis))
            taps = np.moveaxis(taps, 0, axis)
        return np.ascontiguousarray(taps)

    @functools.cached_property
    def gains(self) -> np.ndarray:
        """The factor on each cosine coefficient, if no axis is lopsided."""
        return self.on_cosines(self.psf)

    def mean_power(self) -> np.ndarray:
        """Return the squared gain on each cosine coefficient, averaged over the PSF's mirror images."""
        sides = [2 * side - 1 for side in self.psf.shape]
        power = abs(scipy.fft.rfftn(self.psf, sides)) ** 2
        correlation = scipy.fft.irfftn(power, sides, axes=range(self.grid.ndim))
        centred = scipy.fft.fftshift(correlation)
        return np.maximum(self.on_cosines(centred), 0)

    @functools.cached_property
    def _padded_shape(self) -> list[int]:
        sides = [count + 2 * half for count, half in zip(self.grid.shape, self._halves, strict=True)]
        return [scipy.fft.next_fast_len(side, real=True) for side in sides]

    def _psf_spectrum(self, dtype: np.dtype, *, mirrored: bool) -> np.ndarray:
        key = (dtype, mirrored)
        if key not in self._spectra:
            spectrum = scipy.fft.rfftn(self.psf, self._padded_shape).astype(dtype)
            self._spectra[key] = spectrum.conj() if mirrored else spectrum
        return self._spectra[key]

    def _filtered(self, padded: np.ndarray, *, mirrored: bool) -> np.ndarray:
        """Convolve periodically with the PSF, or with its mirror image."""
        options = {"s": self._padded_shape, "axes": range(1, padded.ndim), "workers": thread_count()}
        waves = scipy.fft.rfftn(padded, **options)
        waves *= self._psf_spectrum(waves.dtype, mirrored=mirrored)
        return scipy.fft.irfftn(waves, overwrite_x=True, **options)

    def apply(self, frame: np.ndarray) -> np.ndarray:
        if not self.lopsided_axes:
            spectrum = poisson.to_cosines(frame)
            spectrum *= self.gains
            return poisson.from_cosines(spectrum)
        widths = [(half, half) for half in self._halves]
        padded = np.pad(frame, [(0, 0), *widths], mode="symmetric")
        # The padding shifts the image by half the PSF, and so does the convolution.
        inside = [slice(2 * half, 2 * half + count) for count, half in zip(self.grid.shape, self._halves, strict=True)]
        return self._filtered(padded, mirrored=False)[:, *inside]

    def adjoint(self, frame: np.ndarray) -> np.ndarray:
        if not self.lopsided_axes:
            return self.apply(frame)
        widths = [(2 * half, 0) for half in self._halves]
        spread = self._filtered(np.pad(frame, [(0, 0), *widths]), mirrored=True)
        # What fell outside goes back to the pixels that were mirrored there.
        for axis, (count, half) in enumerate(zip(self.grid.shape, self._halves, strict=True)):
            end = half + count
            before = spread[along(axis, slice(half))]
            after = spread[along(axis, slice(end, end + half))]
            spread = spread[along(axis, slice(half, end))]
            spread[along(axis, slice(half))] += np.flip(before, axis + 1)
            spread[along(axis, slice(count - half, count))] += np.flip(after, axis + 1)
        return spread
