"""Scale spaces: the heat equation, exactly, and nonlinear diffusion in semi-implicit steps."""

import itertools
from collections.abc import Sequence

import numpy as np

from ..control import Certificate, Control, Solution, converge
from ..grid import Grid
from ..numerics import poisson
from ..numerics.edges import edge_stopping, slopes, squared_slopes
from ..numerics.scaling import Scaling, working_dtype
from ..numerics.sums import sum_of_squares
from .quadratic import Quadratic

_FIRST_TIME = 0.125
_STEPS_A_DOUBLING = 3
_LONGEST_TIME = 1e12
_MOST_STEPS_TO_REST, _AT_REST = 20, 0.02  # the last step, as a share of the residual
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


def _checked_time(time: float) -> float:
    if time > _LONGEST_TIME:
        raise ValueError(
            "lambda is so small that the diffusion would flatten the whole image: leave lambda0 automatic."
        )
    return time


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
    frame: np.ndarray, grid: Grid, time: float, control: Control, *, beta: float, sigma: float, function: str
) -> Solution:
    """Follow ``U' = div(g grad U)`` from the frame.

    g is the edge-stopping `function` of the slope of U, after a Gaussian of `sigma`. The certificate's gap is
    the worst among the linear systems of the steps.
    """
    scaling = Scaling.of(frame)
    solver = Quadratic(grid, len(frame), working_dtype(control.tol))
    solver.start(scaling.apply(frame, solver.data))
    quiet = control.relayed(energies=False, sketches=False)
    certificates = []
    for step in _time_steps(_checked_time(time)):
        solver.data[...] = solver.layer
        solver.start(solver.layer)
        conductance = edge_stopping(slopes(solver.layer, grid, sigma), beta / scaling.unit, function=function)
        solver.weigh(smoothness=step * conductance, fidelity=1.0)
        certificates.append(converge(solver, quiet))
    return Solution(scaling.restore(solver.layer), _certificate(solver.layer, grid, scaling, certificates))


def diffuse_to_rest(
    frame: np.ndarray, start: np.ndarray | None, grid: Grid, lam: float, control: Control, *, beta: float, function: str
) -> Solution:
    """Follow ``U' = lam (f - U) + div(g grad U)`` from `start`, or from the mean, in endless steps with g frozen."""
    scaling = Scaling.of(frame)
    solver = Quadratic(grid, len(frame), working_dtype(control.tol))
    scaling.apply(frame, solver.data)
    solver.start(0.0 if start is None else scaling.apply(start, solver.layer))
    quiet = control.relayed(energies=False, sketches=False)
    certificates = []
    for _ in range(_MOST_STEPS_TO_REST):
        before = solver.layer.copy()
        solver.start(before)
        conductance = edge_stopping(slopes(before, grid), beta / scaling.unit, function=function)
        solver.weigh(smoothness=_checked_time(1 / lam) * conductance, fidelity=1.0)
        certificates.append(converge(solver, quiet))
        if sum_of_squares(solver.layer - before) <= _AT_REST**2 * sum_of_squares(solver.data - before):
            break
    return Solution(scaling.restore(solver.layer), _certificate(solver.layer, grid, scaling, certificates))
