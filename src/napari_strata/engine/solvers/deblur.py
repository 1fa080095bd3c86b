"""Minimise ``TV(u)`` plus a squared distance that is taken through a blur."""

import math

import numpy as np

from ..control import Certificate, Control, Solution
from ..grid import channel_means
from ..kernels import stencil as st
from ..kernels.jit import kernel
from ..kernels.lattice import Stencil
from ..numerics import poisson
from ..numerics.blur import Blur
from ..numerics.scaling import scaled_copy, solve_restored
from ..numerics.sums import sum_of_squares
from .diagonal import Diagonal
from .splitting import DualSums, Splitting

_ROUND = 8  # iterations on one quadratic surrogate of the fidelity
_DAMPING_GROWTH = 1.25
_CURVATURE_SLACK = 1.1  # by this factor a round may meet more curvature than it allowed for


@kernel
def _solve(
    s: Stencil,
    first: int,
    last: int,
    rho: float,
    laplacian: np.ndarray,
    curvature: np.ndarray,
    pull: np.ndarray,
    u: np.ndarray,
) -> None:
    """Turn the coefficients of ``div target``, in u, into those of u."""
    laplacian_row = st.row(s, laplacian, 0, first)
    curvature_row = st.row(s, curvature, 0, first)
    for channel in range(s.channels):
        pull_row = st.row(s, pull, channel, first)
        u_row = st.row(s, u, channel, first)
        for i in range(last - first):
            u_row[i] = (pull_row[i] - u_row[i]) / (rho * laplacian_row[i] + curvature_row[i])


class Lopsided(Splitting):
    """For a fidelity that is not diagonal on cosines: with holes, or a PSF that is not its own mirror image.

    A diagonal one stands in for it during a round of iterations, so that only a round costs a blur and
    its adjoint. The stand-in has the true force where the round began, and no less curvature: the mean
    over the PSF's mirror images nearly suffices, and times their number it does for certain.
    """

    check_every = _ROUND

    def pose(self, scaled: np.ndarray, lam: float, blur: Blur, holes: np.ndarray | None) -> None:
        """Take in the data, of mean zero and deviation one, and the fidelity, which is zero in the holes."""
        self.data = scaled
        self.holes = holes
        self.lam = lam
        self.blur = blur
        self.inverse_laplacian = poisson.inverse_eigenvalues(self.grid, scaled.dtype)
        self.iterations = 0
        #: The surrogate's negative gradient at the cosine coefficients c is ``pull - curvature * c``.
        self.curvature = self.lattice.pack(2 * lam * blur.mean_power()[None])
        self.pull = self.lattice.frame_field()
        #: By how much the curvature has grown, because it proved too small.
        self.damping = 1.0
        self.force_of_ones = self._force_of(self._where_known(np.ones_like(scaled)))
        residual = self._where_known(scaled.copy())
        self._begin_round(np.zeros_like(scaled), residual, self._force_of(residual))

    def _where_known(self, residual: np.ndarray) -> np.ndarray:
        if self.holes is not None:
            residual[self.holes] = 0
        return residual

    def _residual_of(self, layer: np.ndarray) -> np.ndarray:
        return self._where_known(self.data - self.blur.apply(layer))

    def fidelity_of(self, layer: np.ndarray) -> float:
        return self.lam * sum_of_squares(self._residual_of(layer))

    def _force_of(self, residual: np.ndarray) -> np.ndarray:
        """Return the cosine coefficients of minus the gradient of the fidelity."""
        return poisson.to_cosines(2 * self.lam * self.blur.adjoint(residual), overwrite=True)

    def _begin_round(self, spectrum: np.ndarray, residual: np.ndarray, force: np.ndarray) -> None:
        self.first_spectrum = spectrum
        self.first_residual = residual
        self.lattice.view(self.pull)[...] = force + self.lattice.view(self.curvature) * spectrum

    def certify(self) -> Certificate:
        while not self.best_terms:
            self.iterate()
        return super().certify()

    def iterate(self) -> None:
        self.iterations += 1
        self.transformed_divergence(self.target, self.u)
        self.lattice.map(_solve, self.lattice.real(self.rho), self.laplacian, self.curvature, self.pull, self.u)
        if self.iterations % _ROUND:
            self.transform(self.u, inverse=True)
            self.shrink()
        else:
            self._end_round()

    def _end_round(self) -> None:
        """Finish an iteration, measure its true energy, and renew the stand-in."""
        spectrum = self.lattice.view(self.u).copy()
        self.transform(self.u, inverse=True)
        residual = self._residual_of(self.lattice.view(self.u))
        force = self._force_of(residual)
        bound = self._bound(residual, force)
        variation = self.shrink().variation
        self.record({"tv": variation, "fidelity": self.lam * sum_of_squares(residual)}, bound)
        self._damp(spectrum - self.first_spectrum, residual - self.first_residual)
        self._begin_round(spectrum, residual, force)

    def _damp(self, spectrum_change: np.ndarray, residual_change: np.ndarray) -> None:
        """Raise the curvature until it accounts for how far this round has moved the residual."""
        curvature = self.lattice.view(self.curvature)
        allowed = float(np.sum(curvature * spectrum_change**2, dtype=np.float64))
        met = 2 * self.lam * sum_of_squares(residual_change)
        mirror_images = 2**self.blur.lopsided_axes
        while met > _CURVATURE_SLACK * allowed and self.damping < mirror_images:
            self.damping *= _DAMPING_GROWTH
            curvature *= _DAMPING_GROWTH
            allowed *= _DAMPING_GROWTH

    def _bound(self, residual: np.ndarray, force: np.ndarray) -> float:
        """Return a lower bound. The dual field gets the gradient that makes its divergence balance the force."""
        known_shares = 1.0 if self.holes is None else np.maximum(1 - channel_means(self.holes), 1 / self.grid.size)
        means = (channel_means(residual) / known_shares).astype(residual.dtype)
        residual = self._where_known(residual - means)
        dual = self.grid.gradient(self.rho * self.lattice.view(self.u))
        dual -= self.lattice.vector_view(self.target)
        imbalance = force - means * self.force_of_ones + poisson.to_cosines(self.grid.divergence(dual), overwrite=True)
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
    scaled, scaling = scaled_copy(frame, control.tol)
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
