"""Richardson-Lucy iterations (Richardson, 1972; Lucy, 1974), with the momentum of Biggs and Andrews (1997).

Each raises the Poisson likelihood, and keeps the sign. A slight smoothing after each (Silverman et al., 1990) gives
them a limit that is no field of spikes, which matters most where the PSF is not quite the true one.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.fft

from ..control import Monitor
from ..grid import Grid
from ..numerics.blur import Blur
from ..numerics.resizing import padded_for_transforms
from .kernel import Kernel

_MOST_LEAP = 5.0  # the largest factor of change that the momentum extrapolates
_DARKEST = 1e-6  # of the mean: a pixel at zero could never rise again
_BLIND = 0.02  # of the best sensitivity: where the data see less of a pixel, it keeps its value
#: The share of a pixel that goes to each neighbour in an iteration. So much for each squared pixel of the PSF's
#: core keeps a PSF that is a tenth too wide from doing harm. A computed one is further off, and gets the second too.
_SMOOTHING, _SMOOTHING_IF_IDEAL = 5e-4, 3e-3
_MOST_SMOOTHING = 0.08


def planes_beyond(depth: int) -> int:
    """Return how many planes on either side of a stack may hold sources. More only slow the iterations down."""
    return max(round(depth / 8), 4)


class Scene:
    """The light of a channel, of mean about one, with NaN where it is not known.

    The borders are mirrors, but for those along the axis of the haze. Out-of-focus light reaches through a whole
    stack, so mirror images would double it there. Some planes of unknown sources lie beyond those, and then none.
    """

    def __init__(self, light: np.ndarray, grid: Grid, kernel: Kernel, haze: np.ndarray | float = 0.0) -> None:
        """`haze` is light that is known to come from beyond the kernel."""
        axis, self._kernel = kernel.haze_axis, kernel
        widths, inside = [(0, 0)] * light.ndim, [slice(0, size) for size in light.shape]
        sources = [slice(None)] * light.ndim
        if axis is not None and kernel.is_open:
            depth, reach = light.shape[axis], kernel.psf.shape[axis] // 2
            beyond = min(planes_beyond(depth), reach)
            before = (reach + beyond) // 2 + 1
            after = scipy.fft.next_fast_len(depth + 2 * before, real=True) - depth - before
            widths[axis], inside[axis] = (before, after), slice(before, before + depth)
            sources[axis] = slice(before - beyond, before + depth + beyond)
        self._inside, self._sources = tuple(inside), tuple(sources)

        def padded(values: np.ndarray, outside: float) -> np.ndarray:
            return padded_for_transforms(np.pad(values.astype(np.float32), widths, constant_values=outside))

        self._light = padded(light, np.nan)
        known = np.isfinite(self._light)
        self._light[~known] = 0
        self._haze = padded(haze, 0) if isinstance(haze, np.ndarray) else haze
        self._blur = Blur(kernel.psf, replace(grid, shape=known.shape))
        self._sensitivity = None
        if self._blur.lopsided_axes or not known.all():
            self._sensitivity = self._blur.adjoint(known[None].astype(np.float32))[0][self._sources].copy()

    @property
    def share_seen(self) -> float:
        """The share of a source's light that falls within the channel, where that has no holes."""
        axis, psf = self._kernel.haze_axis, self._kernel.psf
        if axis is None or not self._kernel.is_open:
            return 1.0
        planes = psf.sum(axis=tuple(other for other in range(psf.ndim) if other != axis)) / psf.sum()
        depth = self._inside[axis].stop - self._inside[axis].start
        return float(planes @ np.maximum(1 - abs(np.arange(len(planes)) - len(planes) // 2) / depth, 0))

    def _blurred(self, sources: np.ndarray) -> np.ndarray:
        if sources.shape == self._light.shape:
            return self._blur.apply(sources[None])[0]
        everywhere = np.zeros_like(self._light)
        everywhere[self._sources] = sources
        return self._blur.apply(everywhere[None])[0]

    def _factor(self, estimate: np.ndarray) -> np.ndarray:
        quotient = self._blurred(estimate)
        quotient += self._haze
        np.divide(self._light, np.maximum(quotient, _DARKEST, out=quotient), out=quotient)
        factor = self._blur.adjoint(quotient[None])[0][self._sources]
        if self._sensitivity is None:
            return factor
        blind = _BLIND * self._sensitivity.max() + _DARKEST
        return (factor + blind) / (self._sensitivity + blind)

    def iterations(self, strength: float = 1.0) -> Iterator[np.ndarray]:
        """Yield each estimate of the sources. More strength smooths them less."""
        beyond_a_pixel = np.maximum(self._kernel.core_widths**2 - 1, 0)
        shares = _SMOOTHING * beyond_a_pixel + _SMOOTHING_IF_IDEAL * self._kernel.is_ideal
        shares = np.minimum(shares / max(strength, 0.1) ** 2, _MOST_SMOOTHING)
        estimate = ahead = np.ones_like(self._light[self._sources])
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
        starts = [part.start or 0 for part in self._sources]
        return estimate[
            *(slice(part.start - start, part.stop - start) for part, start in zip(self._inside, starts, strict=True))
        ]

    def seen(self, estimate: np.ndarray) -> np.ndarray:
        return (self._blurred(estimate) + self._haze)[self._inside]

    def seen_through(self, psf: np.ndarray, estimate: np.ndarray) -> np.ndarray:
        """Return what a part of the kernel makes of the sources."""
        everywhere = np.zeros_like(self._light)
        everywhere[self._sources] = estimate
        return psf.sum() / self._kernel.psf.sum() * Blur(psf, self._blur.grid).apply(everywhere[None])[0][self._inside]


def _smooth(values: np.ndarray, axis: int, share: float) -> None:
    """Let so much of each difference between neighbours even out, in place."""
    along = np.moveaxis(values, axis, 0)
    flux = along[1:] - along[:-1]
    flux *= share
    along[:-1] += flux
    along[1:] -= flux
