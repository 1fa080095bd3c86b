"""Measuring the noise of a series in what the other frames cannot predict of each frame."""

import math
import zlib
from dataclasses import replace

import numpy as np
import scipy.ndimage

from ..analysis.noise.estimate import estimate_noise
from ..analysis.noise.model import NoiseModel
from ..analysis.noise.patches import finest_plane
from ..analysis.noise.placement import Placement

_STUDIED_PIXELS = 2**18  # more than the estimate takes patches from
_MOST_FRAMES_STUDIED = 32
_PIXELS_A_PREDICTOR = 20  # with fewer, the regression would fit over a twentieth of the noise
_BLUR = 3.0  # pixels: it leaves nothing at the frequencies at which noise is measured
_WIDE_BLUR = 8.0  # finds the offset and shading that the regression leaves, in waves longer than a patch
#: The ratio between the quartiles of the frames' noise. Films and diffusion series have up to 1.1.
_MOST_SPREAD = 1.15
_LEAST_LIKENESS = 0.5  # the correlation of the edges in neighbouring frames


def _residual_weights(frames: np.ndarray) -> np.ndarray:
    """Return, for each frame, the combination of all that is left of it by a regression on the others.

    Those are the rows of the inverse covariance. They have the length 1, so white noise keeps its variance.
    """
    details = np.diff(frames, axis=int(np.argmax(frames.shape[1:])) + 1).reshape(len(frames), -1)
    details = details[:, np.isfinite(details).all(axis=0)].astype(float)
    covariance = details @ details.T
    ridge = 1e-12 * covariance.trace() or 1.0
    rows = np.linalg.inv(covariance + ridge * np.eye(len(frames)))
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def fits_all_frames(stabilised: np.ndarray, live: np.ndarray) -> bool:
    """Tell whether the frames have one noise, on the scale of the model that they were given.

    Structure that only one frame has looks like more noise in it. So frames that show one scene pass too.
    """
    frames = stabilised[: math.prod(stabilised.shape[1:]) // _PIXELS_A_PREDICTOR]
    axis = int(np.argmax(frames.shape[1:])) + 1
    is_live = np.delete(live.any(axis=0), 0, axis - 1)
    if len(frames) < 2 or not is_live.any():
        return True
    residuals = np.tensordot(_residual_weights(frames), frames, 1)
    quiet, loud = np.quantile(abs(np.diff(residuals, axis=axis))[:, is_live].mean(axis=1), [0.25, 0.75])
    blurred = scipy.ndimage.gaussian_filter(frames, _BLUR / 2, axes=range(1, frames.ndim))
    edges = np.diff(blurred, axis=axis)[:, is_live]
    lengths = np.linalg.norm(edges, axis=1) + np.finfo(np.float32).eps
    likeness = np.median(abs(np.sum(edges[1:] * edges[:-1], axis=1)) / (lengths[1:] * lengths[:-1]))
    return bool(loud <= _MOST_SPREAD * quiet or likeness > _LEAST_LIKENESS)


def blank_frames(frames: np.ndarray) -> np.ndarray:
    """Tell which have one value or none, as dropped ones do."""
    rows = frames.reshape(len(frames), -1)
    return ~(np.fmax.reduce(rows, axis=1) > np.fmin.reduce(rows, axis=1))


def distinct_frames(frames: np.ndarray) -> np.ndarray:
    """Drop blank frames, and copies: a regression would find them free of noise."""
    firsts = {zlib.crc32(frames[number].tobytes()): number for number in np.flatnonzero(~blank_frames(frames))[::-1]}
    return frames if len(firsts) == len(frames) else frames[sorted(firsts.values())]


def _blurred(values: np.ndarray, known: np.ndarray, width: float, plane: list[int]) -> np.ndarray:
    sums, cover = (
        scipy.ndimage.gaussian_filter(part, width, axes=plane)
        for part in (np.where(known, values, 0), known.astype(float))
    )
    return np.divide(sums, cover, out=np.full(values.shape, np.nan), where=known)


def series_noise(sample: np.ndarray, placement: Placement, *, rician: bool = False) -> NoiseModel | None:
    """Return one model for some `distinct_frames`, or None if they are too few or small to predict each other."""
    frames = sample[: math.prod(sample.shape[1:]) // _PIXELS_A_PREDICTOR]
    if len(frames) < 2:
        return None
    grid = replace(placement.grid, shape=sample.shape[1:])
    count = int(np.clip(_STUDIED_PIXELS // grid.size, 2, min(len(frames), _MOST_FRAMES_STUDIED)))
    weights = _residual_weights(frames)[np.linspace(0, len(frames) - 1, count).round().astype(int)]
    noises, brightnesses = (np.tensordot(factors, frames, 1) for factors in (weights, weights**2))

    # Each noise lies on its own brightness, blurred. The estimate for single frames then serves.
    plane = [1 + axis for axis in finest_plane(grid)]
    is_noisy = np.isfinite(noises) & (np.fmax.reduce(frames) > np.fmin.reduce(frames))
    pictures = _blurred(brightnesses, is_noisy, _BLUR, plane) + noises - _blurred(noises, is_noisy, _WIDE_BLUR, plane)
    side_by_side = np.concatenate(list(pictures.astype(sample.dtype)), placement.axis)
    repeated = placement._replace(boxes=placement.boxes * count)
    return estimate_noise(side_by_side, replace(grid, shape=side_by_side.shape), rician=rician, placement=repeated)
