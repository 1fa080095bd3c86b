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
_HOT_QUANTILE = 0.99999
_FAR_BRIGHTER = 3  # times: what is, would leave all else dark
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


def _limits_but_for_hot_pixels(data: Any, *, rgb: bool) -> Limits:
    sample = sample_of_all_planes(data, rgb=rgb)
    low, high = limits_of(sample, rgb=rgb)
    usual_high = float(np.quantile(sample, _HOT_QUANTILE)) if sample.size else high
    return Limits(low, usual_high if 0 < _FAR_BRIGHTER * (usual_high - low) < high - low else high)


def limits_to_open_with(data: Any, letters: str) -> Limits | None:
    """Return those that span a layer with these axes. None leaves the choice to napari."""
    rgb = letters.endswith("S") and data.shape[-1] in (3, 4)
    if data.dtype == np.uint8 or data.dtype.kind not in "iuf":
        return None
    low, high = _limits_but_for_hot_pixels(data, rgb=rgb)
    if rgb:
        return Limits(0.0, _WHITE if _OVERSHOOT < high <= _OVERSHOOT * _WHITE else high)
    if "T" not in letters:
        return Limits(low, high)
    # One reference volume, as in perfusion or diffusion, must not leave the frame that napari opens on black.
    axis = letters.index("T")
    shown = _limits_but_for_hot_pixels(data[(*[slice(None)] * axis, (data.shape[axis] - 1) // 2)], rgb=False)
    return shown if _FAR_BRIGHTER * (shown.high - shown.low) < high - low else Limits(low, high)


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
    if smallest > 0 and not rgb:  # an even field or noise map is mid-grey, and not black
        return Limits(0.0, 2 * smallest)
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
