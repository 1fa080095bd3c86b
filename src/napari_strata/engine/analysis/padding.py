"""Recognising the zeros that deskewing, stitching or rotating leaves about a picture, or between its tiles."""

import numpy as np
import scipy.ndimage

_LEAST_PADDED = 0.005  # of the pixels
_MOST_SCATTERED = 0.005  # the share of the zeros that lie between two other values, as dark counts do
_MOST_REPEATS = 0.5  # the share of the picture's pixels that equal their neighbour: a drawing has more
_LEAST_OF_THE_BORDER = 0.1  # that the picture touches, unless it is a rectangle
_ONE_PIECE = 0.9  # of the picture
_STEP = 2.0  # times the usual difference between neighbours
_SHORTEST_SEAM, _WIDEST_SEAM = 32, 3  # pixels


def _is_noisy_picture(plane: np.ndarray, picture: np.ndarray, rim: np.ndarray) -> bool:
    """A drawing repeats its values, and a background that fades to zero has no step at its rim."""
    differences = abs(np.diff(plane, axis=1)[picture[:, 1:] & picture[:, :-1]])
    if not differences.size or not rim.any() or np.mean(differences == 0) >= _MOST_REPEATS:
        return False
    return bool(np.median(abs(plane[rim])) > _STEP * np.median(differences))


def has_seams(plane: np.ndarray) -> bool:
    """Tell whether thin straight lines of zeros cross a picture that has next to no other zeros."""
    is_zero = plane == 0
    if min(plane.shape) < _SHORTEST_SEAM or not is_zero.any():
        return False
    picture = np.isfinite(plane) & ~is_zero
    seams = np.zeros_like(is_zero)
    for axis in (0, 1):
        is_thin = is_zero & scipy.ndimage.grey_closing(picture, np.roll([1, _WIDEST_SEAM + 2], axis))
        seams |= scipy.ndimage.grey_opening(is_thin, np.roll([_SHORTEST_SEAM, 1], axis))
    strays = is_zero & ~solid_zeros(plane)
    return strays.sum() < seams.sum() and _is_noisy_picture(
        plane, picture, picture & scipy.ndimage.binary_dilation(seams)
    )


def has_zero_padding(plane: np.ndarray) -> bool:
    """Tell whether the zeros of a plane are padding, and no dark background or mask about its objects.

    Padding is solid, and lies about one noisy picture, which is a rectangle or reaches the border.
    """
    is_zero = plane == 0
    picture = np.isfinite(plane) & ~is_zero
    if min(plane.shape) < 3 or is_zero.mean() < _LEAST_PADDED or not picture.any():
        return False
    scattered = np.count_nonzero(is_zero[:, 1:-1] & picture[:, :-2] & picture[:, 2:])
    if scattered > _MOST_SCATTERED * is_zero.sum():
        return False

    pieces, _ = scipy.ndimage.label(picture)
    if np.bincount(pieces[picture]).max() < _ONE_PIECE * picture.sum():
        return False
    border = np.concatenate([picture[0], picture[-1], picture[:, 0], picture[:, -1]])
    is_a_rectangle = picture.sum() > 0.98 * picture.any(axis=0).sum() * picture.any(axis=1).sum()
    if not is_a_rectangle and border.mean() < _LEAST_OF_THE_BORDER:
        return False
    return _is_noisy_picture(plane, picture, picture & scipy.ndimage.binary_dilation(is_zero))


def solid_zeros(values: np.ndarray) -> np.ndarray:
    """Return the zeros that touch another. A single one is a pixel that counted no photon."""
    is_zero = values == 0
    touches = np.zeros_like(is_zero)
    for axis in range(values.ndim):
        zeros, marks = np.moveaxis(is_zero, axis, 0), np.moveaxis(touches, axis, 0)
        marks[1:] |= zeros[:-1]
        marks[:-1] |= zeros[1:]
    return is_zero & touches
