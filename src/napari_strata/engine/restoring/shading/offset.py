"""The camera's offset, from the noise of a frame (the photon transfer curve: Janesick, 2007)."""

import numpy as np

from ...analysis.noise.estimate import estimate_noise
from ...grid import Grid

_LEAST_GROWTH = 5.0  # of the variance, from the darkest patches to the brightest


def offset_from_noise(sample: np.ndarray, grid: Grid) -> float:
    """Return the brightness at which the photon noise would vanish, or 0 if the frame cannot tell.

    Read noise puts that a little under the true offset, so the error is on the safe side.
    """
    noise = estimate_noise(sample, grid)
    curve, brightness = noise.curve, noise.bins.brightness
    if curve.gain <= 0 or len(brightness) < 2:
        return 0.0
    darkest, brightest = curve.unclipped(np.array([brightness.min(), brightness.max()]))
    if brightest < _LEAST_GROWTH * darkest:
        return 0.0
    offset = curve.dark - curve.floor / curve.gain
    return float(np.clip(offset, 0, max(brightness.min(), 0)))
