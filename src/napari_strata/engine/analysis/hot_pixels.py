"""Replacing the pixels of a detector that are hot or dead. Light is spread by the optics, and such a pixel is not."""

from collections.abc import Callable

import numpy as np
import scipy.ndimage

_DEVIATIONS = 5.0  # normal noise exceeds that once in three million pixels
_MOST_SHOULDER = 0.2  # of the height, in the four nearest pixels: a Gaussian of 0.56 pixels has as much
_NEIGHBOURS = np.array([(-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1)])
_SURROUND = np.array(
    [(row, column) for row in range(-2, 3) for column in range(-2, 3) if max(abs(row), abs(column)) == 2]
)

#: Returns the noise's deviation, given some brightnesses and the rows of their indices.
Deviation = Callable[[np.ndarray, np.ndarray], np.ndarray]


def _about(image: np.ndarray, places: np.ndarray, plane: tuple[int, int], offsets: np.ndarray) -> np.ndarray:
    """Return a row for each place, with the pixels at these offsets. The image is mirrored about its border."""
    indices = [np.repeat(places[:, axis, None], len(offsets), axis=1) for axis in range(image.ndim)]
    for axis, steps in zip(plane, offsets.T, strict=True):
        last = image.shape[axis] - 1
        indices[axis] = np.clip(last - abs(last - abs(indices[axis] + steps)), 0, last)
    return image[*indices].astype(float)


def _lone_peaks(image: np.ndarray, plane: tuple[int, int], deviation: Deviation, sign: int) -> np.ndarray:
    """Return the places that stand out from all neighbours but one, as hot pixels come in pairs too."""
    signed = sign * np.nan_to_num(image, nan=-sign * np.inf, posinf=np.inf, neginf=-np.inf)
    places = np.argwhere((signed == scipy.ndimage.maximum_filter(signed, 3, axes=plane)) & np.isfinite(image))
    own, neighbours = signed[*places.T], _about(signed, places, plane, _NEIGHBOURS)
    second = np.sort(neighbours, axis=1)[:, -2]
    known = np.isfinite(second)
    places, own, neighbours, second = places[known], own[known], neighbours[known], second[known]
    stands_out = own - second > _DEVIATIONS * deviation(sign * (own + second) / 2, places)
    places, own, neighbours = places[stands_out], own[stands_out], neighbours[stands_out]
    ground = np.median(_about(signed, places, plane, _SURROUND), axis=1)
    with np.errstate(invalid="ignore"):  # beside a hole
        return places[~(np.median(neighbours[:, :4], axis=1) - ground > _MOST_SHOULDER * (own - ground))]


def find_hot_pixels(image: np.ndarray, plane: tuple[int, int], deviation: Deviation) -> np.ndarray:
    """Return a row of indices for each hot or dead pixel."""
    return np.concatenate([_lone_peaks(image, plane, deviation, sign) for sign in (1, -1)])


def replace_pixels(image: np.ndarray, places: np.ndarray, plane: tuple[int, int]) -> None:
    """Give each the median of its neighbours."""
    neighbours = np.ma.masked_invalid(_about(image, places, plane, _NEIGHBOURS))
    image[*places.T] = np.ma.median(neighbours, axis=1).filled(np.nan) if len(places) else 0
