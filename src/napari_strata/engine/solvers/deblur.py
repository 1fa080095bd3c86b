"""Minimise ``TV(u)`` plus a squared distance that is taken through a blur."""

import math

import numpy as np

from ..control import Control, Solution
from ..grid import channel_means
from ..numerics import poisson
from ..numerics.blur import Blur
from ..numerics.scaling import Scaling, solve_restored, working_dtype
from ..numerics.sums import sum_of_squares
from .diagonal import Diagonal
from .splitting import DualSums, Splitting, divergence_into

_BOUND_EVERY = 8  # iterations between two lower bounds
_DAMPING_GROWTH = 1.25
_CURVATURE_SLACK = 1.1  # by this factor a step may meet more curvature than it allowed for


class Lopsided(Splitting):
    """For a fidelity that is not diagonal on cosines: with holes, or a PSF that is not its own mirror image.

    The solve for u takes a diagonal upper bound on the blur's curvature. The mean over the PSF's
    mirror images is nearly one; times their number, it is one for certain.
    """

    def pose(self, scaled: np.ndarray, lam: float, blur: Blur, holes: np.ndarray | None) -> None:
        """Take in the data, of mean zero and deviation one, and the fidelity, which is zero in the holes."""
        self.data = scaled
        self.holes = holes
        self.lam = lam
        self.blur = blur
        self.power = blur.mean_power().astype(scaled.dtype)
        self.inverse_laplacian = poisson.inverse_eigenvalues(self.grid, scaled.dtype)
        #: Multiplies the mean power, and grows when that proves too small.
        self.damping = 1.0
        self.iterations = 0
        #: The cosine coefficients of u.
        self.spectrum = np.zeros_like(scaled)
        self.residual = self._where_known(scaled.copy())
        self.force = self._force_of(self.residual)

    def _where_known(self, residual: np.ndarray) -> np.ndarray:
        if self.holes is not None:
            residual[self.holes] = 0
        return residual

    def fidelity_of(self, layer: np.ndarray) -> float:
        return self.lam * sum_of_squares(self._where_known(self.data - self.blur.apply(layer)))

    def _force_of(self, residual: np.ndarray) -> np.ndarray:
        """Return minus the gradient of the fidelity."""
        return 2 * self.lam * self.blur.adjoint(residual)

    def iterate(self) -> None:
        self._step()
        self.force = self._force_of(self.residual)
        self.iterations += 1
        bound = self._bound() if self.iterations % _BOUND_EVERY == 0 else 0.0
        variation = self.shrink().variation
        self.record({"tv": variation, "fidelity": self.lam * sum_of_squares(self.residual)}, bound)

    def _step(self) -> None:
        """Update u, its spectrum and the residual, with as much damping as the step turns out to need."""
        u = self.lattice.view(self.u)
        stiffness = self.rho * self.lattice.view(self.laplacian)
        self.lattice.map(divergence_into, self.target, self.u)  # u is scratch until the step is known
        descent = poisson.to_cosines(self.force - u, overwrite=True)
        descent -= stiffness * self.spectrum
        while True:
            change = descent / (stiffness + 2 * self.lam * self.damping * self.power)
            u[...] = poisson.from_cosines(self.spectrum + change)
            residual = self._where_known(self.data - self.blur.apply(u))
            if self._damped_enough(change, residual):
                break
            self.damping *= _DAMPING_GROWTH
        self.spectrum += change
        self.residual = residual

    def _damped_enough(self, change: np.ndarray, residual: np.ndarray) -> bool:
        """Tell whether a change of the spectrum moved the residual no further than the damping allows for."""
        mirror_images = 2**self.blur.lopsided_axes
        if self.damping >= mirror_images:
            return True
        lines = change.reshape(len(change), -1)
        allowed = self.damping * float(np.einsum("cn,cn,n->", lines, lines, self.power.ravel()))
        return sum_of_squares(residual - self.residual) <= _CURVATURE_SLACK * allowed

    def _bound(self) -> float:
        """Return a lower bound. The dual field gets the gradient that makes its divergence balance the force."""
        dual = self.rho * self.grid.gradient(self.lattice.view(self.u)) - self.lattice.vector_view(self.target)
        known_shares = 1.0 if self.holes is None else np.maximum(1 - channel_means(self.holes), 1 / self.grid.size)
        residual = self._where_known(
            self.residual - (channel_means(self.residual) / known_shares).astype(self.data.dtype)
        )
        imbalance = poisson.to_cosines(self._force_of(residual) + self.grid.divergence(dual))
        dual += self.grid.gradient(poisson.from_cosines(imbalance * self.inverse_laplacian))

        lengths = np.sqrt(np.einsum("ca...,ca...->...", dual, dual))
        if self.costs is not None:
            lengths = lengths / self.lattice.view(self.costs)
        overshoot = float(lengths.max()) + 8 * self.lattice.rounding

        pairing = 2 * self.lam * float(np.sum(residual * self.data, dtype=np.float64))
        fidelity = self.lam * sum_of_squares(residual)
        return DualSums(pairing, fidelity).best_bound(overshoot)


def solve_deblur(
    frame: np.ndarray,
    blur: Blur,
    lam: float,
    control: Control,
    costs: np.ndarray | None = None,
    holes: np.ndarray | None = None,
) -> Solution:
    """Minimise ``sum(costs * |grad u|) + lam * sum(|frame - blur(u)|**2)``, the last sum outside the holes."""
    scaling = Scaling.of(frame)
    scaled = scaling.apply(frame, np.empty(frame.shape, working_dtype(control.tol)))
    scaled_lam = scaling.checked(lam)
    solver: Diagonal | Lopsided
    if blur.lopsided_axes or holes is not None:
        solver = Lopsided(blur.grid, len(frame), scaled.dtype, costs)
        solver.pose(scaled, scaled_lam, blur, holes)
    else:
        solver = Diagonal(blur.grid, len(frame), scaled.dtype, costs)
        solver.pose(scaled, weights=math.sqrt(scaled_lam), gains=blur.gains)
    del scaled
    return solve_restored(solver, scaling, control)
