"""Richardson-Lucy iterations (Richardson, 1972; Lucy, 1974), with the momentum of Biggs and Andrews (1997).

Each raises the Poisson likelihood, and keeps the sign. A slight smoothing after each (Silverman et al., 1990) gives
them a limit that is no field of spikes, which matters most where the PSF is not quite the true one.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..control import Monitor
from ..grid import Grid
from ..numerics.resizing import padded_for_transforms
from .kernel import Kernel
from .open_blur import OpenBlur

_MOST_LEAP = 5.0  # the largest factor of change that the momentum extrapolates
_DARKEST = 1e-6  # of the mean: a pixel at zero could never rise again
_BLIND = 0.02  # of the best sensitivity: where the data see less of a pixel, it keeps its value
#: The share of a pixel that goes to each neighbour in an iteration. So much for each squared pixel of the PSF's
#: core keeps a PSF that is a tenth too wide from doing harm. A computed one is further off, and gets the second too.
_SMOOTHING, _SMOOTHING_IF_IDEAL = 5e-4, 3e-3
_MOST_SMOOTHING = 0.08


class Scene:
    """The light of a channel, of mean about one, with NaN where it is not known."""

    def __init__(self, light: np.ndarray, grid: Grid, kernel: Kernel, haze: np.ndarray | float = 0.0) -> None:
        """`haze` is light that is known to come from beyond the kernel."""
        self._kernel, self._inside = kernel, tuple(map(slice, light.shape))
        self._open_axis = kernel.haze_axis if kernel.is_open else None
        self._light = padded_for_transforms(light.astype(np.float32), but=self._open_axis)
        self._haze = padded_for_transforms(haze, but=self._open_axis) if isinstance(haze, np.ndarray) else haze
        known = np.isfinite(self._light)
        self._light[~known] = 0
        self._grid = replace(grid, shape=known.shape)
        self._blur = OpenBlur(kernel.psf, self._grid, self._open_axis)
        self._sensitivity, self._blind = None, 0.0
        if self._open_axis is not None or self._blur.is_lopsided or not known.all():
            sensitivity = self._blur.adjoint(known.astype(np.float32))
            self._blind = _BLIND * float(sensitivity.max()) + _DARKEST
            self._sensitivity = sensitivity + self._blind

    @property
    def share_seen(self) -> float:
        """The share of a source's light that falls within the channel, where that has no holes."""
        axis, psf = self._open_axis, self._kernel.psf
        if axis is None:
            return 1.0
        planes = psf.sum(axis=tuple(other for other in range(psf.ndim) if other != axis)) / psf.sum()
        distances = abs(np.arange(len(planes)) - len(planes) // 2)
        return float(planes @ np.maximum(1 - distances / self._grid.shape[axis], 0))

    def _factor(self, estimate: np.ndarray) -> np.ndarray:
        quotient = self._blur.apply(estimate)
        quotient += self._haze
        np.divide(self._light, np.maximum(quotient, _DARKEST, out=quotient), out=quotient)
        factor = self._blur.adjoint(quotient)
        if self._sensitivity is not None:
            factor += self._blind
            factor /= self._sensitivity
        return factor

    def iterations(self, strength: float = 1.0) -> Iterator[np.ndarray]:
        """Yield each estimate of the sources. More strength smooths them less."""
        beyond_a_pixel = np.maximum(self._kernel.core_widths**2 - 1, 0)
        shares = _SMOOTHING * beyond_a_pixel + _SMOOTHING_IF_IDEAL * self._kernel.is_ideal
        shares = np.minimum(shares / max(strength, 0.1) ** 2, _MOST_SMOOTHING)
        estimate = ahead = np.ones(self._blur.source_shape, np.float32)
        for number in itertools.count():
            improved = self._factor(ahead) * ahead
            for axis, share in enumerate(shares.tolist()):
                if share:
                    _smooth(improved, axis, share)
            np.maximum(improved, _DARKEST**2, out=improved)
            ahead = np.clip(improved / estimate, 1 / _MOST_LEAP, _MOST_LEAP)
            np.power(ahead, np.float32(number / (number + 3)), out=ahead)
            ahead *= improved
            estimate = improved
            yield estimate

    def after(self, count: int, monitor: Monitor, strength: float = 1.0) -> np.ndarray:
        """Return the estimate after so many iterations."""
        estimates = self.iterations(strength)
        for number in range(count - 1):
            monitor.check()
            monitor.reached(number / count)
            next(estimates)
        return next(estimates)

    def sharp(self, estimate: np.ndarray) -> np.ndarray:
        """Return the sources within the channel."""
        return estimate[self._blur.inside][self._inside]

    def seen(self, estimate: np.ndarray) -> np.ndarray:
        return (self._blur.apply(estimate) + self._haze)[self._inside]

    def seen_through(self, psf: np.ndarray, estimate: np.ndarray) -> np.ndarray:
        """Return what a part of the kernel, of the same shape, makes of the sources."""
        blurred = OpenBlur(psf, self._grid, self._open_axis).apply(estimate)
        return psf.sum() / self._kernel.psf.sum() * blurred[self._inside]


def _smooth(values: np.ndarray, axis: int, share: float) -> None:
    """Let so much of each difference between neighbours even out, in place."""
    along = np.moveaxis(values, axis, 0)
    flux = along[1:] - along[:-1]
    flux *= share
    along[:-1] += flux
    along[1:] -= flux
