"""Pixels that say nothing of the scene or its noise: masked regions, and hot pixels."""

import itertools

import numpy as np

from ..grid import Grid
from ..numerics.holes import fill_holes

_SAMPLES = 2**16
_LEAST_MASKED = 0.005  # of the pixels
_SOLID = 0.97
_RAREST = 0.001  # at most this share of the pixels can be hot pixels
_FAR_OUT = 3.0  # times the range of all the others


def sample_of(values: np.ndarray, count: int = _SAMPLES) -> np.ndarray:
    """Return about `count` of the values that are finite, from all over the array."""
    # An odd stride seldom divides the length of a row.
    sample = values.flat[:: values.size // count | 1]
    return sample[np.isfinite(sample)]


def _opened(region: np.ndarray, axes: tuple[int, ...]) -> np.ndarray:
    """Keep what a square of three pixels, lying along `axes`, can cover."""
    for combine in (np.logical_and, np.logical_or):
        for axis in axes:
            before = np.moveaxis(region, axis, 0)
            after = before.copy(order="K")
            combine(after[1:], before[:-1], out=after[1:])
            combine(after[:-1], before[1:], out=after[:-1])
            region = np.moveaxis(after, 0, axis)
    return region


def masked_value(channel: np.ndarray, plane: tuple[int, int]) -> float | None:
    """Return the value that a mask, padding or saturation has filled whole regions with, if there is one.

    Counts of a few photons pile up on one value too, but there it mingles with the others.
    """
    values, counts = np.unique(sample_of(channel), return_counts=True)
    if not len(values) or counts.max() < _LEAST_MASKED * counts.sum():
        return None
    commonest = values[counts.argmax()]
    region = channel == commonest
    for side in (region, ~region):
        if np.count_nonzero(_opened(side, plane)) < _SOLID * np.count_nonzero(side):
            return None
    return float(commonest)


def masked_pixels(channel: np.ndarray, value: float, plane: tuple[int, int]) -> np.ndarray:
    return _opened(channel == value, plane)


def hot_pixels(channel: np.ndarray, spatial_axes: int = 0) -> tuple[np.ndarray, ...]:
    """Return the indices of single pixels that lie far outside the range of the image, and of their neighbours.

    In a series, only the last `spatial_axes` have neighbours: a pixel is hot in every frame.
    """
    sample = sample_of(channel)
    low, high = np.quantile(sample, [_RAREST, 1 - _RAREST], method="nearest") if len(sample) else (0.0, 0.0)
    reach = _FAR_OUT * (float(high) - float(low))
    if not reach:
        return np.nonzero(np.zeros((0,) * channel.ndim))
    places = np.argwhere((channel > high + reach) | (channel < low - reach))
    middle = (float(low) + float(high)) / 2
    heights = abs(channel[*places.T] - middle)
    # The optics spread a true spot over its neighbours.
    is_alone = np.ones(len(places), bool)
    for axis, step in itertools.product(range(channel.ndim)[-spatial_axes:], (-1, 1)):
        beside = places.copy()
        beside[:, axis] = np.clip(places[:, axis] + step, 0, channel.shape[axis] - 1)
        is_itself = beside[:, axis] == places[:, axis]
        is_alone &= is_itself | ~(abs(channel[*beside.T] - middle) > np.maximum(reach / _FAR_OUT, heights / 20))
    return tuple(places[is_alone].T)


def without_blemishes(channel: np.ndarray, grid: Grid) -> np.ndarray:
    """Return a copy in which holes and hot pixels have the value of the nearest other pixel."""
    mended = channel.copy()
    mended[hot_pixels(mended)] = np.nan
    fill_holes(mended[None], grid)
    return mended
