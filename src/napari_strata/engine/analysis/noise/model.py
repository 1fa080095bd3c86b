"""What is known about the noise of a channel."""

import functools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from . import rice
from .noise_map import NoiseMap

#: The correlation at the lags 0, 1, ... of noise that has none.
WHITE = (1.0,)
#: The median of the absolute value of normal noise, in deviations.
QUARTILE = 0.6745

_LEAST_SHARE = 0.4  # of the variance at the dark level: how far the line is followed below that
_LEAST_UNCLIPPED = 0.25  # of the variance: nearer to a limit, the correction would amplify any error
_WORTH_TELLING = 0.15  # a correlation


@functools.cache
def _clipping_table() -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and the variance of ``max(x, 0)``, for normal x of deviation 1 and rising mean."""
    from scipy.special import ndtr

    centre = np.linspace(-3, 4, 57)
    above, density = ndtr(centre), np.exp(-(centre**2) / 2) / math.sqrt(2 * math.pi)
    mean = centre * above + density
    return mean, (centre**2 + 1) * above + centre * density - mean**2


def unclipped_share(distance: np.ndarray) -> np.ndarray:
    """Return the share of the variance that is left where the mean lies so many deviations from a limit."""
    return np.maximum(np.interp(distance, *_clipping_table()), _LEAST_UNCLIPPED)


@dataclass(frozen=True)
class VarianceCurve:
    """Poisson-Gaussian noise, ``variance = floor + gain * (brightness - dark)``, and departures from it.

    On a camera, `dark` is about the offset, `floor` the square of the read noise, and `gain` the
    counts a photon.
    """

    floor: float
    dark: float = 0.0
    gain: float = 0.0
    #: The brightness from which the variance grows no more.
    knee: float = math.inf
    #: The factor of ``(brightness - dark)**2``, as in speckle.
    quadratic: float = 0.0
    #: Whether the values are the magnitudes of complex ones, each part of which has the variance `floor`.
    rician: bool = False
    #: The values at which the detector clips.
    low: float = -math.inf
    high: float = math.inf

    def unclipped(self, brightness: np.ndarray) -> np.ndarray:
        if self.rician:
            return self.floor * rice.variance_at(brightness / math.sqrt(self.floor))
        above = np.minimum(np.asarray(brightness, float), self.knee) - self.dark
        line = self.floor + self.gain * above + self.quadratic * np.maximum(above, 0) ** 2
        return np.maximum(line, _LEAST_SHARE * self.floor)

    def __call__(self, brightness: np.ndarray) -> np.ndarray:
        """Return the variance of pixels whose mean is `brightness`."""
        variance = self.unclipped(brightness)
        deviation = np.sqrt(variance)
        if math.isfinite(self.low):
            variance = variance * unclipped_share((brightness - self.low) / deviation)
        if math.isfinite(self.high):
            variance = variance * unclipped_share((self.high - brightness) / deviation)
        return variance


class Measured(NamedTuple):
    """Brightnesses, and the variance that was measured at each."""

    brightness: np.ndarray
    variance: np.ndarray


NOTHING_MEASURED = Measured(np.zeros(0), np.zeros(0))


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The noise of one channel of one frame."""

    curve: VarianceCurve
    #: For each axis of the grid, the correlation at the lags 0, 1, ...
    correlations: tuple[tuple[float, ...], ...]
    #: Over the pixels that have a value. Masked ones count, and have no noise.
    rms: float
    #: The flat patches, and their means by brightness, to which the curve was fitted.
    patches: Measured = NOTHING_MEASURED
    bins: Measured = NOTHING_MEASURED
    #: Multiplies the deviation that the curve gives. None stands for 1 everywhere.
    map: NoiseMap | None = None
    #: The deviation of the fine detail in the specimen's flattest patches, be it noise or not.
    grain: float = 0.0
    #: False if the specimen has no flat patch, so that the noise of the background has to stand for all.
    is_sure: bool = True

    @classmethod
    def silent(cls, ndim: int) -> "NoiseModel":
        return cls(VarianceCurve(floor=0.0), (WHITE,) * ndim, rms=0.0)

    def with_level(self, deviation: float, *, rician: bool) -> "NoiseModel":
        """Keep the measured correlation, and take the noise's deviation as given."""
        return replace(self, curve=VarianceCurve(deviation**2, rician=rician), rms=deviation, map=None, is_sure=True)

    def with_deviations(self, deviations: NoiseMap, *, rician: bool) -> "NoiseModel":
        """The same, for a deviation that differs from place to place."""
        level = float(np.median(deviations.factors))
        factors = (deviations.factors / level).astype(np.float32)
        return replace(self.with_level(level, rician=rician), map=replace(deviations, factors=factors))

    @property
    def neighbour_correlations(self) -> tuple[float, ...]:
        return tuple(lags[1] if len(lags) > 1 else 0.0 for lags in self.correlations)

    @property
    def finest_share(self) -> float:
        """The variance of white noise that is as strong from pixel to pixel, as a share of this one's."""
        return math.prod(1 - correlation for correlation in self.neighbour_correlations)

    @property
    def rice_deviation(self) -> float:
        """The deviation of the complex values whose magnitudes would have this noise where they are darkest."""
        if self.curve.rician:
            return math.sqrt(self.curve.floor)
        dark = np.array(self.curve.dark)
        deviation = measured = math.sqrt(self.curve(dark))
        for _ in range(8):
            deviation = measured / math.sqrt(rice.variance_at(dark / deviation))
        return deviation

    def in_words(self) -> str:
        if not self.rms:
            return "no noise found"
        if self.curve.rician:
            words = f"Rician noise of {self.rice_deviation:.3g}"
        elif self.curve.gain:
            darkest, brightest = np.sqrt(self.curve(self.bins.brightness[[0, -1]]))
            words = f"noise from {darkest:.3g} in the dark to {brightest:.3g} in the light"
        else:
            words = f"noise of {math.sqrt(self.curve.floor):.3g}"
        if (correlation := max(self.neighbour_correlations)) >= _WORTH_TELLING:
            words += f", correlated by {correlation:.1f}"
        if self.map is not None:
            words += f", times {self.map.factors.min():.1f} to {self.map.factors.max():.1f} by place"
        return words
