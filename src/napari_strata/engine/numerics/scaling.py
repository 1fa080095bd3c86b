"""Bringing intensities of any unit and offset to where float32 resolves them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..control import Certificate, Control, Relay
from ..grid import channel_means
from .sums import sum_of_squares

_SINGLE_PRECISION_TOL = 2e-5  # float32 cannot certify a smaller gap
_LAMBDA_RANGE = 1e15


@dataclass(frozen=True)
class Scaling:
    """The map ``x -> (x - offset) / unit``, after which a frame has mean 0 and deviation 1."""

    offset: np.ndarray
    unit: float

    @classmethod
    def of(cls, frame: np.ndarray) -> "Scaling":
        offset = channel_means(frame)
        deviation = math.sqrt(sum_of_squares(frame, offset) / frame[0].size)
        smallest_unit = float(np.finfo(frame.dtype).tiny)
        unit = 1.0 if deviation == 0 else max(deviation, smallest_unit)
        return cls(offset.astype(frame.dtype), unit)

    def checked(self, lam: float) -> float:
        """Return the weight that a squared fidelity has after scaling."""
        scaled_lam = lam * self.unit
        if not 1 / _LAMBDA_RANGE < scaled_lam < _LAMBDA_RANGE:
            raise ValueError(
                f"lambda = {lam:.3g} is out of all proportion to intensities that vary by {self.unit:.3g}: "
                "leave lambda0 automatic, or ask for fewer levels."
            )
        return scaled_lam

    def apply(self, frame: np.ndarray, out: np.ndarray) -> np.ndarray:
        """Write the scaled frame into `out`, and return that."""
        for channel, offset, target in zip(frame, self.offset, out, strict=True):
            np.multiply(channel - offset, 1 / self.unit, out=target, casting="same_kind")
        return out

    def restore(self, scaled: np.ndarray) -> np.ndarray:
        """Return a new frame in the units and the precision of the image."""
        frame = np.multiply(scaled, self.unit, dtype=self.offset.dtype)
        frame += self.offset
        return frame


def working_dtype(tol: float) -> type[np.floating]:
    """Return the cheapest precision that can reach a relative gap of `tol`."""
    return np.float32 if tol >= _SINGLE_PRECISION_TOL else np.float64


def solve_scaled(solve: Callable[[Control], Certificate], scaling: Scaling, control: Control) -> Certificate:
    """Solve a problem whose data went through `scaling`, and certify it in the image's units."""
    monitor = Relay(control.monitor, unit=scaling.unit, restore=scaling.restore)
    certificate = solve(replace(control, monitor=monitor))
    return certificate.times(scaling.unit)
