"""The noise's deviation as a function of the place."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.ndimage

from ...numerics.resizing import enlarged

_FAINTEST = 0.05  # of the median of a given map


@dataclass(frozen=True, eq=False)
class NoiseMap:
    """A factor on the noise's deviation, for each block of a channel."""

    factors: np.ndarray
    block_sides: tuple[int, ...]

    @classmethod
    def of(cls, deviations: np.ndarray, block_sides: Sequence[int]) -> "NoiseMap":
        """Take a user's map. Where that is zero or has no value, the image has next to no noise."""
        positive = deviations[deviations > 0]
        least = _FAINTEST * np.median(positive) if len(positive) else 1.0
        return cls(np.fmax(deviations, least), tuple(block_sides))

    def at(self, places: np.ndarray) -> np.ndarray:
        """Interpolate at rows of indices."""
        in_blocks = (places + 0.5) / self.block_sides - 0.5
        return scipy.ndimage.map_coordinates(self.factors, in_blocks.T, order=1, mode="nearest")

    def on(self, box: tuple[slice, ...]) -> np.ndarray:
        # Beyond the outermost blocks it is extrapolated.
        return np.maximum(enlarged(self.factors, self.block_sides, box), self.factors.min())
