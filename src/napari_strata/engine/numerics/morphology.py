"""Grey morphology with a nearly round footprint: a box plus a diamond, which is an octagon in a plane."""

import math

import numpy as np
import scipy.ndimage as ndi

from ..grid import Grid, along


def dilated(image: np.ndarray, grid: Grid, diameter: float) -> np.ndarray:
    radii = np.minimum(np.rint(diameter / 2 / np.array(grid.spacing)), grid.shape)
    # With this share in the box, the footprint reaches as far along the main diagonal as along an axis.
    box_radii = np.floor(0.25 + radii / (1 + math.sqrt(max(grid.dimension, 2)))).astype(int)
    diamond_radii = radii - box_radii
    result: np.ndarray = ndi.maximum_filter(image, 2 * box_radii + 1, mode="nearest")
    steps = int(diamond_radii.max())
    for step in range(steps):
        before = result[None].copy()
        for axis, radius in enumerate(diamond_radii):
            if (step + 1) * radius // steps > step * radius // steps:  # coarse axes sit out some steps
                for target, source in ((slice(1, None), slice(-1)), (slice(-1), slice(1, None))):
                    part = result[None][along(axis, target)]
                    np.maximum(part, before[along(axis, source)], out=part)
    return result


def opened(image: np.ndarray, grid: Grid, diameter: float) -> np.ndarray:
    """Return the image without the bright things into which a ball of this diameter does not fit."""
    return dilated(-dilated(-image, grid, diameter), grid, diameter)
