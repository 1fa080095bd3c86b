"""Finding the pixels that show the shading, the method that suits them, and the field."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.ndimage as ndi

from ...control import Monitor
from ...grid import Grid
from ...numerics.resizing import block_means, enlarged
from .bias import bias_field
from .many_frames import independent_frames, shared_field
from .pairs import Estimate
from .vignetting import lit_pixels, vignetting_field

BIAS, VIGNETTING = "bias field", "vignetting"

_FEWEST_PIXELS = 50
# Shares of the mean of the brighter pixels.
_SURELY_SIGNAL, _MAYBE_SIGNAL = 0.3, 0.05
_LEAST_SIGNAL_TO_NOISE = 5.0
_MOST_OF_THE_BORDER = 0.3  # that a specimen in air touches
_LEAST_IN_ONE_PIECE, _LEAST_FILLED = 0.8, 0.6
_MOST_NEGATIVE = 0.2  # of the positive part
_ENOUGH_FRAMES = 5.0  # independent ones, to tell shading from the specimen
_DEEPEST_VIGNETTING = 2.5  # the light in the middle over that in a corner, for usual optics
_DARKEST = 0.001  # the quantile that an offset must lie under


class Field(NamedTuple):
    #: On a coarse grid over the channel.
    logarithm: np.ndarray
    #: `BIAS` or `VIGNETTING`; empty if too few pixels have light.
    cause: str
    #: Its least and its largest value where it was measured.
    span: tuple[float, float] = (1.0, 1.0)
    #: The camera's offset, which the field does not multiply.
    offset: float = 0.0
    #: Of a field that may be the specimen's own, and was mostly left in: its largest value over its least.
    doubted: float = 1.0

    def on(self, shape: Sequence[int], box: Sequence[slice]) -> np.ndarray:
        """Return a box of it, for a channel of this shape."""
        return np.exp(enlarged(self.logarithm, np.divide(shape, self.logarithm.shape).tolist(), box))


class Frames(NamedTuple):
    """Reduced copies of the frames that share a field."""

    mean: np.ndarray
    grid: Grid
    #: Each frame, reduced further by blocks of `block_sides`.
    each: np.ndarray
    block_sides: Sequence[int]


def _eroded(mask: np.ndarray) -> np.ndarray:
    """Leave out the rim, whose pixels are partly air."""
    inner = ndi.binary_erosion(mask, border_value=1)
    return inner if np.count_nonzero(inner) >= _FEWEST_PIXELS else mask


def _lies_in_air(mask: np.ndarray, grid: Grid) -> bool:
    """Tell whether the mask is one solid body that leaves most of the border of its slices free."""
    # Slices may end within the body, along the axis of the least extent.
    plane = np.argsort(np.multiply(grid.shape, grid.spacing), kind="stable")[-2:]
    touched = np.mean([mask.take(end, axis).mean() for axis in plane for end in (0, -1)])
    pieces, _ = ndi.label(mask)
    in_one_piece = np.bincount(pieces[mask]).max() / np.count_nonzero(mask)
    spans = np.logical_and.reduce([_between_ends(mask, axis) for axis in plane])
    filled = np.count_nonzero(mask) / np.count_nonzero(spans)
    return bool(touched < _MOST_OF_THE_BORDER and in_one_piece > _LEAST_IN_ONE_PIECE and filled > _LEAST_FILLED)


def _between_ends(mask: np.ndarray, axis: int) -> np.ndarray:
    from_the_far_end = np.flip(np.logical_or.accumulate(np.flip(mask, axis), axis), axis)
    return np.logical_or.accumulate(mask, axis) & from_the_far_end


def _own_mask(image: np.ndarray, grid: Grid, cause: str | None) -> np.ndarray:
    """Take what is bright. Unless that is a body in air, add a dim ground that stands clear of its noise."""
    typical = np.minimum(image, np.quantile(image, 0.999))
    bright = float(typical[typical >= typical.mean()].mean()) if np.ptp(typical) else float(typical.max())
    mask = image > _SURELY_SIGNAL * bright
    if cause == BIAS or (cause is None and mask.any() and _lies_in_air(mask, grid) and grid.dimension == 3):
        return mask
    smooth = ndi.uniform_filter(image, 3)
    noise = ndi.uniform_filter(abs(image - smooth), 5)
    ground = (smooth > _MAYBE_SIGNAL * bright) & (ndi.uniform_filter(smooth, 3) > _LEAST_SIGNAL_TO_NOISE * noise)
    return mask | ground


def _check_light(image: np.ndarray) -> None:
    if -image[image < 0].sum() > _MOST_NEGATIVE * image[image > 0].sum():
        raise ValueError(
            f"The image has clearly negative values, down to {image.min():.3g}, and shading multiplies light. "
            "Add back the offset that was subtracted, or use Remove background."
        )


def _darkest(frames: Frames) -> float:
    smooth = ndi.uniform_filter(frames.each, [1] + [5] * frames.grid.ndim)
    known = smooth[smooth > 0]
    return float(np.quantile(known, _DARKEST)) if known.size else 0.0


def _believable(offset: float, darkest: float) -> float:
    """Return 0 for an offset that whole regions lie under: texture has then passed for noise."""
    return min(offset, darkest) if offset < 1.05 * darkest else 0.0


def _lit(light: np.ndarray, grid: Grid, mask: np.ndarray | None, cause: str | None) -> np.ndarray:
    """Return the pixels that show the shading."""
    if mask is not None:
        return mask & (light > 0)
    bright = _own_mask(light, grid, cause) & (light > 0)
    return bright | lit_pixels(light) if cause == VIGNETTING and bright.any() else bright


def _of_one_picture(light: np.ndarray, grid: Grid, specimen: np.ndarray, cause: str, monitor: Monitor) -> Estimate:
    if np.count_nonzero(specimen) < _FEWEST_PIXELS:
        return Estimate.even(grid)
    return (bias_field if cause == BIAS else vignetting_field)(light, _eroded(specimen), grid, monitor)


def _most_offset(image: np.ndarray, grid: Grid, mask: np.ndarray | None, darkest: float, monitor: Monitor) -> float:
    """An offset is not shaded. So what is darkest holds as much light as it needs to show the shading that it does."""
    logarithm, share = _of_one_picture(image, grid, _lit(image, grid, mask, VIGNETTING), VIGNETTING, monitor)
    seen = np.exp(share * np.ptp(logarithm))
    return darkest * max(_DEEPEST_VIGNETTING - float(seen), 0) / (_DEEPEST_VIGNETTING - 1)


def shading_field(
    frames: Frames,
    monitor: Monitor,
    mask: np.ndarray | None,
    cause: str | None,
    offset: float | None,
    offset_from_noise: Callable[[], float],
) -> Field:
    """Return the field that keeps the mean within the mask. What is None is found from the frames."""
    image, grid = np.nan_to_num(frames.mean).astype(float), frames.grid
    _check_light(image)
    nothing = Field(np.zeros((1,) * grid.ndim, np.float32), "")
    if np.count_nonzero(specimen := _lit(image, grid, mask, cause)) < _FEWEST_PIXELS:
        return nothing
    cause = cause or (BIAS if _lies_in_air(specimen, grid) else VIGNETTING)
    small_grid = grid.in_blocks(frames.block_sides)
    may_differ = cause == VIGNETTING and len(frames.each) >= _ENOUGH_FRAMES
    independent = independent_frames(np.nan_to_num(frames.each), small_grid) if may_differ else 1.0
    are_many, finds_offset = independent >= _ENOUGH_FRAMES, offset is None
    if offset is None and cause == BIAS:
        offset = 0.0
    elif offset is None:
        darkest = _darkest(frames)
        offset = _believable(offset_from_noise(), darkest)
        if offset and not are_many:
            offset = min(offset, _most_offset(image, grid, mask, darkest, monitor))

    light = np.where(image > 0, image - offset, 0)
    if np.count_nonzero(specimen := _lit(light, grid, mask, cause)) < _FEWEST_PIXELS:
        return nothing
    if are_many:
        each = np.nan_to_num(frames.each - offset).astype(float)
        small_mask = None if mask is None else block_means(mask.astype(np.float32), frames.block_sides) > 0.5
        logarithm, rest = shared_field(each, small_mask, small_grid, independent, finds_offset, monitor)
        offset, light, doubted = offset + rest, light - rest, 1.0
    else:
        fitted, share = _of_one_picture(light, grid, specimen, cause, monitor)
        logarithm = share * fitted
        doubted = float(np.exp(np.ptp(fitted))) if share < 0.5 else 1.0

    factors = Field(logarithm, cause).on(grid.shape, [slice(0, size) for size in grid.shape])[specimen]
    light = np.maximum(light[specimen], np.finfo(np.float32).tiny)
    scale = np.mean(light / factors) / light.mean()
    span = float(scale * factors.min()), float(scale * factors.max())
    return Field((logarithm + np.log(scale)).astype(np.float32), cause, span, offset, doubted)
