"""Cartoon and texture hierarchies: each level splits the remainder into u, v = div g and the rest."""

import math
from abc import ABC
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .. import engine
from ..core.layout import Layout
from ..core.parameters import HUGE, TINY, parameter
from ..core.report import Square
from ..engine.control import Certificate, Control
from .base import Model, Step, Task
from .bvl2 import coarsest_lambda

_DEFAULT_PERIOD = 9.0  # pixels
_LEAST_WEIGHT, _MOST_WEIGHT = 1e-12, 1e12
_SHORTEST_PERIOD, _LONGEST_PERIOD = 1e-4, 1e6  # pixels


def _weight_parameter() -> Any:
    return parameter(
        "number", None, "Texture weight", "The price of texture in the energy, in place of a period: lower gives more.",
        at_least=_LEAST_WEIGHT, at_most=_MOST_WEIGHT, advanced=True, unset="from the period",
    )  # fmt: skip


def _period_parameter() -> Any:
    return parameter(
        "number", None, "Texture period",
        "Patterns that repeat within this length become texture; coarser ones are shapes.",
        at_least=TINY, at_most=HUGE, length=True, unset="9 pixels",
    )  # fmt: skip


class _Textured(Model, ABC):
    extra_stacks = ("texture",)
    #: The weight at which stripes of frequency 1 cost the same as texture and as cartoon.
    unit_weight: ClassVar[float] = 1.0
    weight: float | None
    period: float | None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.weight is not None and self.period is not None:
            raise ValueError("The period only sets the weight: give weight or period, not both.")

    def check(self, layout: Layout) -> None:
        if self.period is not None and not _SHORTEST_PERIOD <= self.period / layout.pixel_size <= _LONGEST_PERIOD:
            raise ValueError(
                f"A period of {self.period:g} does not suit pixels of {layout.pixel_size:g}. Check its unit."
            )

    def weight_at(self, layout: Layout, ratio: float, level: int) -> float:
        period = _DEFAULT_PERIOD if self.period is None else self.period / layout.pixel_size
        return self.weight or self.unit_weight * (2 * math.pi / period) ** 2

    def first_lambda(self, frame: np.ndarray, layout: Layout, control: Control) -> float:
        return coarsest_lambda(frame, layout.grid, control)


def _step(task: Task, layer: np.ndarray, texture: np.ndarray, certificate: Certificate, **details: Any) -> Step:
    both = layer + texture
    accounted = (certificate.terms["tv"] + certificate.terms["texture"]) / task.lam + engine.variance_sum(both)
    return Step(layer, task.remainder - both, certificate, accounted, texture=texture, **details)


@dataclass(frozen=True)
class BVGp(_Textured):
    """Shapes and texture, scale by scale.

    Level j minimises ``TV(u) + lambda_j * sum(|r - u - div g|**2) + weight * N * mean(|g|**p)**(1 / p)``.
    The layer is u and the texture is ``div g``. On the "texture" ladder lambda stays, and the weight
    is divided by the ratio at each level. `period`, in the unit of `spacing`, sets the weight to
    ``(2 pi / period)**2``, counted in pixels.

    References
    ----------
    Vese and Osher (2003) for one level. Tang and He (2013) for the fidelity ladder, and (2012) for the
    texture ladder. Le and Vese (2005), section 6, for ``p = inf``.

    Examples
    --------
    >>> import numpy as np, napari_strata as ns
    >>> step = np.repeat([0.0, 100.0], 16) * np.ones((8, 1))
    >>> stripes = 10 * np.cos(np.pi * (np.arange(32) + 0.5) / 2)
    >>> result = ns.decompose(step + stripes, ns.BVGp(), lambda0=0.5, levels=1)
    >>> bool(np.corrcoef(result.texture[0, 4], stripes)[0, 1] > 0.8)
    True
    """

    name = "bvgp"
    title = "Shapes and texture (BV, Gp)"
    summary = "Separates fine repeating patterns from shapes, at each scale."
    workspace = (26, 34)

    p: float = parameter(
        "number", 1.0, "Exponent p",
        "1 suits textures in patches; inf, Meyer's G norm, suits one that covers the image.",
        at_least=1, infinite=True, advanced=True,
    )  # fmt: skip
    weight: float | None = _weight_parameter()
    ladder: str = parameter(
        "choice", "fidelity", "Ladder",
        "fidelity adds finer shapes and fainter texture at each level. texture adds ever coarser texture.",
        choices=("fidelity", "texture"),
    )  # fmt: skip
    period: float | None = _period_parameter()

    def first_lambda(self, frame: np.ndarray, layout: Layout, control: Control) -> float:
        coarsest = super().first_lambda(frame, layout, control)
        if self.ladder == "fidelity":
            return coarsest
        # Texture appears where the slope of the residual exceeds weight / (2 lambda).
        edge_slope = engine.typical_edge(engine.slopes(frame, layout.grid))
        return max(coarsest, self.weight_at(layout, ratio=1, level=0) / edge_slope)

    def lambda_at(self, lambda0: float, ratio: float, level: int) -> float:
        return lambda0 if self.ladder == "texture" else super().lambda_at(lambda0, ratio, level)

    def weight_at(self, layout: Layout, ratio: float, level: int) -> float:
        weight = super().weight_at(layout, ratio, level) / (ratio**level if self.ladder == "texture" else 1)
        return min(max(weight, _LEAST_WEIGHT), _MOST_WEIGHT)

    def step(self, task: Task) -> Step:
        weight = self.weight_at(task.layout, task.ratio, task.level)
        solution = engine.solve_gp(task.remainder, task.grid, task.lam, task.control, weight=weight, p=self.p)
        return _step(task, solution.layer, solution.texture, solution.certificate)


@dataclass(frozen=True)
class BVF(_Textured):
    """Shapes and texture, with texture priced by its most oscillating square.

    As `BVGp`, with ``N * sum(bmo_norm(g[axis]))`` for the norm of g, over dyadic or all squares. With
    `isotropic`, g is a gradient. A level has converged when its gap is within ten times `tol`: 1 % by
    default. ``report.squares`` lists the optimal square of each component.

    References
    ----------
    Le and Vese (2005), "Image decomposition using total variation and div(BMO)", sections 5 and 7.

    Examples
    --------
    >>> import numpy as np, napari_strata as ns
    >>> step = np.repeat([0.0, 100.0], 16) * np.ones((8, 1))
    >>> stripes = 10 * np.cos(np.pi * (np.arange(32) + 0.5) / 2)
    >>> result = ns.decompose(step + stripes, ns.BVF(), lambda0=0.5, levels=1)
    >>> bool(np.corrcoef(result.texture[0, 4], stripes)[0, 1] > 0.8)
    True
    """

    name = "bvf"
    title = "Shapes and texture by squares (BV, F)"
    summary = "Separates texture from shapes with the BMO norm, and outlines the squares that set its price."
    workspace = (200, 300)
    unit_weight = 0.6
    tol_factor = 10.0
    has_squares = True

    weight: float | None = _weight_parameter()
    power: int = parameter(
        "choice", 1, "Power", "1 takes the mean absolute deviation, and 2 the standard deviation.",
        choices=(1, 2), advanced=True,
    )  # fmt: skip
    squares: str = parameter(
        "choice", "dyadic", "Squares", "dyadic takes sides 2, 4, 8, … exact takes all, and suits small images only.",
        choices=("dyadic", "exact"), advanced=True,
    )  # fmt: skip
    isotropic: bool = parameter("flag", False, "Isotropic", "Make g the gradient of a potential.", advanced=True)
    period: float | None = _period_parameter()

    def check(self, layout: Layout) -> None:
        from ..bmo.dual import chain_overlap

        super().check(layout)
        if layout.grid.size == 1:
            raise ValueError("The BMO norm needs at least two pixels along a spatial axis.")
        if self.squares == "dyadic" and not chain_overlap(layout.grid.shape):
            raise ValueError(
                "With under four slices, the dyadic cubes do not overlap, so they set no limit to texture. "
                'Take the slices one by one, or use squares="exact".'
            )

    def step(self, task: Task) -> Step:
        from ..bmo.div_bmo import BmoTextureNorm, solve_div_bmo

        weight = self.weight_at(task.layout, task.ratio, task.level)
        norm = BmoTextureNorm(power=self.power, exact=self.squares == "exact", isotropic=self.isotropic)
        solution = solve_div_bmo(task.remainder, task.grid, task.lam, task.control, weight=weight, norm=norm)
        squares = tuple(Square(cube.axis, cube.corner, cube.side, cube.value) for cube in solution.worst_cubes)
        return _step(task, solution.layer, solution.texture, solution.certificate, squares=squares)
