"""Filling the pixels that have no value."""

import numpy as np
from scipy.ndimage import distance_transform_edt

from ..grid import Grid


def fill_holes(frame: np.ndarray, grid: Grid) -> None:
    """Give each non-finite pixel the value of the nearest finite one in its channel."""
    for channel in frame:
        holes = ~np.isfinite(channel)
        if holes.all():
            channel[...] = 0
        elif holes.any():
            nearest = distance_transform_edt(holes, sampling=grid.spacing, return_distances=False, return_indices=True)
            sources = tuple(indices[holes] for indices in nearest)
            channel[holes] = channel[sources]
