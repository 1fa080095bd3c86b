"""Minimise ``TV(u) + lam * sum((f / u - 1)**2)`` over positive u, for positive f of about one.

The energy is not convex. From the (BV, L2) solution for ``log f``, the fidelity is replaced again
and again by a parabola that touches it, which makes a weighted ROF problem. What that problem
could still gain, by its duality gap, is zero exactly at a stationary point.
"""

from dataclasses import replace

import numpy as np

from ..control import Certificate, Control, converge
from ..grid import Grid
from ..numerics.scaling import Scaling, working_dtype
from ..numerics.sums import sum_of_squares
from .rof import Rof

_LEAST_CURVATURE = 0.5  # in units of its value at u = f; the true one turns negative
_PROGRESS = 0.15  # the share of its gap to which a parabola's problem is solved
_FIRST_TOL = 0.02


def solve_multiplicative(frame: np.ndarray, grid: Grid, lam: float, control: Control) -> tuple[np.ndarray, Certificate]:
    """Return a stationary point. The certificate proves nothing about other ones."""
    logarithm = np.log(frame)
    scaling = Scaling.of(logarithm)
    solver = Rof(grid, len(frame), working_dtype(control.tol), scaling.checked(lam))
    scaling.apply(logarithm, solver.data)
    del logarithm
    quiet = control.relayed(energies=False, sketches=False)
    done = solver.solve(replace(quiet, tol=max(control.tol, _FIRST_TOL))).iterations
    u = np.exp(scaling.restore(solver.layer))
    scaling = Scaling(np.exp(scaling.offset), scaling.unit)
    low, high = frame.min(), frame.max()
    while True:
        np.clip(u, low, high, out=u)
        quotient = frame / u
        curvature = np.maximum(quotient * np.maximum(3 * quotient - 2, 1), _LEAST_CURVATURE)
        scaling.apply(u + u * quotient * (quotient - 1) / curvature, solver.data)
        scaling.apply(u, solver.layer)
        solver.set_factor(u * u / curvature)
        touching = solver.certify().times(scaling.unit)
        terms = {"tv": touching.terms["tv"], "fidelity": lam * sum_of_squares(quotient, 1.0)}
        found = Certificate(terms, touching.excess, done)
        control.monitor.measured(done, found.energy, found.gap)
        if found.gap <= control.tol or done >= control.max_iterations:
            return u, found
        tol = max(_PROGRESS * touching.gap, 0.5 * control.tol * found.energy / touching.energy)
        done += converge(solver, replace(quiet, tol=tol, max_iterations=control.max_iterations - done)).iterations or 1
        u = scaling.restore(solver.layer)
