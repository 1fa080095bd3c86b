"""Estimating the noise of a frame, from its flatter patches at each brightness.

A patch's noise shows in its mixed differences, which vanish on ramps and straight edges. Taken over
a longer lag they also see noise that is correlated between neighbours.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..grid import Grid

_SIDE = 14
_MOST_PATCHES = 1200
_PATCHES_A_BIN, _MOST_BINS = 60, 8
_QUANTILE, _ITS_Z_SCORE = 0.2, -0.8416
_LONGEST_LAG = 5
_CORRELATED, _SATURATED = 1.7, 1.25  # ratios of the variance at successive lags
_EVEN = 1.19  # to the power of the lag: the median variance over a low one, among patches of mere noise
_LEVEL = 1.3  # the most by which noise seems to grow over twice its lag
_OUTLIER = 1.12
_MASKED = 0.5  # the share of a patch that may be exactly flat


@dataclass(frozen=True)
class NoiseCurve:
    """The variance of a channel's noise at some brightnesses, and the share of the pixels at each."""

    brightness: np.ndarray
    variance: np.ndarray
    share: np.ndarray
    correlated: bool = False


class Noise(NamedTuple):
    """Root mean squares over a whole frame, masked regions included."""

    rms: float
    #: That of white noise which is as strong at the finest scale.
    white: float


def _patches(channel: np.ndarray, grid: Grid, side: int = _SIDE) -> np.ndarray:
    """Sample squares in the plane of the finest pixels, or runs along a line."""
    long = [axis for axis in range(grid.ndim) if grid.shape[axis] > 1]
    plane = sorted(long, key=lambda axis: (grid.shape[axis] < _SIDE, round(grid.spacing[axis], 1), -axis))[:2]
    window = [
        min(side if len(plane) == 2 else side**2 // 4, grid.shape[axis]) if axis in plane else 1
        for axis in range(grid.ndim)
    ]
    windows = np.lib.stride_tricks.sliding_window_view(channel, window)
    count = min(_MOST_PATCHES * _SIDE**2 // side**2, 4 * grid.size // math.prod(window))
    centres = np.random.default_rng(0).integers(grid.shape, size=(count, grid.ndim))
    corners = np.clip(centres - np.array(window) // 2, 0, np.subtract(grid.shape, window))
    return windows[*corners.T].reshape(count, *(length for length in window if length > 1)).astype(np.float64)


def _differences(patches: np.ndarray, lag: int, order: int = 1) -> np.ndarray:
    """Return mixed differences with the variance that white noise has, a row for each patch."""
    details = patches
    for _ in range(order):
        details = details[:, lag:] - details[:, :-lag]
        details = details[..., lag:] - details[..., :-lag] if patches.ndim == 3 else details
    return details.reshape(len(patches), -1) / math.sqrt(math.comb(2 * order, order) ** (patches.ndim - 1))


def _low_variance(details: np.ndarray, overlap: float = 2.25) -> float:
    """Return a low quantile of the patches' variances, divided by what it is for pure noise.

    So many neighbouring differences count as one sample as `overlap` says.
    """
    spread = 2 / (9 * max(details.shape[1] / overlap, 2))  # Wilson and Hilferty's form of chi squared
    return (
        float(np.quantile(np.square(details).mean(axis=1), _QUANTILE)) / (1 - spread + _ITS_Z_SCORE * spread**0.5) ** 3
    )


def _stays_level(wide: np.ndarray, lag: int) -> bool:
    wide = wide[np.mean(_differences(wide, 1) == 0, axis=1) <= _MASKED]
    if not len(wide) or min(wide.shape[1:]) < 4 * lag:
        return False
    return _low_variance(_differences(wide, 2 * lag)) <= _LEVEL * _low_variance(_differences(wide, lag))


def _lag(patches: np.ndarray, bins: list[np.ndarray]) -> int:
    """Return the lag at which correlated noise has its full variance, or 1.

    Fine structure is correlated too, but its variance goes on growing, and differs between patches.
    """
    before = _low_variance(_differences(patches, 1))
    for lag in range(2, min(_LONGEST_LAG, min(patches.shape[1:]) // 2) + 1):
        now = _low_variance(details := _differences(patches, lag))
        if now <= (_CORRELATED if lag == 2 else _SATURATED) * before:
            low, middle = np.transpose(
                [np.quantile(np.square(details[rows]).mean(axis=1), [0.1, 0.5]) for rows in bins]
            )
            return lag if lag > 2 and np.mean(middle <= _EVEN**lag * low) >= 0.5 else 1
        before = now
    return 1


def _lower_envelope(brightness: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Cap the variances by a straight line through the lower ones: structure only ever adds to them."""
    kept = variance > 0
    if kept.sum() < 4 or not np.ptp(brightness):
        return variance
    design = np.stack([np.ones(len(variance)), (brightness - brightness.mean()) / np.ptp(brightness)], axis=1)
    while True:
        line = design @ np.linalg.lstsq(design[kept] / variance[kept, None], np.ones(kept.sum()))[0]
        excess = np.where(kept, variance / np.maximum(line, variance[kept].min()), 0)
        if kept.sum() <= len(variance) // 2 or excess.max() < _OUTLIER:
            return np.minimum(variance, np.maximum(line, variance[kept].min()))
        kept[excess.argmax()] = False


def noise_curve(channel: np.ndarray, grid: Grid, correlated: bool = True) -> NoiseCurve:
    silent = NoiseCurve(np.zeros(1), np.zeros(1), np.zeros(1))
    if grid.size == 1:
        return silent
    patches = _patches(channel, grid)
    flat = np.mean(_differences(patches, 1) == 0, axis=1)
    # Masked and clipped regions have no noise. With coarse quantisation, flat pixels are everywhere.
    live = flat <= (_MASKED if np.mean((flat > _MASKED) & (flat < 1)) < 0.25 else 0.999)
    if not live.any():
        return silent
    patches = patches[live]
    brightness = patches.reshape(len(patches), -1).mean(axis=1)
    bins = np.array_split(np.argsort(brightness), min(max(len(patches) // _PATCHES_A_BIN, 1), _MOST_BINS))
    lag = _lag(patches, bins) if correlated else 1
    lag = lag if lag > 1 and _stays_level(_patches(channel, grid, 2 * _SIDE), lag) else 1
    sharp = lag == 1 and min(patches.shape[1:]) > 4  # second differences see less of the structure
    details, overlap = (_differences(patches, 1, 2), 3.8) if sharp else (_differences(patches, lag), 1.1 * lag + 1.15)
    centres, variance, share = np.transpose(
        [(brightness[rows].mean(), _low_variance(details[rows], overlap), len(rows) / len(live)) for rows in bins]
    )
    return NoiseCurve(centres, _lower_envelope(centres, variance), share, lag > 1)


def estimate_noise(frame: np.ndarray, grid: Grid) -> Noise:
    curves = [noise_curve(channel, grid) for channel in frame]
    white = [
        noise_curve(channel, grid, correlated=False) if curve.correlated else curve
        for channel, curve in zip(frame, curves, strict=True)
    ]
    return Noise(*(math.sqrt(np.mean([curve.variance @ curve.share for curve in kind])) for kind in (curves, white)))
