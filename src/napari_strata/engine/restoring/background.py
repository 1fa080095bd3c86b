"""The background under objects of up to a given size.

It is a (BV, L1) level, in which the clear objects have no weight, so that crowds of them do not pass for background.
That level follows edges, but flattens crests and takes in the objects' faint rims. So where there is open ground, the
faint objects are found too, and the background is filled in under all of them: by a smooth surface, or where that
misses an edge, by a further level. In the end, it is smoothed as far as the noise allows.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.ndimage as ndi

from ..analysis import blemishes
from ..analysis.noise.estimate import estimate_noise
from ..analysis.noise.model import NoiseModel
from ..analysis.noise.patches import finest_plane
from ..control import Control, Monitor
from ..denoising.denoiser import Denoised
from ..granulometry.sieving import larger_than
from ..grid import Grid
from ..numerics.holes import fill_holes
from ..numerics.morphology import dilated, opened
from ..numerics.resizing import block_means, enlarged

_TOL, _MOST_ITERATIONS = 1e-2, 20_000
_PIXELS_AN_OBJECT = 12  # at least, along each axis of the reduced copy
_CLEARLY_SKEWED = 0.5
_CALMEST, _MOSTLY_DARKER = 0.05, 0.7  # shares of the pixels

# Lengths, as shares of the size.
_DETECTION_WIDTH = 0.07
_SKIRT = 0.13  # about an object, for its faint rim
_SURFACE_WIDTH, _CORRECTION_WIDTH = 0.45, 0.3
_SIEVE = 1.2
_WIDEST_CLUMP = 2.0

_CLEAR_OBJECT = 0.4  # the least height of one, as a share of that of the brighter objects
#: In deviations of the smoothed noise: the two thresholds of a hysteresis that finds the faint objects, and the
#: amount by which an opening of noise lies under its mean.
_PEAK, _FOOT, _DIP = 4.0, 2.0, 1.5
#: For each iteration, the faintest object that counts, as a share of the brighter ones. It starts high, while the
#: background is rough enough for one of its own humps to pass for an object.
_PEAK_SHARES = (0.1, 0.01)
_FOOT_SHARE = 0.15  # of the highest peak nearby

_SECOND_DIFFERENCE = np.array([1, -2, 1]) / math.sqrt(6)  # keeps the variance of white noise
_NOISE_WINDOW = 3.0  # pixels

#: For each band of the Wiener shrinkage, as shares of the size: the Gaussian that splits it off, and a Gaussian that
#: would pass as much white noise as the band holds.
_RIPPLE_WIDTHS = ((0.5, 0.22), (1.0, 0.35))
_RIPPLE_SHARE = 0.8  # of that noise
_RIPPLE_WINDOW = 1.5  # widths

_SURFACE_STEPS = 8
_UNDER_OBJECTS = 1e-3  # the weight of the level's fidelity there
#: The level replaces the smooth surface gradually, as the ratio of their squared errors rises through these.
_EDGE = (1.5, 3.0)
#: Both replace the first level as the share of object-free pixels nearby rises through these.
_ENOUGH_GROUND = (0.3, 0.6)
_FAINT_WEIGHT = 0.02
_TINY = 1e-20


def _smoothed(image: np.ndarray, grid: Grid, width: float) -> np.ndarray:
    return ndi.gaussian_filter(image, np.divide(width, grid.spacing), truncate=3)


def _local_variance(image: np.ndarray, grid: Grid, size: float) -> np.ndarray:
    """Measure the noise from place to place, for where it does not follow the brightness alone."""
    finest = image
    for axis in finest_plane(grid):
        finest = ndi.correlate1d(finest, _SECOND_DIFFERENCE, axis)
    variance = math.pi / 2 * np.square(_smoothed(abs(finest), grid, _NOISE_WINDOW))
    return opened(variance, grid, size / 2)  # without the objects' edges


class _Ground:
    """Weighted means over the pixels that show the ground. Where there are none nearby, they fade to zero."""

    def __init__(self, weights: np.ndarray, grid: Grid, width: float) -> None:
        self._weights, self._grid, self._width = weights, grid, width
        self.share = _smoothed(weights, grid, width)

    def mean(self, values: np.ndarray) -> np.ndarray:
        return _smoothed(self._weights * values, self._grid, self._width) / (self.share + _FAINT_WEIGHT)


def background_blocks(grid: Grid, size: float) -> list[int]:
    """Return the sides of the blocks whose means are enough to find the background."""
    return grid.block_sides_up_to(size / _PIXELS_AN_OBJECT)


def _reduced(channel: np.ndarray, grid: Grid, factors: Sequence[int]) -> tuple[np.ndarray, Grid, np.ndarray]:
    """Return the means of blocks without the hot pixels, filled; their grid; and which have a value."""
    channel = channel.copy()
    channel[blemishes.hot_pixels(channel)] = np.nan
    small = block_means(channel, factors)
    small_grid = grid.in_blocks(factors)
    known = np.isfinite(small)
    fill_holes(small[None], small_grid)
    return small, small_grid, known


def _skew(values: np.ndarray) -> float:
    spread = values.std()
    return float(np.mean(((values - values.mean()) / spread) ** 3)) if spread else 0.0


def objects_are_dark(channel: np.ndarray, grid: Grid, size: float) -> bool:
    """Go by the skewness of the detail. If that is unclear, as in crowds, take the smoothest areas for background."""
    small, small_grid, known = _reduced(channel, grid, background_blocks(grid, size))
    if not known.any() or not np.ptp(small):
        return False
    small = (small - small.min()) / np.ptp(small)
    surroundings = _smoothed(small, small_grid, size / 2)
    detail = _smoothed(small, small_grid, _DETECTION_WIDTH * size) - surroundings
    skew = _skew(detail[known].astype(float))
    if abs(skew) > _CLEARLY_SKEWED:
        return skew < 0
    fine_detail = small - _smoothed(small, small_grid, 2 * _DETECTION_WIDTH * size)
    unrest = _smoothed(abs(fine_detail), small_grid, _SKIRT * size)[known]
    calm_brightness = np.median(small[known][unrest <= np.quantile(unrest, _CALMEST)])
    return bool(np.mean(small[known] < calm_brightness) > _MOSTLY_DARKER)


@dataclass(frozen=True, eq=False)
class BackgroundFinder:
    """Fitted to one channel, it treats every part of that channel alike. The size is in units of the grid."""

    size: float
    #: 1 for bright objects, and -1 for dark ones.
    sign: int
    noise: NoiseModel
    factors: list[int]
    #: That of the brighter objects.
    object_height: float

    @classmethod
    def fitted(cls, channel: np.ndarray, grid: Grid, whole: Grid, size: float, *, dark: bool) -> "BackgroundFinder":
        sign, factors = -1 if dark else 1, background_blocks(whole, size)
        small, small_grid, _ = _reduced(sign * channel, grid, factors)
        smooth = _smoothed(small, small_grid, _DETECTION_WIDTH * size)
        height = float(np.quantile(smooth - opened(smooth, small_grid, size), 0.995)) or float(np.ptp(small))
        return cls(size, sign, estimate_noise(channel, grid), factors, height)

    def _share_left(self, width: float, grid: Grid) -> float:
        """Return the share of the noise's variance that outlasts the blocks, and a Gaussian of this width."""
        pixels = width * self.size / np.array(grid.spacing)
        pixels_averaged = self.factors * np.minimum(np.hypot(1, 2 * math.sqrt(math.pi) * pixels), grid.shape)
        pixels_alike = np.array([2 * sum(lags) - 1 for lags in self.noise.correlations])
        return float(np.prod(np.clip(pixels_alike / pixels_averaged, 0, 1)))

    def _wiener_shrunk(self, level: np.ndarray, variance: np.ndarray, grid: Grid) -> np.ndarray:
        """Wiener shrinkage: take out, band by band, those ripples of a background that the noise explains."""
        kept = np.zeros_like(level)
        for width, noise_width in _RIPPLE_WIDTHS:
            coarse = _smoothed(level, grid, width * self.size)
            coarse += _smoothed(level - coarse, grid, width * self.size)  # which restores crests
            ripples = level - coarse
            power = _smoothed(np.square(ripples), grid, _RIPPLE_WINDOW * width * self.size)
            noise_power = _RIPPLE_SHARE * self._share_left(noise_width, grid) * variance
            kept += ripples * np.maximum(1 - noise_power / (power + _TINY), 0)
            level = coarse
        return level + kept

    def _objects(self, heights: np.ndarray, noise: np.ndarray, least_peak: float, grid: Grid) -> np.ndarray:
        smooth = _smoothed(heights, grid, _DETECTION_WIDTH * self.size)
        peak_nearby = dilated(smooth, grid, self.size)
        feet = smooth > np.maximum(_FOOT * noise, _FOOT_SHARE * peak_nearby)
        cores = ndi.binary_propagation(feet & (smooth > np.maximum(_PEAK * noise, least_peak)), mask=feet)
        return dilated(cores, grid, 2 * _SKIRT * self.size)

    def _level(self, image: np.ndarray, counts: np.ndarray, grid: Grid, control: Control) -> Denoised:
        """Return the (BV, L1) level of the pixels that count. At the others, the image is only a first guess."""
        weights = np.where(counts, 1, _UNDER_OBJECTS).astype(np.float32)
        level, certificate = larger_than(_SIEVE * self.size, image, grid, control, weights)
        return Denoised(level, certificate.gap <= _TOL)

    def _under_clear_objects(
        self, smooth: np.ndarray, opening: np.ndarray, noise: np.ndarray, grid: Grid, control: Control
    ) -> Denoised:
        is_clear = smooth - opening > np.maximum(_CLEAR_OBJECT, (_PEAK + _DIP) * noise)
        is_object = dilated(is_clear, grid, _SKIRT * self.size)
        level, converged = self._level(np.where(is_object, opening, smooth), ~is_object, grid, control)
        # A level also fills the gaps between objects, and sinks through a wide structure that they cover all over.
        return Denoised(np.clip(level, opened(opening, grid, _WIDEST_CLUMP * self.size), smooth), converged)

    def _filled(
        self, image: np.ndarray, is_ground: np.ndarray, first: np.ndarray, grid: Grid, control: Control
    ) -> Denoised:
        """Return a background that follows the image where `is_ground`, and `first` where there is little of that."""
        weights = is_ground.astype(np.float32)
        ground = _Ground(weights, grid, _SURFACE_WIDTH * self.size)
        surface = _smoothed(first, grid, _SURFACE_WIDTH * self.size)
        for _ in range(_SURFACE_STEPS):  # each step follows slopes and crests more closely
            surface += ground.mean(image - surface)

        openness = np.interp(ground.share, _ENOUGH_GROUND, (0, 1)).astype(np.float32)
        level, converged = self._level(np.where(is_ground, image, surface), is_ground | (openness == 0), grid, control)
        level += _Ground(weights, grid, _CORRECTION_WIDTH * self.size).mean(image - level)

        surface_misses, level_misses = (
            ground.mean(np.square(_smoothed(weights * (image - one), grid, _DETECTION_WIDTH * self.size)))
            for one in (surface, level)
        )
        edginess = np.interp(surface_misses / (level_misses + _TINY), _EDGE, (0, 1)).astype(np.float32)
        filled = surface + edginess * (level - surface)
        # The first level flattens a crest, which the surface can restore from its slopes.
        crests = np.minimum(surface, _smoothed(image, grid, _DETECTION_WIDTH * self.size))
        has_slopes = np.minimum(ground.share / _ENOUGH_GROUND[0], 1)
        closed = first + has_slopes * np.maximum(crests - first, 0)
        return Denoised(closed + openness * (filled - closed), converged)

    def background(self, channel: np.ndarray, grid: Grid, corner: Sequence[int], monitor: Monitor) -> Denoised:
        """`corner` is where this part lies in the channel, so that all parts are cut into the same blocks."""
        offsets = np.mod(corner, self.factors).tolist()
        aligned = np.pad(channel, [(offset, 0) for offset in offsets], constant_values=np.nan)
        aligned[blemishes.hot_pixels(aligned)] = np.nan
        small, converged = self.under_blocks(block_means(aligned, self.factors), grid, monitor)
        box = [slice(offset, offset + count) for offset, count in zip(offsets, channel.shape, strict=True)]
        return Denoised(enlarged(small, self.factors, box), converged)

    def under_blocks(self, means: np.ndarray, full_grid: Grid, monitor: Monitor) -> Denoised:
        """Return the background of the means of blocks whose sides are `factors`."""
        grid = Grid(means.shape, tuple(np.multiply(full_grid.spacing, self.factors).tolist()))
        small, _, known = _reduced(self.sign * means, grid, [1] * grid.ndim)
        # In these units float32 has neither an offset to resolve nor squares to overflow.
        middle, unit = float(np.median(small)), self.object_height or 1.0
        small = ((small - middle) / unit).astype(np.float32)
        control = Control(_TOL, _MOST_ITERATIONS, monitor).relayed(energies=False, sketches=False)

        smooth = _smoothed(small, grid, _DETECTION_WIDTH * self.size)
        opening = opened(smooth, grid, self.size)
        variance = (self.noise.curve(self.sign * (middle + unit * opening.astype(float))) / unit**2).astype(np.float32)
        if max(self.factors) == 1:  # among blocks, small objects would pass for noise
            variance = np.maximum(variance, _local_variance(small, grid, self.size))
        noise = np.sqrt(self._share_left(_DETECTION_WIDTH, grid) * variance)
        first, converged = self._under_clear_objects(smooth, opening, noise, grid, control)
        level = first
        for number, least_peak in enumerate(_PEAK_SHARES):
            is_ground = known & ~self._objects(small - level, noise, least_peak, grid)
            level, has_converged = self._filled(small, is_ground, first, grid, control)
            converged &= has_converged
            monitor.reached((number + 1) / len(_PEAK_SHARES))
        level = self._wiener_shrunk(level, variance, grid)
        return Denoised(self.sign * (middle + unit * level.astype(means.dtype)), converged)
