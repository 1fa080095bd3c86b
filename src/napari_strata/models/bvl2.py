"""The (BV, L2) hierarchy of Tadmor, Nezzar and Vese (2004)."""

import math
from dataclasses import dataclass

import numpy as np

from .. import engine
from ..engine.control import Control
from ..engine.grid import Grid
from .base import Model, Step, Task


def coarsest_lambda(frame: np.ndarray, grid: Grid, control: Control) -> float:
    """Return lambda with ``1 / (2 lambda) < |f - mean|_G``, and about ``<= 1 / lambda``."""
    lower, upper = engine.bracket_g_norm(frame, grid, control.monitor)
    return 1 / min(upper, 1.5 * lower) if lower else math.inf


@dataclass(frozen=True)
class BVL2(Model):
    """Layers by scale, with sharp edges.

    Level j takes from the remainder r the minimiser u of ``TV(u) + lambda_j * sum(|r - u|**2)``,
    and passes on ``r - u``. A disc of radius R appears once its contrast exceeds
    ``1 / (lambda_j * R)``: large and strong structures come first, noise comes last.

    References
    ----------
    Tadmor, Nezzar and Vese (2004), "A multiscale image representation using hierarchical
    (BV, L2) decompositions", sections 2 and 4.5.
    """

    name = "bvl2"
    title = "Scale layers (BV, L²)"
    summary = "Splits an image into layers from coarse to fine, and keeps edges sharp. Noise comes last."

    def first_lambda(self, frame: np.ndarray, grid: Grid, control: Control) -> float:
        return coarsest_lambda(frame, grid, control)

    def step(self, task: Task) -> Step:
        layer, certificate = engine.solve_rof(task.remainder, task.grid, task.lam, task.control)
        accounted = certificate.terms["tv"] / task.lam + engine.variance_sum(layer)
        return Step(layer, task.remainder - layer, certificate, accounted)
