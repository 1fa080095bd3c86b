"""Giving back what the filters have taken from spots that move or flash.

A filter that is best on average fades rare events. They show as blobs in what it has removed.
"""

import numpy as np
import scipy.ndimage

from ..analysis.blemishes import sample_of
from ..analysis.noise.model import QUARTILE

_WIDTHS = 1.2, 3.0  # pixels, of the Gaussians that are matched to spots and to cells
_SIGNIFICANT = 4.0, 5.5  # deviations: a blob is given back not at all below the first, and in full above the second
_HALF_AN_EVENT = 1.4  # the height, in deviations of the noise, at which half of the loss is given back


def _blurred(series: np.ndarray, width: float, plane: tuple[int, int]) -> np.ndarray:
    return scipy.ndimage.gaussian_filter(series, width, axes=plane, truncate=3)


def loss_at_events(removed: np.ndarray, events: np.ndarray, plane: tuple[int, int]) -> np.ndarray:
    """Return the blur of what was removed, where a filter of single frames has found `events`."""
    heights = np.square(_blurred(np.square(events), _WIDTHS[0], plane) / _HALF_AN_EVENT**2)
    return heights / (1 + heights) * _blurred(removed, _WIDTHS[0], plane)


def restore_significant(estimate: np.ndarray, series: np.ndarray, live: np.ndarray, plane: tuple[int, int]) -> None:
    """Where the blur of what was removed is more than noise can be, put it back into the estimate."""
    for width in _WIDTHS:
        blur = _blurred(np.where(live, series - estimate, 0), width, plane)
        sample = abs(sample_of(np.where(live, blur, np.nan)))
        if not len(sample) or not (deviation := np.median(sample) / QUARTILE):
            return
        # At the border, the mirrored pixels count twice.
        rim = np.zeros(series.shape[1:], np.float32)
        for axis in plane:
            places = np.arange(series.shape[axis])
            rim += np.exp(-np.square((np.minimum(places, places[::-1]) + 0.5) / width)).reshape(-1, *[1] * (-1 - axis))
        heights = abs(blur) / (deviation * np.sqrt(1 + rim))
        found = np.clip((heights - _SIGNIFICANT[0]) / np.ptp(_SIGNIFICANT), 0, 1, dtype=np.float32)
        if found.any():
            found = np.minimum(4 * _blurred(found, width, plane), 1)
            # Blurring has halved the height of a matched blob, and a second round gives back most of that.
            estimate += found * (2 * blur - _blurred(blur, width, plane))
