"""Convolution with a point spread function, mirrored at the borders, and its exact adjoint."""

import functools
from collections.abc import Sequence

import numpy as np
import scipy.fft

from ..grid import Grid, along
from ..threads import thread_count
from . import poisson

_TRUNCATE = 4.0  # as scipy.ndimage.gaussian_filter


def _folded(psf: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    """Give the PSF odd sides, and wrap what reaches further than the period of the mirrored image."""
    for axis, count in enumerate(shape):
        offsets = np.arange(psf.shape[axis]) - psf.shape[axis] // 2
        half = min(psf.shape[axis] // 2, count) if count > 1 else 0
        taps = np.zeros((2 * half + 1, *np.delete(psf.shape, axis)))
        np.add.at(taps, (offsets + half) % (2 * count) if count > 1 else 0 * offsets, np.moveaxis(psf, axis, 0))
        if half == count:  # offsets of plus and minus the side are the same one
            taps[0] = taps[-1] = taps[0] / 2
        psf = np.moveaxis(taps, 0, axis)
    return psf


def gaussian(sigmas: Sequence[float], shape: Sequence[int]) -> np.ndarray:
    """Return a Gaussian PSF, no larger than an image of this shape needs."""
    factors = []
    for sigma, count in zip(sigmas, shape, strict=True):
        sigma = min(sigma, 10 * count)  # by then it is flat
        half = int(_TRUNCATE * sigma + 0.5)
        factors.append(_folded(np.exp(-0.5 * (np.arange(-half, half + 1) / (sigma or 1)) ** 2), [count]))
    return functools.reduce(np.multiply.outer, factors)


class Blur:
    """``scipy.ndimage.convolve(channel, psf / psf.sum(), mode="reflect")`` on each channel of a frame."""

    def __init__(self, psf: np.ndarray, grid: Grid) -> None:
        self.grid, self.psf = grid, _folded(psf / psf.sum(), grid.shape)
        self._halves = [side // 2 for side in self.psf.shape]
        self._spectra: dict[tuple[np.dtype, bool], np.ndarray] = {}
        limit = 1e-9 * abs(self.psf).max()
        #: Along how many axes the PSF differs from its mirror image.
        self.lopsided_axes = sum(abs(self.psf - np.flip(self.psf, axis)).max() > limit for axis in range(grid.ndim))

    def _on_cosines(self, taps: np.ndarray) -> np.ndarray:
        for axis, count in enumerate(self.grid.shape):
            offsets = np.arange(taps.shape[axis]) - taps.shape[axis] // 2
            waves = np.cos(np.pi * np.outer(np.arange(count), offsets) / count)
            taps = np.moveaxis(np.tensordot(waves, taps, (1, axis)), 0, axis)
        return np.ascontiguousarray(taps)

    @functools.cached_property
    def gains(self) -> np.ndarray:
        """The factor on each cosine coefficient, if no axis is lopsided."""
        return self._on_cosines(self.psf)

    def mean_power(self) -> np.ndarray:
        """Return the squared gain on each cosine coefficient, averaged over the PSF's mirror images."""
        sides = [2 * side - 1 for side in self.psf.shape]
        axes = range(self.grid.ndim)
        correlation = scipy.fft.irfftn(abs(scipy.fft.rfftn(self.psf, sides)) ** 2, sides, axes)
        return np.maximum(self._on_cosines(scipy.fft.fftshift(correlation)), 0)

    @functools.cached_property
    def _padded_shape(self) -> list[int]:
        return [scipy.fft.next_fast_len(n + 2 * h, True) for n, h in zip(self.grid.shape, self._halves, strict=True)]

    def _filtered(self, padded: np.ndarray, mirrored: bool) -> np.ndarray:
        options = {"s": self._padded_shape, "axes": range(1, padded.ndim), "workers": thread_count()}
        waves = scipy.fft.rfftn(padded, **options)
        if (key := (waves.dtype, mirrored)) not in self._spectra:
            spectrum = scipy.fft.rfftn(self.psf, self._padded_shape).astype(waves.dtype)
            self._spectra[key] = spectrum.conj() if mirrored else spectrum
        waves *= self._spectra[key]
        return scipy.fft.irfftn(waves, overwrite_x=True, **options)

    def apply(self, frame: np.ndarray) -> np.ndarray:
        if not self.lopsided_axes:
            spectrum = poisson.to_cosines(frame)
            spectrum *= self.gains
            return poisson.from_cosines(spectrum)
        padded = np.pad(frame, [(0, 0), *((half, half) for half in self._halves)], "symmetric")
        inside = (slice(2 * h, 2 * h + n) for n, h in zip(self.grid.shape, self._halves, strict=True))
        return self._filtered(padded, mirrored=False)[:, *inside]

    def adjoint(self, frame: np.ndarray) -> np.ndarray:
        if not self.lopsided_axes:
            return self.apply(frame)
        spread = self._filtered(np.pad(frame, [(0, 0), *((2 * h, 0) for h in self._halves)]), mirrored=True)
        for axis, (count, half) in enumerate(zip(self.grid.shape, self._halves, strict=True)):
            before, after = (spread[along(axis, slice(edge, edge + half))] for edge in (0, half + count))
            spread = spread[along(axis, slice(half, half + count))]
            spread[along(axis, slice(half))] += np.flip(before, axis + 1)
            spread[along(axis, slice(count - half, count))] += np.flip(after, axis + 1)
        return spread
