"""Choosing the contrast of a layer from a sample of its values."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

#: The colormap of layers whose values have both signs.
DIVERGING = {"name": "strata signed", "colors": ["#173f8f", "#5fa2d6", "#f7f7f7", "#ee8a5a", "#9c1127"]}

_SAMPLE_SIZE = 20_000
_MOST_COLOURS = 4  # an axis this short may hold red, green, blue and alpha
_REACH_QUANTILE = 0.998
_READ_WHOLE, _MOST_PLANES, _WIDEST_READ = 2**24, 24, 2048
_HOT_QUANTILE, _HOT = 0.99999, 3  # the brightest pixels are hot if so many times as bright as that quantile
_WHITE, _OVERSHOOT = 255.0, 1.5  # of colours that came from 8 bits


class Limits(NamedTuple):
    low: float
    high: float


def sample_of(data: Any, *, level: int | None = None) -> np.ndarray:
    """Return some finite values of an image, or of one level of a stack, from its middle plane."""
    if isinstance(data, Sequence):  # a pyramid, whose last array is the smallest
        data = data[-1]
    level_index = () if level is None else (level,)
    image_shape = data.shape[len(level_index) :]
    region = (*level_index, *_sampled_region(image_shape))
    sample = np.asarray(data[region])
    return sample[np.isfinite(sample)]


def sample_of_all_planes(data: Any, *, rgb: bool) -> np.ndarray:
    """Return finite values from all planes of an image; or if it is large, from some that are spread over it."""
    leading = data.shape[: max(data.ndim - 2 - rgb, 0)]
    plane_size = math.prod(data.shape[len(leading) :])
    if plane_size * math.prod(leading) <= _READ_WHOLE:
        values = np.asarray(data).ravel()
    else:
        # The steps of the golden ratio fall on no pattern of frames and slices.
        shares = np.arange(np.clip(_READ_WHOLE // plane_size, 3, _MOST_PLANES)) * (math.sqrt(5) - 1) / 2 % 1
        numbers = np.unique((shares * math.prod(leading)).astype(int))
        sides = data.shape[len(leading) :][:2]
        middle = tuple(slice(max(side - _WIDEST_READ, 0) // 2, (side + _WIDEST_READ) // 2) for side in sides)
        places = [tuple(map(int, np.unravel_index(number, leading))) if leading else () for number in numbers]
        values = np.concatenate([np.asarray(data[(*place, *middle)]).ravel() for place in places])
    return np.asarray(values[np.isfinite(values)])


def limits_to_open_with(data: Any, *, rgb: bool) -> Limits | None:
    """Return those that span a stack, but for hot pixels. None leaves the choice to napari."""
    if (
        data.dtype == np.uint8
        or data.dtype.kind not in "iuf"
        or not (sample := sample_of_all_planes(data, rgb=rgb)).size
    ):
        return None
    low, high = limits_of(sample, rgb=rgb)
    if rgb and high > 1:
        return Limits(0.0, _WHITE if high <= _OVERSHOOT * _WHITE else high)
    usual_high = float(np.quantile(sample, _HOT_QUANTILE))
    has_hot_pixels = 0 < _HOT * (usual_high - low) < high - low
    return Limits(low, usual_high if has_hot_pixels else high)


def _sampled_region(shape: tuple[int, ...]) -> tuple[int | slice, ...]:
    short_axes = [axis for axis, size in enumerate(shape) if size <= _MOST_COLOURS]
    long_axes = [axis for axis, size in enumerate(shape) if size > _MOST_COLOURS]
    plane_axes = (short_axes + long_axes)[-2:]
    plane_size = np.prod([shape[axis] for axis in plane_axes])
    stride = max(1, round(np.sqrt(plane_size / _SAMPLE_SIZE)))

    region: list[int | slice] = []
    for axis, size in enumerate(shape):
        if axis in plane_axes:
            region.append(slice(None, None, stride))
        elif axis in short_axes:
            region.append(slice(None))
        else:
            region.append(size // 2)
    return tuple(region)


def limits_of(sample: np.ndarray, *, rgb: bool) -> Limits:
    """Return contrast limits that span a sample, and are never equal. Those of a colour image start at 0."""
    if not sample.size:
        return Limits(0.0, 1.0)
    smallest = float(sample.min())
    largest = float(sample.max())
    low = 0.0 if rgb else smallest
    if largest > max(smallest, low):
        return Limits(low, largest)
    return Limits(low, abs(smallest) + 1)


def reach_of(sample: np.ndarray, centre: float) -> float:
    """Return how far from `centre` nearly all values lie. It is never 0."""
    if not sample.size:
        return 1.0
    distances = np.abs(sample - centre)
    reach = float(np.quantile(distances, _REACH_QUANTILE))
    if reach == 0:
        reach = float(distances.max())
    if reach == 0:
        reach = 1.0
    return reach
