"""Bringing intensities of any unit and offset to where float32 resolves them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..control import Certificate, Control, Monitor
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
        return cls(offset.astype(frame.dtype), max(deviation, float(np.finfo(frame.dtype).tiny)) if deviation else 1.0)

    def checked(self, lam: float) -> float:
        """Return the weight that a squared fidelity has after scaling."""
        if not 1 / _LAMBDA_RANGE < lam * self.unit < _LAMBDA_RANGE:
            raise ValueError(
                f"lambda = {lam:.3g} is out of all proportion to intensities that vary by {self.unit:.3g}: "
                "leave lambda0 automatic, or ask for fewer levels."
            )
        return lam * self.unit

    def apply(self, frame: np.ndarray, out: np.ndarray) -> np.ndarray:
        for channel, offset, target in zip(frame, self.offset, out, strict=True):
            np.multiply(channel - offset, 1 / self.unit, out=target, casting="same_kind")
        return out

    def restore(self, scaled: np.ndarray) -> np.ndarray:
        frame = np.multiply(scaled, self.unit, dtype=self.offset.dtype)
        frame += self.offset
        return frame


def working_dtype(tol: float) -> type[np.floating]:
    """Return the cheapest precision that can reach a relative gap of `tol`."""
    return np.float32 if tol >= _SINGLE_PRECISION_TOL else np.float64


class Relay(Monitor):
    """Passes on to a monitor what a solver says, in the units of the image.

    Without a scaling, the solver is a subordinate one, whose energies would only confuse.
    """

    def __init__(self, monitor: Monitor, scaling: Scaling | None = None) -> None:
        self.monitor, self.scaling = monitor, scaling
        self.wants_sketches = monitor.wants_sketches

    def check(self) -> None:
        self.monitor.check()

    def measured(self, iterations: int, energy: float, gap: float) -> None:
        if self.scaling:
            self.monitor.measured(iterations, energy * self.scaling.unit, gap)

    def sketched(self, layer: np.ndarray) -> None:
        if self.wants_sketches:
            self.monitor.sketched(self.scaling.restore(layer) if self.scaling else layer)


def solve_scaled(solve: Callable[[Control], Certificate], scaling: Scaling, control: Control) -> Certificate:
    """Solve a problem whose data went through `scaling`, and certify it in the image's units."""
    return solve(replace(control, monitor=Relay(control.monitor, scaling))).times(scaling.unit)
