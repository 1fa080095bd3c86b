"""Estimating the noise of a channel from the channel alone."""

import math
from dataclasses import replace

import numpy as np

from ...grid import Grid
from ..blemishes import sample_of
from .fitting import Limits, fit_curve
from .levels import Levels
from .map_fitting import fit_map
from .model import QUARTILE, WHITE, Measured, NoiseModel, VarianceCurve
from .noise_map import NoiseMap
from .patches import Patches, sample_patches
from .placement import Placement
from .slices import correlation_across, slice_differences

_PILE = 0.002  # the share of the pixels that must sit on a limit, for it to count as clipping
_FEWEST_DIFFERENCES = 16  # their median is then right to a third


def _limits(channel: np.ndarray) -> Limits:
    sample = sample_of(channel)
    if not len(sample):
        return Limits()
    low, high = float(sample.min()), float(sample.max())
    fewest = max(_PILE * len(sample), 3)
    return Limits(
        low if np.count_nonzero(sample == low) >= fewest else -math.inf,
        high if np.count_nonzero(sample == high) >= fewest else math.inf,
    )


def _from_differences(channel: np.ndarray, grid: Grid) -> NoiseModel:
    """For a line, a strip or a few pixels between holes: white noise of one variance."""
    second = np.diff(np.asarray(channel, float), 2, axis=int(np.argmax(grid.shape)))
    second = second[np.isfinite(second)]
    if len(second) < _FEWEST_DIFFERENCES:
        return NoiseModel.silent(grid.ndim)
    deviation = float(np.median(abs(second))) / QUARTILE / math.sqrt(6)
    return NoiseModel(VarianceCurve(deviation**2), (WHITE,) * grid.ndim, deviation)


def _centres(patches: Patches) -> np.ndarray:
    return patches.corners + patches.side // 2 * np.isin(np.arange(patches.corners.shape[1]), patches.plane)


def _fitted(channel: np.ndarray, levels: Levels, plain: Levels | None, *, rician: bool) -> NoiseModel:
    """If `levels` are those of differences between slices, `plain` are those of the slices themselves."""
    patches, rows = levels.patches, np.concatenate(levels.flat)
    (brightness, variance), errors = levels.of_noise()
    across = correlation_across(channel, plain or levels, levels.evenness) if channel.ndim == 3 else WHITE
    if plain is not None:
        # Differences lose the noise that slices share. And where slices are unlike, one alone is flatter.
        kept = 1 - across[1] if len(across) > 1 else 1
        variance = np.minimum(variance / kept, np.interp(brightness, *plain.measured()))
    curve = fit_curve(Measured(brightness, variance), errors, _limits(channel), rician=rician)
    in_plane = dict(zip(patches.plane, levels.spectrum.correlations(), strict=True))
    sample_variances = patches.sample_live * curve(patches.sample_brightness)
    return NoiseModel(
        curve,
        tuple(in_plane.get(axis, across) for axis in range(channel.ndim)),
        rms=math.sqrt(np.average(sample_variances, weights=patches.sample_weights)),
        patches=Measured(patches.brightness[rows], levels.variances[rows]),
        bins=Measured(brightness, variance),
    )


def _evened(levels: Levels, noise_map: NoiseMap, placement: Placement) -> Levels:
    factors = noise_map.at(placement.locate(_centres(levels.patches)))
    evened = replace(levels.patches, coefficients=levels.patches.coefficients / factors[:, None, None])
    return Levels.of(evened, levels.spectrum)


def estimate_noise(
    channel: np.ndarray, grid: Grid, *, rician: bool = False, placement: Placement | None = None
) -> NoiseModel:
    """Measure the noise in the flat patches at each brightness, and fit a model to it.

    Pixels that are not finite play no part. With `rician`, the values are known to be magnitudes. With
    `placement`, the model has a map if the noise differs from place to place.
    """
    patches = sample_patches(channel, grid)
    if patches is None:
        return _from_differences(channel, grid)
    if not len(patches.corners):
        return NoiseModel.silent(grid.ndim)
    differences = slice_differences(channel, patches) if grid.ndim == 3 else None
    levels = Levels.of(differences or patches)
    if np.any(levels.measured().variance <= patches.rounding**2):
        return NoiseModel.silent(grid.ndim)
    grain = levels.grain
    if is_too_coarse := levels.is_too_coarse(area=math.prod(grid.shape[axis] for axis in patches.plane)):
        levels = levels.of_the_quietest()
    plain = None if differences is None else Levels.of(patches, levels.spectrum)
    model = _fitted(channel, levels, plain, rician=rician)

    if placement is not None and not is_too_coarse:
        places = placement.locate(_centres(levels.patches))
        if noise_map := fit_map(levels, model.curve, places, placement.grid):
            plain = plain and _evened(plain, noise_map, placement)
            model = _fitted(channel, _evened(levels, noise_map, placement), plain, rician=rician)
            model = replace(model, map=noise_map)
    return replace(model, grain=grain, is_sure=not is_too_coarse)
