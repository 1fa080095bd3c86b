"""Classical scale spaces, cut into layers for comparison."""

from dataclasses import dataclass

import numpy as np

from .. import engine
from ..core.layout import Layout
from ..core.parameters import parameter
from ..engine.control import Control
from .base import Model, Step, Task
from .edge_parameters import beta_parameter, edge_sigma_parameter

_FIRST_WIDTH = 1 / 16  # of the image's side
_FIRST_BIASED_TIME, _STEADY_TIME = 0.125, 8.0


@dataclass(frozen=True)
class Diffusion(Model):
    """Differences between the images of a scale space. No energy is minimised.

    For "heat", "perona-malik" and "catte", the sum of the layers up to level j is the image diffused
    for the time ``1 / (2 lambda_j)``: for heat, a Gaussian of ``1 / sqrt(lambda_j)`` pixels.
    "nordstrom" grows from the mean towards a denoised image, and level j is at the time ``lambda_j``.

    References
    ----------
    Athavale (2009), section 1.4.
    """

    name = "diffusion"
    title = "Classical scale space (diffusion)"
    summary = "Gaussian or nonlinear diffusion as layers, to compare the other models with."
    certified = False
    workspace = (22, 26)

    kind: str = parameter(
        "choice", "heat", "Equation",
        "heat blurs everything. perona-malik stops at edges, and catte at smoothed ones. nordstrom is "
        "drawn back to the image.",
        choices=("heat", "perona-malik", "catte", "nordstrom"),
    )  # fmt: skip
    beta: float | None = beta_parameter()
    edge_sigma: float = edge_sigma_parameter()

    def first_lambda(self, frame: np.ndarray, layout: Layout, control: Control) -> float:
        if self.kind == "nordstrom":
            return _FIRST_BIASED_TIME
        return max(_FIRST_WIDTH * layout.grid.extent, 4) ** -2

    def step(self, task: Task) -> Step:
        image, biased = task.original(), self.kind == "nordstrom"
        if self.kind == "heat":
            smooth, certificate = engine.heat(image, task.grid, 0.5 / task.lam)
        else:
            sigma = self.edge_sigma if self.kind == "catte" else 0.0
            beta = self.beta or engine.typical_edge(engine.slopes(image, task.grid, sigma)) / 2
            time = task.lam if biased else 0.5 / task.lam
            smooth, certificate = engine.diffuse(
                image, task.grid, time, task.control, beta=beta, sigma=sigma, biased=biased
            )
        remainder = image - smooth
        return Step(task.remainder - remainder, remainder, certificate, last=biased and task.lam >= _STEADY_TIME)
