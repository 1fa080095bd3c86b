"""Recognising the zeros that deskewing, stitching or rotating leaves about a picture."""

import numpy as np
import scipy.ndimage

_LEAST_PADDED = 0.005  # of the pixels
_MOST_SCATTERED = 0.005  # the share of the zeros that lie between two other values, as dark counts do
_MOST_REPEATS = 0.5  # the share of the picture's pixels that equal their neighbour: a drawing has more
_LEAST_OF_THE_BORDER = 0.1  # that the picture touches, unless it is a rectangle
_ONE_PIECE = 0.9  # of the picture
_STEP = 2.0  # times the usual difference between neighbours


def has_zero_padding(plane: np.ndarray) -> bool:
    """Tell whether the zeros of a plane are padding, and no dark background or mask about its objects.

    Padding is solid, and lies about one noisy picture, which is a rectangle or reaches the border.
    """
    is_zero = plane == 0
    picture = np.isfinite(plane) & ~is_zero
    if min(plane.shape) < 3 or is_zero.mean() < _LEAST_PADDED or not picture.any():
        return False
    scattered = np.count_nonzero(is_zero[:, 1:-1] & picture[:, :-2] & picture[:, 2:])
    in_a_row = picture[:, 1:] & picture[:, :-1]
    repeats = np.count_nonzero(in_a_row & (plane[:, 1:] == plane[:, :-1]))
    if scattered > _MOST_SCATTERED * is_zero.sum() or repeats >= _MOST_REPEATS * in_a_row.sum():
        return False

    pieces, _ = scipy.ndimage.label(picture)
    if np.bincount(pieces[picture]).max() < _ONE_PIECE * picture.sum():
        return False
    border = np.concatenate([picture[0], picture[-1], picture[:, 0], picture[:, -1]])
    is_a_rectangle = picture.sum() > 0.98 * picture.any(axis=0).sum() * picture.any(axis=1).sum()
    # A background that fades to zero has no step at its rim.
    rim = picture & scipy.ndimage.binary_dilation(is_zero)
    grain = np.median(abs(np.diff(plane, axis=1)[in_a_row]))
    has_a_step = rim.any() and np.median(abs(plane[rim])) > _STEP * grain
    return bool(has_a_step and (is_a_rectangle or border.mean() >= _LEAST_OF_THE_BORDER))


def solid_zeros(values: np.ndarray) -> np.ndarray:
    """Return the zeros that touch another. A single one is a pixel that counted no photon."""
    is_zero = values == 0
    touches = np.zeros_like(is_zero)
    for axis in range(values.ndim):
        zeros, marks = np.moveaxis(is_zero, axis, 0), np.moveaxis(touches, axis, 0)
        marks[1:] |= zeros[:-1]
        marks[:-1] |= zeros[1:]
    return is_zero & touches
