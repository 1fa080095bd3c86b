"""Finding how the noise differs from place to place at one brightness, as it does in parallel imaging."""

import numpy as np
import scipy.ndimage

from ...grid import Grid
from .levels import Levels
from .model import VarianceCurve
from .noise_map import NoiseMap
from .profiles import around

_SMOOTHING = 1 / 14  # of the longest side: a coil's sensitivity changes no faster
_LEAST_SMOOTHING = 10.0  # pixels
_OUTLIER = 0.6  # the logarithm of a patch's variance over the map's: twice what chance gives
_PRIOR = 0.1  # the weight of an even map, as a share of that of the patches about a usual one
_BY_CHANCE = 0.11  # the deviation of the logarithm of the variance, in the map of even noise


def _bounds(levels: Levels, curve: VarianceCurve) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the half of each bin whose spectrum is most like the noise's, and two bounds on their excess.

    That is the logarithm of their noise's variance over the curve's. The more a patch's power rises towards low
    frequencies, the more of it may be structure.
    """
    spectrum, variances = levels.spectrum, np.maximum(levels.variances, np.finfo(float).tiny)

    def rise_to(coefficients: np.ndarray) -> np.ndarray:
        return np.mean(levels.patches.powers[:, coefficients] / spectrum.powers[coefficients], axis=1) / variances

    rises = rise_to(spectrum.judged)
    rows = np.concatenate([rows[rises[rows] <= np.median(rises[rows])] for rows in levels.bins])
    upper = np.log(variances[rows] / curve(levels.patches.brightness[rows]))
    near_rises = rise_to(around(0.6 * spectrum.frequency, levels.patches.side))[rows]
    return rows, upper - 2 * np.log(np.maximum(near_rises, 1)), upper


def fit_map(levels: Levels, curve: VarianceCurve, places: np.ndarray, grid: Grid) -> NoiseMap | None:
    """Smooth what the curve leaves of the patches' variances. Return None if that is as even as chance allows."""
    rows, lower, upper = _bounds(levels, curve)
    width = max(_SMOOTHING * grid.extent, _LEAST_SMOOTHING)
    sides = np.clip(width / 2 / np.array(grid.spacing), 1, grid.shape).astype(int)
    blocks = grid.in_blocks(sides.tolist())
    homes = np.ravel_multi_index(tuple((places[rows] // sides).astype(int).T), blocks.shape, mode="clip")

    def local_sums(values: np.ndarray) -> np.ndarray:
        sums = np.bincount(homes, values, blocks.size).reshape(blocks.shape)
        return scipy.ndimage.gaussian_filter(sums, width / np.array(blocks.spacing), mode="constant")

    weights = local_sums(np.ones(len(rows)))
    weights += _PRIOR * np.median(weights.flat[homes])

    def huber_mean(values: np.ndarray) -> np.ndarray:
        mean = np.zeros(blocks.shape)
        for _ in range(4):
            mean = local_sums(np.clip(values, mean.flat[homes] - _OUTLIER, mean.flat[homes] + _OUTLIER)) / weights
        return mean

    # The map is as near to even as the bounds allow.
    logarithm = np.minimum(np.maximum(huber_mean(lower), 0), huber_mean(upper))
    spread = logarithm.flat[homes].std()
    if spread <= _BY_CHANCE:
        return None
    wiener_gain = 1 - (_BY_CHANCE / spread) ** 2
    return NoiseMap(np.exp(wiener_gain * logarithm / 2).astype(np.float32), tuple(sides.tolist()))
