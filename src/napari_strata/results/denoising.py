"""Which levels hold the signal, and which the noise.

For the (BV, L2) hierarchy with uncorrelated noise, Stein's unbiased estimate of the error picks the
level and the best blend of levels. It needs to know how strongly each level answers to noise, which
a second solve of the fine levels with a little more noise tells. Otherwise, the best level is taken
to be the one that leaves out about as much as the noise.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .. import engine
from ..core.layout import Layout
from ..engine.control import Control
from ..engine.grid import Grid
from .parts import Parts

_LEFT_OUT = 0.94  # of the noise's RMS
_BLEND = 0.4  # levels
_SAMPLES = 2**17
_CROPS = 4
_COARSEST, _FINEST = 1 / 40, 4.0  # lambda times the noise, for the levels that are tried
_PROBE = 0.15
_ROUNDING = 2**-17
_MOST_GAIN = 1.5
_MOSTLY_WHITE = 1.25


@dataclass(frozen=True)
class Denoising:
    level: int
    #: Per level.
    gains: np.ndarray


def _left_out(result: Parts) -> np.ndarray:
    """Return the RMS of what each level's picture lacks of the image."""
    if result.model.coarse_to_fine():
        return np.array([report.residual_rms for report in result.reports])
    shape = result.layout.shape
    stride = max(1, round((math.prod(shape) / _SAMPLES) ** (1 / max(1, sum(size > 4 for size in shape)))))
    sample = np.asarray(result.layers[:, *(slice(None, None, stride if size > 4 else 1) for size in shape)])
    return np.sqrt(np.nanmean(np.square(sample.cumsum(axis=0, dtype=float)).reshape(len(sample), -1), axis=1))


def _by_discrepancy(result: Parts) -> Denoising:
    left_out, levels, refines = _left_out(result), np.arange(len(result.reports)), result.model.coarse_to_fine()
    order = slice(None, None, -1 if refines else 1)
    position = np.interp(_LEFT_OUT * result.noise, np.maximum.accumulate(left_out[order]), levels[order])
    weights = np.exp(-0.5 * ((levels - position) / _BLEND) ** 2)
    gains = np.cumsum(weights[::-1])[::-1] / weights.sum()
    return Denoising(round(position), gains if refines else 1 - gains)


def _crops(layout: Layout) -> Iterator[tuple[slice, ...]]:
    """Yield a small image whole, and else a few pieces of its frames."""
    whole = layout.frame_size <= _CROPS * _SAMPLES
    share = 1 if whole else (_SAMPLES / layout.frame_size) ** (1 / layout.grid.dimension)
    count = min(layout.frame_count, max(1, _CROPS * _SAMPLES // layout.frame_size)) if whole else _CROPS
    indices = layout.frame_indices()
    for number in range(count):
        region = list(layout.selection(indices[(2 * number + 1) * len(indices) // (2 * count)]))
        for turn, axis in enumerate(layout.grid_axes):
            size = layout.shape[axis]
            side = min(size, max(8, round(share * size)))
            start = round((size - side) * (0.2, 0.4, 0.6, 0.8)[(number * (1, 3, 1)[turn] + turn) % 4])
            region[axis] = slice(start, start + side)
        yield tuple(region)


def _deviations(image: np.ndarray, smooth: np.ndarray, grid: Grid) -> np.ndarray:
    """Return the noise's deviation at each pixel: by its brightness, and 0 where the image is masked."""
    curves = [engine.noise_curve(channel, grid, correlated=False) for channel in image]
    variances = [np.interp(channel, c.brightness, c.variance) for channel, c in zip(smooth, curves, strict=True)]
    masked = (engine.slopes(image, grid) == 0) & np.all(image == image.min(), axis=0)
    return np.where(masked, 0, np.sqrt(variances)).astype(image.dtype)


def _by_risk(result: Parts, pilot: int) -> Denoising | None:
    import scipy.optimize

    layout, lambdas, control = result.layout, result.lambdas, Control(1e-3)
    strength = lambdas * result.noise * math.sqrt(layout.channels)
    tried = np.flatnonzero((strength > _COARSEST) & (strength < _FINEST))[-24:]
    if len(tried) < 2 or np.any(np.diff(lambdas) <= 0):
        return None
    gram, answers, white = np.zeros((len(tried),) * 2), np.zeros(len(tried)), []
    for region in _crops(layout):
        rest = np.asarray(result.residual[region])
        crop = Layout(rest.shape, layout.channel_axis, layout.batch_axes, layout.spacing)
        layers, grid = [crop.arranged(layer) for layer in np.asarray(result.layers[:, *region])], crop.grid
        remainder = np.nan_to_num(sum(layers[tried[0] :], crop.arranged(rest)))
        image, smooth = sum(layers, crop.arranged(rest)), np.nan_to_num(np.sum(layers[: pilot + 1], axis=0))
        engine.fill_holes(image, grid)
        quantum = _ROUNDING * float(abs(image).max()) or 1.0
        image = np.round(image / quantum) * quantum  # so that masked ground is exactly flat again
        noise = engine.estimate_noise(image, grid)
        white.append(_MOSTLY_WHITE * noise.white >= noise.rms)
        probe = _deviations(image, smooth, grid) * np.random.default_rng(0).choice([-1, 1], image.shape).astype(
            image.dtype
        )
        shaken, left = remainder + _PROBE * probe, []
        for number, lam in enumerate(lambdas[tried]):
            remainder, shaken = (r - engine.solve_rof(r, grid, lam, control)[0] for r in (remainder, shaken))
            answers[number] += np.sum(probe * (probe - (shaken - remainder) / _PROBE), dtype=float)
            left.append(remainder.ravel())
        gram += np.einsum("in,jn->ij", left, left, dtype=float)
    if np.mean(white) < 0.5 or not gram.trace():
        return None
    level = int(tried[np.argmin(gram.diagonal() + 2 * answers)])
    # The risk of weights w on the pictures, with sum 1, is w . gram . w + 2 w . answers plus a constant.
    # The first tried level has the gain 1, and w follows from the differences of the gains.
    steps = np.eye(len(gram))[:, 1:] - np.eye(len(gram))[:, :-1]
    curvature, slope = steps.T @ gram @ steps, steps.T @ (gram[0] + answers)
    root = np.linalg.cholesky(curvature + 1e-7 * gram.trace() * np.eye(len(slope))).T
    gains = np.where(np.arange(len(lambdas)) <= tried[0], 1.0, 0.0)
    gains[tried[1:]] = scipy.optimize.lsq_linear(root, np.linalg.solve(root.T, -slope), (0, _MOST_GAIN), "bvls").x
    return Denoising(level, gains)


def choose(result: Parts) -> Denoising:
    plain = _by_discrepancy(result)
    if result.model.can_estimate_risk() and not result.options.stabilise:
        return _by_risk(result, plain.level) or plain
    return plain
