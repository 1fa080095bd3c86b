"""The bias field of a scan, on any contrast and body part."""

import numpy as np

from ...control import Monitor
from ...grid import Grid
from .evidence import supported_share
from .pairs import Estimate, Sampling, fitted_field, flat_pairs, specimen_side
from .smooth_fields import SmoothFields

_SAMPLING = Sampling(pairs=60_000, distances=(0.03, 0.3), flat_share=0.02)
_KNOTS, _HALF_WAVES = 40, 9
#: A weaker prior evens white matter a little more, and takes more of the anatomy for shading.
_STIFFNESS = 0.025


def bias_field(image: np.ndarray, mask: np.ndarray, grid: Grid, monitor: Monitor) -> Estimate:
    side = specimen_side(mask, grid)
    pairs = flat_pairs(image, mask, grid, side, _SAMPLING)
    if not pairs.brightness.size:
        return Estimate.even(grid)
    fields = SmoothFields(grid, side, _KNOTS, _HALF_WAVES)
    logarithm, _ = fitted_field(pairs, fields, _STIFFNESS, (0, 0), monitor)
    first, second = (logarithm.ravel()[fields.knot_of(spots)] for spots in pairs.places)
    return Estimate(logarithm, supported_share(pairs, first - second, grid))
