"""Choosing the contrast of a layer from a sample of its values."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

#: The colormap of layers whose values have both signs.
DIVERGING = {"name": "strata signed", "colors": ["#173f8f", "#5fa2d6", "#f7f7f7", "#ee8a5a", "#9c1127"]}

_SAMPLE_SIZE = 20_000
_MOST_COLOURS = 4  # an axis this short may hold red, green, blue and alpha
_REACH_QUANTILE = 0.998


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
