"""Minimise ``TV(u)`` plus a squared distance that is taken through a filter: a blur, or the H^-1 norm."""

import math

import numpy as np
from numpy.typing import DTypeLike

from ..control import Certificate, Control
from ..grid import Grid, channel_means
from ..kernels import stencil as st
from ..kernels.jit import kernel
from ..kernels.lattice import CHUNK, Stencil
from ..numerics import poisson
from ..numerics.blur import Blur
from ..numerics.scaling import Scaling, solve_scaled, working_dtype
from ..numerics.sums import sum_of_squares
from .splitting import Splitting, best_scaled_bound, divergence_into

_BOUND_EVERY = 8
_DAMPING_GROWTH = 1.25


@kernel
def _solve(
    s: Stencil, first: int, last: int, rho: float,
    laplacian: np.ndarray, gains: np.ndarray, data: np.ndarray, u: np.ndarray,
) -> tuple[float, float]:  # fmt: skip
    """Turn the coefficients of ``div target``, in u, into those of u. Return the fidelity and the pairing."""
    fidelity = pairing = 0.0
    for start in range(first, last, CHUNK):
        curvature, gain = st.row(s, laplacian, 0, start), st.row(s, gains, 0, start)
        for channel in range(s.channels):
            wanted, now = st.row(s, data, channel, start), st.row(s, u, channel, start)
            missed = paired = st.zero(s)
            for i in range(min(CHUNK, last - start)):
                twice, stiffness = gain[i] + gain[i], rho * curvature[i]
                inverse = s.one / (stiffness + twice * gain[i])
                left = (stiffness * wanted[i] + gain[i] * now[i]) * inverse
                now[i] = (twice * wanted[i] - now[i]) * inverse
                missed += left * left
                paired += left * wanted[i]
            fidelity += missed
            pairing += paired
    return fidelity, 2 * pairing


class Diagonal(Splitting):
    """The fidelity is ``sum((weights * (f - gains * u))**2)`` over cosine coefficients."""

    def pose(self, scaled: np.ndarray, weights: np.ndarray | float, gains: np.ndarray | float) -> None:
        self.gains = self.lattice.pack(np.broadcast_to(weights * gains, (1, *self.grid.shape)))
        self.data = self.lattice.pack(poisson.to_cosines(scaled) * weights)
        # The mean of the data is zero, and so is that of u.
        self.gains[:, self.lattice.margin], self.data[:, self.lattice.margin] = 1, 0

    def iterate(self) -> None:
        self.transformed_divergence(self.target, self.u)
        self.u[:, self.lattice.margin] = 0
        fields = self.laplacian, self.gains, self.data, self.u
        fidelity, pairing = self.lattice.sum(_solve, self.lattice.real(self.rho), *fields)
        self.transform(self.u, inverse=True)
        variation, overshoot = self.shrink()
        self.record({"tv": variation, "fidelity": fidelity}, best_scaled_bound(pairing, fidelity, overshoot))


class Lopsided(Splitting):
    """For a PSF that is not its own mirror image, and so not diagonal on cosines.

    The solve for u takes a diagonal upper bound on the blur's curvature. The mean over the PSF's
    mirror images is nearly one; times their number, it is one for certain.
    """

    def pose(self, scaled: np.ndarray, lam: float, blur: Blur) -> None:
        self.data, self.lam, self.blur = scaled, lam, blur
        self.power = blur.mean_power().astype(scaled.dtype)
        self.inverse_laplacian = poisson.inverse_eigenvalues(self.grid, scaled.dtype)
        self.damping, self.count = 1.0, 0
        self.spectrum, self.left = np.zeros_like(scaled), scaled
        self.force = 2 * lam * blur.adjoint(scaled)

    def iterate(self) -> None:
        u, target = self.lattice.view(self.u), self.lattice.vector_view(self.target)
        stiffness = self.rho * self.lattice.view(self.laplacian)
        self.lattice.map(divergence_into, self.target, self.u)
        slope = poisson.to_cosines(self.force - u, overwrite=True)
        slope -= stiffness * self.spectrum
        while True:
            change = slope / (stiffness + 2 * self.lam * self.damping * self.power)
            u[...] = poisson.from_cosines(self.spectrum + change)
            left = self.data - self.blur.apply(u)
            allowed = self.damping * float(
                np.einsum("cn,cn,n->", *[change.reshape(len(u), -1)] * 2, self.power.ravel())
            )
            if self.damping >= 2**self.blur.lopsided_axes or sum_of_squares(left - self.left) <= 1.1 * allowed:
                break
            self.damping *= _DAMPING_GROWTH
        self.spectrum += change
        self.left, self.force = left, 2 * self.lam * self.blur.adjoint(left)
        self.count += 1
        bound = 0.0 if self.count % _BOUND_EVERY else self._bound(self.rho * self.grid.gradient(u) - target)
        self.record({"tv": self.shrink()[0], "fidelity": self.lam * sum_of_squares(left)}, bound)

    def _bound(self, dual: np.ndarray) -> float:
        """Add to the dual field the gradient that makes its divergence balance the force."""
        left = self.left - channel_means(self.left).astype(self.left.dtype)
        imbalance = poisson.to_cosines(2 * self.lam * self.blur.adjoint(left) + self.grid.divergence(dual))
        dual += self.grid.gradient(poisson.from_cosines(imbalance * self.inverse_laplacian))
        lengths = np.sqrt(np.einsum("ca...,ca...->...", dual, dual))
        overshoot = float((lengths if self.costs is None else lengths / self.lattice.view(self.costs)).max())
        pairing = 2 * self.lam * float(np.sum(left * self.data, dtype=np.float64))
        return best_scaled_bound(pairing, self.lam * sum_of_squares(left), overshoot + 8 * self.lattice.rounding)


def _scaled(frame: np.ndarray, dtype: DTypeLike) -> tuple[Scaling, np.ndarray]:
    scaling = Scaling.of(frame)
    return scaling, scaling.apply(frame, np.empty(frame.shape, dtype))


def solve_deblur(
    frame: np.ndarray, blur: Blur, lam: float, control: Control, costs: np.ndarray | None = None
) -> tuple[np.ndarray, Certificate]:
    """Minimise ``sum(costs * |grad u|) + lam * sum(|frame - blur(u)|**2)``."""
    scaling, scaled = _scaled(frame, working_dtype(control.tol))
    solver: Diagonal | Lopsided
    if blur.lopsided_axes:
        solver = Lopsided(blur.grid, len(frame), scaled.dtype, costs)
        solver.pose(scaled, scaling.checked(lam), blur)
    else:
        solver = Diagonal(blur.grid, len(frame), scaled.dtype, costs)
        solver.pose(scaled, math.sqrt(scaling.checked(lam)), blur.gains)
    del scaled
    certificate = solve_scaled(solver.solve, scaling, control)
    return scaling.restore(solver.layer), certificate


def solve_osv(frame: np.ndarray, grid: Grid, lam: float, control: Control) -> tuple[np.ndarray, Certificate]:
    """Minimise ``TV(u) + lam * sum(|grad potential(frame - u)|**2)``."""
    scaling, scaled = _scaled(frame, working_dtype(control.tol))
    solver = Diagonal(grid, len(frame), scaled.dtype)
    solver.pose(scaled, np.sqrt(scaling.checked(lam) * poisson.inverse_eigenvalues(grid)), 1.0)
    del scaled
    certificate = solve_scaled(solver.solve, scaling, control)
    return scaling.restore(solver.layer), certificate
