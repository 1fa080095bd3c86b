"""Between the units of an image and those in which its noise has the variance 1 everywhere."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.ndimage

from ..analysis import blemishes
from ..analysis.anscombe import AnscombeTransform
from ..analysis.noise import rice
from ..analysis.noise.model import NoiseModel
from ..analysis.noise.placement import Box
from ..grid import Grid
from ..numerics.holes import fill_holes

#: Noise that was missed passes for detail and is kept, which costs more than as large an error the other way.
_MARGIN = 1.05
_AIR = 1.6  # times the darkest of the local means: those of air have no more
_MEAN_SIDE = 5  # pixels: enough to tell the brightness from the noise


class Stabilised(NamedTuple):
    #: With something harmless in the place of holes and hot pixels.
    values: np.ndarray
    #: The pixels that have noise. All others come back as they are.
    live: np.ndarray
    #: What the values were divided by after the transform.
    divisor: np.ndarray | float


def _keep_mean_and_range(result: np.ndarray, image: np.ndarray, live: np.ndarray) -> None:
    low, high = image.min(where=live, initial=np.inf), image.max(where=live, initial=-np.inf)
    mean = image.mean(where=live, dtype=float)
    np.clip(result, low, high, out=result)
    # Stretching leaves the darkest regions alone, where a shift would be a large share of the signal.
    result -= low
    if height := result.mean(where=live, dtype=float):
        result *= (mean - low) / height
    result += low
    np.clip(result, low, high, out=result)


def _rice_deviation(noise: NoiseModel, sample: np.ndarray, plane: tuple[int, int], masked_value: float | None) -> float:
    """Take it from the mean of the air, within what the noise has where it is darkest and brightest."""
    if noise.curve.rician or not len(noise.bins.brightness):
        return noise.rice_deviation
    unmasked = sample if masked_value is None else np.where(sample == masked_value, np.nan, sample)
    box = np.full([_MEAN_SIDE if axis in plane else 1 for axis in range(-sample.ndim, 0)], _MEAN_SIDE**-2.0)
    means = blemishes.sample_of(scipy.ndimage.convolve(unmasked, box))
    if not len(means):
        return noise.rice_deviation
    air = np.median(means[means <= abs(np.quantile(means, 0.02)) * _AIR])
    in_tissue = math.sqrt(noise.curve(noise.bins.brightness).max())
    return max(min(float(air) / math.sqrt(math.pi / 2), in_tissue), noise.rice_deviation)


@dataclass(frozen=True, eq=False)
class NoiseScale:
    """A generalised Anscombe transform, and then a division by the noise's map."""

    noise: NoiseModel
    transform: AnscombeTransform
    #: The two axes of a slice, counted from the last, so that they hold for a series too.
    plane: tuple[int, int]
    masked_value: float | None
    #: The deviation of the complex values, if the image holds their magnitudes, and else 0.
    rice_deviation: float

    @classmethod
    def of(cls, noise: NoiseModel, sample: np.ndarray, plane: tuple[int, int], *, rician: bool) -> "NoiseScale":
        transform, masked_value = AnscombeTransform(noise.curve, sample), blemishes.masked_value(sample, plane)
        return cls(
            noise,
            transform,
            plane,
            masked_value,
            _rice_deviation(noise, sample, plane, masked_value) if rician else 0.0,
        )

    def factors_on(self, box: Box) -> np.ndarray:
        """Return the noise's map, which broadcasts against the box."""
        return np.ones((1,) * len(box), np.float32) if self.noise.map is None else self.noise.map.on(box)

    def forward(self, image: np.ndarray, grid: Grid, factors: np.ndarray | float) -> Stabilised:
        """The image is one frame on `grid`, or a series of them."""
        values, divisor = self.transform.forward(image), _MARGIN * factors
        live = np.isfinite(image)
        live[blemishes.hot_pixels(image, grid.ndim)] = False
        if not live.all():
            values[~live] = np.nan
            fill_holes(values.reshape(-1, *grid.shape), grid)
        if self.masked_value is not None:
            live &= ~blemishes.masked_pixels(image, self.masked_value, self.plane)
        values /= divisor
        return Stabilised(values, live, divisor)

    def emphasis(self, values: np.ndarray) -> np.ndarray:
        """Return how much a squared error on this scale counts in the units of the image."""
        return self.transform.deviation(scipy.ndimage.uniform_filter(values, _MEAN_SIDE)) ** 2

    def backward(self, estimate: np.ndarray, stabilised: Stabilised, image: np.ndarray) -> np.ndarray:
        """Return an estimate in the units of the image, with the image's mean. It uses up its first two arguments."""
        values, live, divisor = stabilised
        estimate *= divisor
        values *= divisor
        result = self.transform.backward(estimate, values, live, image.dtype)
        _keep_mean_and_range(result, image, live)
        np.copyto(result, image, where=~live)
        return result

    def remove_floor(self, result: np.ndarray, live: np.ndarray, factors: np.ndarray) -> None:
        """Take off what Rician noise adds to the mean of a magnitude."""
        if self.rice_deviation:
            deviation = self.rice_deviation * factors
            np.copyto(result, deviation * rice.signal_at(result / deviation), where=live)

    def deviation(self, clean: np.ndarray, box: Box) -> np.ndarray:
        """Return the noise's standard deviation at each pixel. For magnitudes, it is that of the complex values."""
        return self.factors_on(box) * np.maximum(np.sqrt(self.noise.curve(clean)), self.rice_deviation)
