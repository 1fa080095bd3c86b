"""The problem of Osher, Solé and Vese: ``TV(u)`` plus a squared distance in the H^-1 norm."""

import numpy as np

from ..control import Control, Solution
from ..grid import Grid
from ..numerics import poisson
from ..numerics.scaling import scaled_copy, solve_restored
from .diagonal import Diagonal


def solve_osv(frame: np.ndarray, grid: Grid, lam: float, control: Control) -> Solution:
    """Minimise ``TV(u) + lam * sum(|grad potential(frame - u)|**2)``."""
    scaled, scaling = scaled_copy(frame, control.tol)
    solver = Diagonal(grid, len(frame), scaled.dtype)
    weights = np.sqrt(scaling.checked(lam) * poisson.inverse_eigenvalues(grid))
    solver.pose(scaled, weights=weights, gains=1.0)
    del scaled, weights
    return solve_restored(solver, scaling, control)
