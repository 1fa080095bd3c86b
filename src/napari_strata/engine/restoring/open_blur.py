"""Blurring a stack whose first and last planes are no mirrors.

Out-of-focus light reaches through a whole stack, so mirror images would double it. Some planes of unknown sources
lie beyond each end (Bertero and Boccacci, 2005), and then none. The other borders are mirrors.
"""

from dataclasses import replace

import numpy as np
import scipy.fft

from ..grid import Grid
from ..numerics.blur import Blur
from ..threads import thread_count


def planes_beyond(depth: int) -> int:
    """Return how many planes on either side of a stack may hold sources. More only slow the iterations down."""
    return max(round(depth / 8), 4)


class OpenBlur:
    """From the sources to the pixels on `grid`, and back. Without an `axis`, all borders are mirrors."""

    def __init__(self, psf: np.ndarray, grid: Grid, axis: int | None) -> None:
        self._axis = axis
        depth = grid.shape[axis or 0]
        reach = 0 if axis is None else psf.shape[axis] // 2
        self._beyond = min(planes_beyond(depth), reach)
        # So many empty planes put the mirror images out of reach.
        first = 0 if axis is None else (reach + self._beyond) // 2 + 1
        padded = depth if axis is None else scipy.fft.next_fast_len(depth + 2 * first, real=True)
        self._pixels = self._planes(first, first + depth)
        self._sources = self._planes(first - self._beyond, first + depth + self._beyond)
        self._blur = Blur(psf, replace(grid, shape=self._with_depth(grid.shape, padded)))
        self.is_lopsided = bool(self._blur.lopsided_axes)
        self.source_shape = self._with_depth(grid.shape, depth + 2 * self._beyond)
        #: Where the pixels lie among the sources.
        self.inside = self._planes(self._beyond, self._beyond + depth)
        self._gains = None if self.is_lopsided else self._blur.on_cosines(self._blur.psf).astype(np.float32)

    def _planes(self, start: int, stop: int) -> tuple[slice, ...]:
        return (*[slice(None)] * (self._axis or 0), slice(start, stop))

    def _with_depth(self, shape: tuple[int, ...], depth: int) -> tuple[int, ...]:
        return tuple(depth if axis == (self._axis or 0) else size for axis, size in enumerate(shape))

    def _placed(self, values: np.ndarray, planes: tuple[slice, ...]) -> np.ndarray:
        if values.shape == self._blur.grid.shape:
            return values
        padded = np.zeros(self._blur.grid.shape, np.float32)
        padded[planes] = values
        return padded

    def _on_cosines(self, values: np.ndarray, start: tuple[slice, ...], end: tuple[slice, ...]) -> np.ndarray:
        """The empty planes need no transform across."""
        along = self._axis or 0
        across = {"axes": [axis for axis in range(values.ndim) if axis != along], "workers": thread_count()}
        lengthwise = {"axis": along, "overwrite_x": True, "workers": thread_count()}
        waves = scipy.fft.dct(self._placed(scipy.fft.dctn(values, **across), start), **lengthwise)
        waves *= self._gains
        return scipy.fft.idctn(scipy.fft.idct(waves, **lengthwise)[end], **across)

    def apply(self, sources: np.ndarray) -> np.ndarray:
        if self.is_lopsided:
            return self._blur.apply(self._placed(sources, self._sources)[None])[0][self._pixels]
        return self._on_cosines(sources, self._sources, self._pixels)

    def adjoint(self, pixels: np.ndarray) -> np.ndarray:
        if self.is_lopsided:
            return self._blur.adjoint(self._placed(pixels, self._pixels)[None])[0][self._sources]
        return self._on_cosines(pixels, self._pixels, self._sources)
