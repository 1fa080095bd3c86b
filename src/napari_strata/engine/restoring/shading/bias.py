"""The bias field of a scan, on any contrast and body part."""

import numpy as np

from ...control import Monitor
from ...grid import Grid
from .pairs import Sampling, fitted_field, flat_pairs, specimen_side
from .smooth_fields import SmoothFields

_SAMPLING = Sampling(pairs=60_000, distances=(0.03, 0.3), flat_share=0.05)
_KNOTS, _HALF_WAVES = 40, 9
#: A weaker prior evens white matter a little more, and takes more of the anatomy for shading.
_STIFFNESS = 0.025


def bias_field(image: np.ndarray, mask: np.ndarray, grid: Grid, monitor: Monitor) -> np.ndarray:
    """Return the field's logarithm on a coarse grid over the image."""
    side = specimen_side(mask, grid)
    pairs = flat_pairs(image, mask, grid, side, _SAMPLING)
    return fitted_field(pairs, SmoothFields(grid, side, _KNOTS, _HALF_WAVES), _STIFFNESS, (0, 0), monitor)[0]
