"""The typical diameter of the structures in a layer."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..grid import Grid
from ..numerics.sums import sum_of_distances, total_variation

_MEDIAN_SAMPLES = 4096


class FeatureSize(NamedTuple):
    """A diameter in units of the grid's spacing, and its weight in a mean over frames."""

    diameter: float
    weight: float


@functools.lru_cache(maxsize=8)
def _sample(size: int) -> np.ndarray:
    return np.random.default_rng(0).integers(size, size=_MEDIAN_SAMPLES)


def _medians(layer: np.ndarray, grid: Grid) -> np.ndarray:
    """Estimate the median of each channel."""
    values = layer.reshape(len(layer), -1)
    if grid.size > _MEDIAN_SAMPLES:
        values = values[:, _sample(grid.size)]
    middle = values.shape[1] // 2
    return np.sort(values, axis=1)[:, middle]


def feature_size(layer: np.ndarray, grid: Grid) -> FeatureSize:
    """Return the typical diameter of a layer's structures, and their total variation as a weight.

    A disc or a ball of diameter D has a volume of D / (2 * dimension) times its surface. Summed
    over level sets, the volume is the L1 norm about the median and the surface is the variation.
    """
    surface = sum(total_variation(channel[None], grid) for channel in layer)
    if surface == 0:
        return FeatureSize(diameter=math.nan, weight=0.0)
    volume = sum_of_distances(layer, _medians(layer, grid))
    diameter = 2 * grid.dimension * volume / surface
    return FeatureSize(diameter=min(diameter, grid.extent), weight=surface)
