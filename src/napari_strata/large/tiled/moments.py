"""The variance of a frame, put together from its tiles without loss of precision."""

from typing import Any

import numpy as np


def moments(tile: np.ndarray) -> np.ndarray:
    """Return three rows with an entry for each channel: the count, the mean, and the sum of squares about it."""
    channels = len(tile)
    values = tile.reshape(channels, -1)
    counts = np.full(channels, values.shape[1])
    means = values.mean(axis=1, dtype=float)
    squares = np.square(values - means[:, None]).sum(axis=1)
    return np.stack([counts, means, squares])


def channel_means_of(moments_of_tiles: list[Any]) -> np.ndarray:
    counts, means, _ = np.moveaxis(np.array(moments_of_tiles), 1, 0)
    return np.asarray(np.average(means, axis=0, weights=counts))


def variance_sum(moments_of_tiles: list[Any]) -> float:
    """Return ``|f - mean|**2`` of the whole frame."""
    counts, means, squares = np.moveaxis(np.array(moments_of_tiles), 1, 0)
    frame_means = channel_means_of(moments_of_tiles)
    within_tiles = squares.sum()
    between_tiles = np.sum(counts * (means - frame_means) ** 2)
    return float(within_tiles + between_tiles)
