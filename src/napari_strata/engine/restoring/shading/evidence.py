"""Whether a fitted field is shading, or only the specimen's own unevenness.

Shading makes the pairs of spots alike in all parts of the image at once, whereas the parts of a specimen pull a field
their own ways. That is a Wald test of the field's amplitude, with the sandwich variance of an M-estimator (Huber, 1967)
in which blocks of the image are the independent clusters (Liang and Zeger, 1986).
"""

import numpy as np

from ...grid import Grid
from .pairs import SAME_MATERIAL, Pairs

_BLOCKS = 5  # along the specimen's longest side
_SIGNIFICANT = 3.0  # standard errors, at which half of the field is believed


def _block_of_each_spot(pairs: Pairs, grid: Grid) -> np.ndarray:
    lengths = (pairs.places - pairs.places.min(axis=(0, 1)) + 0.5) * grid.spacing
    blocks = (_BLOCKS * lengths / (lengths.max() + max(grid.spacing))).astype(int)
    return np.ravel_multi_index(blocks.reshape(-1, grid.ndim).T, [_BLOCKS] * grid.ndim)


def supported_share(pairs: Pairs, predicted: np.ndarray, grid: Grid) -> float:
    """Return the share of a field to believe. `predicted` is the difference of its logarithm within each pair."""
    misses = pairs.differences - predicted
    # The Geman-McClure loss is as wide as the pairs of one material scatter, which noise and texture decide.
    width = max(SAME_MATERIAL, 4 * float(np.quantile(abs(misses), 0.25)))
    squares = np.square(misses / width)
    pulls = predicted * misses / (1 + squares) ** 2
    curvature = np.sum(predicted**2 * (1 - 3 * squares) / (1 + squares) ** 3)
    if curvature <= 0:
        return 0.0
    block_pulls = np.bincount(_block_of_each_spot(pairs, grid), np.tile(pulls, 2))
    relative_error = np.linalg.norm(block_pulls) / curvature
    return float(1 / (1 + (_SIGNIFICANT * relative_error) ** 4))
