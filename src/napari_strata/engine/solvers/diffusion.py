"""Scale spaces: the heat equation, exactly, and nonlinear diffusion in semi-implicit steps."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ..control import Certificate, Control, Solution, converge
from ..grid import Grid
from ..numerics import poisson
from ..numerics.edges import edge_stopping, slopes, squared_slopes
from ..numerics.scaling import Scaling, working_dtype
from .quadratic import Quadratic

_FIRST_TIME = 0.125
_STEPS_A_DOUBLING = 3
_NEARLY_THE_END = 0.999  # a step that comes this near to the end goes all the way


def _certificate(image: np.ndarray, grid: Grid, scaling: Scaling, steps: Sequence[Certificate]) -> Certificate:
    """Report the roughness of a scaled image, with the worst gap among the steps that led to it."""
    roughness = float(squared_slopes(image, grid).sum(dtype=np.float64)) * scaling.unit**2
    worst_gap = max((step.gap for step in steps), default=0.0)
    iterations = sum(step.iterations for step in steps)
    return Certificate({"gradient": roughness}, worst_gap * roughness, iterations)


def heat(frame: np.ndarray, grid: Grid, time: float) -> Solution:
    """Follow ``U' = div grad U`` from the frame."""
    scaling = Scaling.of(frame)
    spectrum = poisson.to_cosines(scaling.apply(frame, np.empty_like(frame)), overwrite=True)
    spectrum *= np.exp(-time * poisson.eigenvalues(grid))
    image = poisson.from_cosines(spectrum)
    return Solution(scaling.restore(image), _certificate(image, grid, scaling, steps=[]))


def _time_steps(time: float) -> list[float]:
    """Steps grow with the time, on one grid whatever the end, so that the levels share a history."""
    moments = [0.0]
    for number in itertools.count():
        moment = _FIRST_TIME * 2 ** (number / _STEPS_A_DOUBLING)
        if moment >= _NEARLY_THE_END * time:
            break
        moments.append(moment)
    moments.append(time)
    return np.diff(moments).tolist()


def diffuse(
    frame: np.ndarray, grid: Grid, time: float, control: Control, *, beta: float, sigma: float, biased: bool
) -> Solution:
    """Follow ``U' = div(g grad U)`` from the frame; if `biased`, ``U' = f - U + div(g grad U)`` from its mean.

    g is 1/2 where the slope of U, after a Gaussian of `sigma`, is `beta`. The certificate's gap is
    the worst among the linear systems of the steps.
    """
    scaling = Scaling.of(frame)
    solver = Quadratic(grid, len(frame), working_dtype(control.tol))
    scaled = scaling.apply(frame, np.empty(frame.shape, solver.lattice.dtype))
    scaled_beta = beta / scaling.unit
    solver.start(0.0 if biased else scaled)
    quiet = control.relayed(energies=False, sketches=False)
    certificates = []
    for step in _time_steps(time):
        if biased:  # exact for the linear part of the equation
            kept = math.exp(-step)
            duration = -math.expm1(-step)
        else:
            kept = 1.0
            duration = step
        solver.data[...] = kept * solver.layer + (1 - kept) * scaled
        solver.start(solver.layer)
        solver.weigh(smoothness=duration * edge_stopping(slopes(solver.layer, grid, sigma), scaled_beta), fidelity=1.0)
        certificates.append(converge(solver, quiet))
    return Solution(scaling.restore(solver.layer), _certificate(solver.layer, grid, scaling, certificates))
