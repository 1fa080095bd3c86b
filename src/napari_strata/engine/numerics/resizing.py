"""Between a channel and smaller copies of it."""

from collections.abc import Sequence

import numpy as np
import scipy.fft
import scipy.ndimage

_WORTH_PADDING = 2**16  # pixels
_EDGE_WIDTH = 5  # blocks: an edge takes up to two, and interpolation adds one on either side


def padded_for_transforms(image: np.ndarray, but: int | None = None) -> np.ndarray:
    """Mirror the far ends, out to lengths at which the cosine transform is quick. The axis `but` stays."""
    if image.size < _WORTH_PADDING:
        return image
    widths = [(0, 0 if axis == but else scipy.fft.next_fast_len(size) - size) for axis, size in enumerate(image.shape)]
    return np.pad(image, widths, "symmetric") if np.any(widths) else image


def block_means(image: np.ndarray, factors: Sequence[int]) -> np.ndarray:
    """Return the mean of the finite values in each block, or NaN. The last blocks may be smaller."""
    if max(factors) == 1:
        return image.copy()
    finite = np.isfinite(image)
    sums, counts = np.where(finite, image, 0), finite.astype(np.float32)
    for axis, factor in enumerate(factors):
        starts = np.arange(0, image.shape[axis], factor)
        sums, counts = np.add.reduceat(sums, starts, axis), np.add.reduceat(counts, starts, axis)
    return np.divide(sums, counts, out=np.full_like(sums, np.nan), where=counts > 0)


def enlarged(small: np.ndarray, factors: Sequence[float], box: Sequence[slice]) -> np.ndarray:
    """Interpolate, and return a box of the image of which `small` has one value for each block."""
    for axis, (factor, part) in enumerate(zip(factors, box, strict=True)):
        last = small.shape[axis] - 1
        places = (np.arange(part.start, part.stop) + 0.5) / factor - 0.5
        below = np.clip(np.floor(places), 0, max(last - 1, 0)).astype(int)
        share = (places - below).astype(small.dtype).reshape(-1, *[1] * (small.ndim - axis - 1))
        lower = small.take(below, axis)
        small = lower + share * (small.take(np.minimum(below + 1, last), axis) - lower)
    return small


def enlarged_with_edges(
    small: np.ndarray, factors: Sequence[int], box: Sequence[slice], image: np.ndarray
) -> np.ndarray:
    """Enlarge a cartoon of blocks onto a box of its image. Where it has an edge, take the image's own sharp one."""
    near = [
        slice(max(part.start // side - 3, 0), part.stop // side + 4) for part, side in zip(box, factors, strict=True)
    ]
    starts = [part.start * side for part, side in zip(near, factors, strict=True)]
    within = [slice(part.start - start, part.stop - start) for part, start in zip(box, starts, strict=True)]
    extremes = (scipy.ndimage.minimum_filter, scipy.ndimage.maximum_filter)
    lowest, highest = (enlarged(extreme(small[*near], _EDGE_WIDTH), factors, within) for extreme in extremes)
    return np.clip(image, lowest, highest)
