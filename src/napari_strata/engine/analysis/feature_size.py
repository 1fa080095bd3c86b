"""The typical diameter of the structures in a layer."""

import functools
import math

import numpy as np

from ..grid import Grid
from ..numerics.sums import sum_of_distances, total_variation

_MEDIAN_SAMPLES = 4096


@functools.lru_cache(maxsize=8)
def _sample(size: int) -> np.ndarray:
    return np.random.default_rng(0).integers(size, size=_MEDIAN_SAMPLES)


def feature_size(layer: np.ndarray, grid: Grid) -> tuple[float, float]:
    """Return the typical diameter of a layer's structures, and their total variation as a weight.

    A disc or a ball of diameter D has a volume of D / (2 * dimension) times its surface. Summed
    over level sets, the volume is the L1 norm about the median and the surface is the variation.
    """
    lines = layer.reshape(len(layer), -1)
    sample = slice(None) if grid.size <= _MEDIAN_SAMPLES else _sample(grid.size)
    medians = np.sort(lines[:, sample], axis=1)[:, min(grid.size, _MEDIAN_SAMPLES) // 2]
    surface = sum(total_variation(channel[None], grid) for channel in layer)
    if surface == 0:
        return math.nan, 0.0
    volume = sum_of_distances(layer, medians)
    return min(2 * grid.dimension * volume / surface, grid.extent), surface
