"""The generalised Anscombe transform, which gives photon noise the same variance at every brightness."""

from dataclasses import dataclass

import numpy as np
import scipy.optimize

from ..grid import Grid
from .noise import noise_curve


def _fitted(channel: np.ndarray, grid: Grid) -> tuple[float, float, float]:
    """Fit ``variance = floor + gain * (value - dark)``, with dark the lowest brightness."""
    curve = noise_curve(channel, grid)
    dark, scale = curve.brightness.min(), np.ptp(curve.brightness) or 1.0
    if not curve.variance.all():
        return dark, 1.0, 0.0
    design = np.stack([np.ones(len(curve.share)), (curve.brightness - dark) / scale], axis=1)
    floor, rise = scipy.optimize.nnls(design * (curve.variance[0] / curve.variance[:, None]), np.ones(len(design)))[0]
    return dark, max(floor, 0.25) * curve.variance[0], rise * curve.variance[0] / scale


@dataclass(frozen=True)
class Stabiliser:
    """Its slope is one over the noise's deviation. Below the dark level it goes on as a straight line."""

    dark: np.ndarray
    floor: np.ndarray
    gain: np.ndarray

    @classmethod
    def of(cls, frame: np.ndarray, grid: Grid) -> "Stabiliser":
        return cls(*np.transpose([_fitted(channel, grid) for channel in frame]).reshape(3, -1, *[1] * grid.ndim))

    def forward(self, frame: np.ndarray) -> np.ndarray:
        above = frame - self.dark
        return (2 * above / (np.sqrt(self.floor) + np.sqrt(self.floor + self.gain * np.maximum(above, 0)))).astype(
            frame.dtype
        )

    def backward(self, stabilised: np.ndarray) -> np.ndarray:
        above = np.sqrt(self.floor) * stabilised + self.gain / 4 * np.square(np.maximum(stabilised, 0))
        return (self.dark + above).astype(stabilised.dtype)

    @property
    def bias(self) -> np.ndarray:
        """By how much the inverse of a stabilised mean falls short of the mean."""
        return self.gain / 4
