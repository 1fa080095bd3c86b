"""The texture norm ``N * mean(|g|**p)**(1 / p)``, for p from 1 to infinity."""

import numpy as np

from ..control import Control
from ..grid import Grid
from ..kernels import stencil as st
from ..kernels.jit import kernel
from ..kernels.lattice import Stencil
from ..numerics.mean_norm import dual_mean_norm, mean_norm, shortened
from ..numerics.scaling import scaled_copy
from .texture import Textured, TextureSolution, solve_textured


@kernel
def _set_lengths(s: Stencil, first: int, last: int, z: np.ndarray, lengths: np.ndarray, h: np.ndarray) -> None:
    """Set h to vectors along z. The two rows of `lengths` hold those of z, and those wanted of h."""
    z_lengths = st.row(s, lengths, 0, first)
    h_lengths = st.row(s, lengths, 1, first)
    for index in range(len(z)):
        z_row = st.row(s, z, index, first)
        h_row = st.row(s, h, index, first)
        for i in range(last - first):
            h_row[i] = z_row[i] * (h_lengths[i] / z_lengths[i]) if z_lengths[i] > 0 else st.zero(s)


class Gp(Textured):
    """The proximal step keeps the direction of each vector, and shortens it."""

    def __init__(self, grid: Grid, scaled: np.ndarray, lam: float, weight: float, p: float) -> None:
        super().__init__(grid, scaled, lam, weight)
        self.exponent = p
        self.penalty_ratio = 0.2 + 4.8 / p * (1 - 1 / p)  # tuned at 1, 2 and infinity

    def dual_norm(self, field: np.ndarray) -> float:
        lengths = np.sqrt(np.einsum("ca...,ca...->...", field, field))
        return dual_mean_norm(lengths, self.exponent)

    def iterate(self) -> None:
        dual_sums = self.solve_linear()
        self.relax()
        z_lengths, slope_lengths = self.lattice.view(self.lengths)
        slope_overshoot = dual_mean_norm(slope_lengths, self.exponent) / self.weight
        slope_overshoot *= 1 + 8 * self.lattice.rounding

        h_lengths = slope_lengths  # their row is free now
        h_lengths[...] = shortened(z_lengths, self.exponent, self.weight / self.eta)
        self.lattice.map(_set_lengths, self.z, self.lengths, self.h)

        terms, overshoot = self.finish()
        terms["texture"] = self.weight * self.grid.size * mean_norm(h_lengths, self.exponent)
        self.record(terms, dual_sums.best_bound(max(overshoot, slope_overshoot)))


def solve_gp(
    frame: np.ndarray, grid: Grid, lam: float, control: Control, *, weight: float, p: float
) -> TextureSolution:
    """Return the cartoon, the texture and their certificate."""
    scaled, scaling = scaled_copy(frame, control.tol)
    solver = Gp(grid, scaled, scaling.checked(lam), weight, p)
    del scaled
    return solve_textured(solver, scaling, control)
