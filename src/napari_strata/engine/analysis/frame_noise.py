"""What a ladder needs to know of the noise of a frame, whose channels it solves together."""

import math
from statistics import fmean
from typing import NamedTuple

import numpy as np

from ..grid import Grid
from ..numerics.sums import variance_sum
from .blemishes import hot_pixels
from .noise.estimate import estimate_noise


class FrameNoise(NamedTuple):
    """Root mean squares over the pixels that have a value, masked regions included."""

    rms: float
    #: The level of white noise that is as strong at the finest scale: over all channels, and in the quietest.
    white: float
    least_white: float
    least_rms: float


def frame_noise(frame: np.ndarray, grid: Grid, holes: np.ndarray | None = None) -> FrameNoise:
    if holes is not None:
        frame = np.where(holes, np.nan, frame)
    models = [estimate_noise(channel, grid) for channel in frame]
    variances = [model.rms**2 for model in models]
    white_variances = [model.rms**2 * model.finest_share for model in models]
    least_white = min(filter(None, white_variances), default=0.0)
    least = min(filter(None, variances), default=0.0)
    return FrameNoise(*map(math.sqrt, (fmean(variances), fmean(white_variances), least_white, least)))


def ordinary_variance_sum(frame: np.ndarray) -> float:
    """Return ``|f - mean|**2`` of the channel that varies least, without its hot pixels, times the channels."""
    sums = []
    for channel in frame:
        hot = hot_pixels(channel)
        if len(hot[0]):
            channel = channel.copy()
            channel[hot] = np.median(channel)
        sums.append(variance_sum(channel[None]))
    return len(frame) * min(filter(None, sums), default=0.0)
