"""The variance-stabilising (Anscombe) transform of each channel of a frame."""

from dataclasses import dataclass

import numpy as np

from ..grid import Grid
from .anscombe import AnscombeTransform
from .noise.estimate import estimate_noise


@dataclass(frozen=True)
class Stabiliser:
    """A channel without noise stays as it is."""

    scales: tuple[AnscombeTransform | None, ...]

    @classmethod
    def of(cls, frame: np.ndarray, grid: Grid) -> "Stabiliser":
        noises = [estimate_noise(channel, grid) for channel in frame]
        pairs = zip(noises, frame, strict=True)
        return cls(tuple(AnscombeTransform(noise.curve, channel) if noise.rms else None for noise, channel in pairs))

    def forward(self, frame: np.ndarray, *, is_smooth: bool = False) -> np.ndarray:
        """`is_smooth` is for a frame that `backward` has returned, whose correction of the bias is undone first."""
        stabilised = frame.copy()
        for scale, channel in zip(self.scales, stabilised, strict=True):
            if scale is not None:
                channel[...] = scale.forward(channel - is_smooth * scale.photon_bias, frame.dtype)
        return stabilised

    def backward(self, smooth: np.ndarray) -> np.ndarray:
        """Return a smoothed frame to the units of the image, without the bias of photon noise."""
        frame = smooth.copy()
        for scale, channel in zip(self.scales, frame, strict=True):
            if scale is not None:
                channel[...] = scale.inverse(channel, frame.dtype) + scale.photon_bias
        return frame
