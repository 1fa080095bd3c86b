"""Bringing intensities of any unit and offset to where float32 resolves them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..control import Certificate, Control, Relay, Solution, Solver, converge
from ..grid import channel_means
from .sums import sum_of_squares

_SINGLE_PRECISION_TOL = 2e-5  # float32 cannot certify a smaller gap
_LAMBDA_RANGE = 1e15
_HARMLESS_ROUNDING = 1e-3  # in deviations of the frame, times the gap that is asked for
_ROOM_FOR_ROUNDING = 0.2  # of the gap: what a second try leaves to the solver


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

    @property
    def rounding(self) -> float:
        """The step between two values of a restored frame, in deviations."""
        return float(np.finfo(self.offset.dtype).eps) * (float(abs(self.offset).max()) / self.unit + 1)

    def checked(self, lam: float) -> float:
        """Return the weight that a squared fidelity has after scaling."""
        scaled_lam = lam * self.unit
        if not 1 / _LAMBDA_RANGE < scaled_lam < _LAMBDA_RANGE:
            raise ValueError(
                f"lambda = {lam:.3g} is far too large or too small for intensities that vary by {self.unit:.3g}: "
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


def scaled_copy(frame: np.ndarray, tol: float) -> tuple[np.ndarray, Scaling]:
    """Return the scaled frame in the working precision, and its scaling."""
    scaling = Scaling.of(frame)
    return scaling.apply(frame, np.empty(frame.shape, working_dtype(tol))), scaling


def solve_scaled(solve: Callable[[Control], Certificate], scaling: Scaling, control: Control) -> Certificate:
    """Solve a problem whose data went through `scaling`, and certify it in the image's units."""
    monitor = Relay(control.monitor, unit=scaling.unit, restore=scaling.restore)
    certificate = solve(replace(control, monitor=monitor))
    return certificate.times(scaling.unit)


class LayerSolver(Solver, Protocol):
    @property
    def layer(self) -> np.ndarray: ...

    def solve(self, control: Control) -> Certificate: ...

    def certify_other(self, layer: np.ndarray) -> Certificate:
        """Measure another layer against the bound in hand."""


def solve_restored(solver: LayerSolver, scaling: Scaling, control: Control) -> Solution:
    """Return the layer in the image's units, with a certificate that holds after the rounding to those."""
    certificate = solve_scaled(solver.solve, scaling, control)
    is_narrower = scaling.offset.itemsize < solver.layer.itemsize
    if not is_narrower and scaling.rounding <= _HARMLESS_ROUNDING * control.tol:
        return Solution(scaling.restore(solver.layer), certificate)

    def rounded(iterations: int) -> Solution:
        layer = scaling.restore(solver.layer)
        found = solver.certify_other(scaling.apply(layer, np.empty_like(solver.layer)))
        return Solution(layer, replace(found.times(scaling.unit), iterations=iterations))

    solution = rounded(certificate.iterations)
    cost = solution.certificate.gap - certificate.gap
    if certificate.gap <= control.tol < solution.certificate.gap and cost < (1 - _ROOM_FOR_ROUNDING) * control.tol:
        budget = control.max_iterations - certificate.iterations
        tighter = Control(0.9 * (control.tol - cost), budget, Relay(control.monitor, energies=False))
        solution = rounded(certificate.iterations + converge(solver, tighter, patience=0.1).iterations)
    return solution
