"""Minimise ``TV(u)`` plus a squared distance that weighs each cosine coefficient on its own."""

import numpy as np

from ..kernels import stencil as st
from ..kernels.jit import kernel
from ..kernels.lattice import CHUNK, Stencil
from ..numerics import poisson
from ..numerics.sums import sum_of_squares
from .splitting import DualSums, Splitting


@kernel
def _solve(
    s: Stencil,
    first: int,
    last: int,
    rho: float,
    laplacian: np.ndarray,
    gains: np.ndarray,
    data: np.ndarray,
    u: np.ndarray,
) -> tuple[float, float]:
    """Turn the coefficients of ``div target``, in u, into those of u. Return the fidelity and the pairing."""
    fidelity = 0.0
    pairing = 0.0
    for start in range(first, last, CHUNK):
        laplacian_row = st.row(s, laplacian, 0, start)
        gain_row = st.row(s, gains, 0, start)
        for channel in range(s.channels):
            data_row = st.row(s, data, channel, start)
            u_row = st.row(s, u, channel, start)
            chunk_fidelity = st.zero(s)
            chunk_pairing = st.zero(s)
            for i in range(min(CHUNK, last - start)):
                twice_gain = gain_row[i] + gain_row[i]
                stiffness = rho * laplacian_row[i]
                inverse = s.one / (stiffness + twice_gain * gain_row[i])
                residual = (stiffness * data_row[i] + gain_row[i] * u_row[i]) * inverse
                u_row[i] = (twice_gain * data_row[i] - u_row[i]) * inverse
                chunk_fidelity += residual * residual
                chunk_pairing += residual * data_row[i]
            fidelity += chunk_fidelity
            pairing += chunk_pairing
    return fidelity, 2 * pairing


class Diagonal(Splitting):
    """The fidelity is ``sum((weights * (f - gains * u))**2)`` over cosine coefficients."""

    def pose(self, scaled: np.ndarray, *, weights: np.ndarray | float, gains: np.ndarray | float) -> None:
        """Take in the data, of mean zero and deviation one, and the fidelity."""
        self.gains = self.lattice.pack(np.broadcast_to(weights * gains, (1, *self.grid.shape)))
        self.data = self.lattice.pack(poisson.to_cosines(scaled) * weights)
        self._weight_of_the_mean = float(np.ravel(weights)[0])
        # The mean of the data is zero, and so is that of u.
        self.set_mean_coefficient(self.gains, 1)
        self.set_mean_coefficient(self.data, 0)

    def iterate(self) -> None:
        self.transformed_divergence(self.target, self.u)
        self.set_mean_coefficient(self.u, 0)
        fields = (self.laplacian, self.gains, self.data, self.u)
        fidelity, pairing = self.lattice.sum(_solve, self.lattice.real(self.rho), *fields)
        self.transform(self.u, inverse=True)
        shrunk = self.shrink()
        bound = DualSums(pairing, fidelity).best_bound(shrunk.overshoot)
        self.record({"tv": shrunk.variation, "fidelity": fidelity}, bound)

    def fidelity_of(self, layer: np.ndarray) -> float:
        misses = self.lattice.view(self.data) - self.lattice.view(self.gains) * poisson.to_cosines(layer)
        misses[:, *[0] * self.grid.ndim] *= self._weight_of_the_mean
        return sum_of_squares(misses)
