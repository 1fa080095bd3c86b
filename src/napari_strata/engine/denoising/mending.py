"""Replacing the hot pixels of a frame or a series, by the noise that they stand out from."""

import math

import numpy as np

from ..analysis.hot_pixels import find_hot_pixels, replace_pixels
from ..analysis.noise.model import NoiseModel
from ..analysis.noise.patches import plane_from_the_end
from ..analysis.noise.placement import Box
from ..grid import Grid

_MOST_ROUNDS = 2  # the second finds the fainter of a pair


def replace_hot_pixels(image: np.ndarray, grid: Grid, noise: NoiseModel, box: Box) -> int:
    """Mend one frame on `grid` in place, or a series of them. Return how many pixels were replaced."""
    plane, corner = plane_from_the_end(grid), np.array([part.start for part in box])
    if min(grid.shape[axis] for axis in plane) < 3:
        return 0

    def deviation(brightness: np.ndarray, places: np.ndarray) -> np.ndarray:
        if not noise.rms:
            return np.zeros(len(places))
        factors = 1 if noise.map is None else noise.map.at(places[:, -grid.ndim :] + corner)
        return factors * np.sqrt(noise.curve(brightness))

    replaced = np.zeros(image.shape, bool)
    for _ in range(_MOST_ROUNDS):
        places = find_hot_pixels(image, plane, deviation)
        if image.ndim > grid.ndim:  # a pixel that is a little too warm in every frame shows in their mean
            root = math.sqrt(len(image))
            warm = find_hot_pixels(image.mean(axis=0), plane, lambda *where, root=root: deviation(*where) / root)
            in_all_frames = np.c_[np.repeat(np.arange(len(image)), len(warm)), np.tile(warm, (len(image), 1))]
            places = np.concatenate([places, in_all_frames])
        replace_pixels(image, places, plane)
        replaced[*places.T] = True
    return int(np.count_nonzero(replaced))
