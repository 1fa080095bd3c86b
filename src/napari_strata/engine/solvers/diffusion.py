"""Scale spaces: the heat equation, exactly, and nonlinear diffusion in semi-implicit steps."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ..control import Certificate, Control, converge
from ..grid import Grid
from ..numerics import poisson
from ..numerics.edges import edge_stopping, slopes, squared_slopes
from ..numerics.scaling import Scaling, working_dtype
from .quadratic import Quadratic

_FIRST_TIME = 0.125
_STEPS_A_DOUBLING = 3


def _certificate(image: np.ndarray, grid: Grid, scaling: Scaling, steps: Sequence[Certificate]) -> Certificate:
    roughness = float(squared_slopes(image, grid).sum(dtype=np.float64)) * scaling.unit**2
    worst = max((step.gap for step in steps), default=0.0)
    return Certificate({"gradient": roughness}, worst * roughness, sum(step.iterations for step in steps))


def heat(frame: np.ndarray, grid: Grid, time: float) -> tuple[np.ndarray, Certificate]:
    scaling = Scaling.of(frame)
    spectrum = poisson.to_cosines(scaling.apply(frame, np.empty_like(frame)), overwrite=True)
    spectrum *= np.exp(-time * poisson.eigenvalues(grid))
    image = poisson.from_cosines(spectrum)
    return scaling.restore(image), _certificate(image, grid, scaling, [])


def _time_steps(time: float) -> list[float]:
    """Steps grow with the time, on one grid whatever the end, so that the levels share a history."""
    grid = (_FIRST_TIME * 2 ** (number / _STEPS_A_DOUBLING) for number in itertools.count())
    return np.diff([0, *itertools.takewhile(lambda t: t < 0.999 * time, grid), time]).tolist()


def diffuse(
    frame: np.ndarray, grid: Grid, time: float, beta: float, sigma: float, biased: bool, control: Control
) -> tuple[np.ndarray, Certificate]:
    """Follow ``U' = div(g grad U)`` from the frame; if `biased`, ``U' = f - U + div(g grad U)`` from its mean.

    The certificate's gap is the worst among the linear systems of the steps.
    """
    scaling = Scaling.of(frame)
    solver = Quadratic(grid, len(frame), working_dtype(control.tol))
    scaled = scaling.apply(frame, np.empty(frame.shape, solver.lattice.dtype))
    solver.start(0.0 if biased else scaled)
    quiet, steps = control.relayed(energies=False, sketches=False), []
    for step in _time_steps(time):
        # Exact for the linear part of the biased equation.
        kept, step = (math.exp(-step), -math.expm1(-step)) if biased else (1.0, step)
        solver.data[...] = kept * solver.layer + (1 - kept) * scaled
        solver.start(solver.layer)
        solver.weigh(step * edge_stopping(slopes(solver.layer, grid, sigma), beta / scaling.unit), 1.0)
        steps.append(converge(solver, quiet))
    return scaling.restore(solver.layer), _certificate(solver.layer, grid, scaling, steps)
