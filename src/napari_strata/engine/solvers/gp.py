"""The texture norm ``N * mean(|g|**p)**(1 / p)``, for p from 1 to infinity."""

import math

import numpy as np
import scipy.optimize

from ..control import Certificate, Control
from ..grid import Grid
from ..kernels import stencil as st
from ..kernels.jit import kernel
from ..kernels.lattice import Stencil
from .texture import Textured, solve_textured

_KNOTS = 1024


def mean_norm(lengths: np.ndarray, p: float) -> float:
    """Return ``mean(lengths**p)**(1 / p)``, without overflow."""
    if p == 1:
        return float(lengths.mean())
    top = float(lengths.max())
    if p == math.inf or top == 0:
        return top
    return top * float(np.mean((lengths / top) ** p)) ** (1 / p)


def _conjugate(p: float) -> float:
    return math.inf if p == 1 else 1 / (1 - 1 / p)


@kernel
def _spread(positions: np.ndarray) -> np.ndarray:
    """Share each position between the two knots about it."""
    weights = np.zeros(_KNOTS + 2)
    for position in positions:
        knot = int(position)
        weights[knot] += 1 - (position - knot)
        weights[knot + 1] += position - knot
    return weights


@kernel
def _look_up(table: np.ndarray, positions: np.ndarray) -> None:
    for i in range(len(positions)):
        knot = int(positions[i])
        positions[i] = table[knot] + (positions[i] - knot) * (table[knot + 1] - table[knot])


@kernel
def _set_lengths(s: Stencil, first: int, last: int, z: np.ndarray, lengths: np.ndarray, h: np.ndarray) -> None:
    old, new = st.row(s, lengths, 0, first), st.row(s, lengths, 1, first)
    for index in range(len(z)):
        far, near = st.row(s, z, index, first), st.row(s, h, index, first)
        for i in range(last - first):
            near[i] = far[i] * (new[i] / old[i]) if old[i] > 0 else st.zero(s)


def _shortened_by_table(lengths: np.ndarray, p: float, step: float) -> np.ndarray:
    """Solve ``x + step * (x / norm(x))**(p - 1) = lengths`` on knots, which crowd towards zero."""
    top = float(lengths.max())
    positions = np.sqrt(lengths.ravel() / top) * _KNOTS
    weights, knots = _spread(positions) / lengths.size, top * (np.arange(_KNOTS + 2) / _KNOTS) ** 2

    def solved(norm: float) -> np.ndarray:
        # Either term may be the steep one, so sample both evenly.
        shares = np.union1d(knots / norm, np.exp(np.minimum(np.log(knots[1:] / step) / (p - 1), 50)))
        with np.errstate(over="ignore"):
            return np.interp(knots, norm * shares + np.minimum(step * shares ** (p - 1), 1e3 * top), shares)

    def excess(logarithm: float) -> float:
        with np.errstate(over="ignore"):
            return float(weights @ np.minimum(solved(top * math.exp(logarithm)) ** p, 1e30)) ** (1 / p) - 1

    if excess(-20) <= 0:
        return np.zeros_like(lengths)
    norm = top * math.exp(scipy.optimize.brentq(excess, -20, 1, xtol=1e-7))
    _look_up(norm * solved(norm), positions)
    return positions.reshape(lengths.shape)


def shortened(lengths: np.ndarray, p: float, step: float) -> np.ndarray:
    """Return the lengths after the proximal step of ``step * N * mean_norm``."""
    if p == 1:
        return np.maximum(lengths - step, 0)
    if (reach := mean_norm(lengths, _conjugate(p))) <= step:
        return np.zeros_like(lengths)
    if p == 2:
        return lengths * (1 - step / reach)
    if p < math.inf:
        return _shortened_by_table(lengths, p, step)
    cap, over = reach - step, lengths.ravel()
    while True:  # Newton's method on the piecewise linear sum of what exceeds the cap
        over = over[over > cap]
        cap, before = (float(over.sum(dtype=np.float64)) - step * lengths.size) / max(len(over), 1), cap
        if cap <= before * (1 + 1e-6):
            return np.minimum(lengths, before)


class Gp(Textured):
    def __init__(self, grid: Grid, scaled: np.ndarray, lam: float, weight: float, p: float) -> None:
        super().__init__(grid, scaled, lam, weight)
        self.exponent, self.penalty_ratio = p, 0.2 + 4.8 / p * (1 - 1 / p)  # tuned at 1, 2 and infinity

    def dual_norm(self, field: np.ndarray) -> float:
        return mean_norm(np.sqrt(np.einsum("ca...,ca...->...", field, field)), _conjugate(self.exponent))

    def iterate(self) -> None:
        bound = self.solve_linear()
        self.relax()
        old, new = self.lattice.view(self.lengths)
        strain = mean_norm(new, _conjugate(self.exponent)) / self.weight
        new[...] = shortened(old, self.exponent, self.weight / self.eta)
        self.lattice.map(_set_lengths, self.z, self.lengths, self.h)
        terms, overshoot = self.finish()
        terms["texture"] = self.weight * self.grid.size * mean_norm(new, self.exponent)
        self.record(terms, bound(max(overshoot, strain * (1 + 8 * self.lattice.rounding))))


def solve_gp(
    frame: np.ndarray, grid: Grid, lam: float, weight: float, p: float, control: Control
) -> tuple[np.ndarray, np.ndarray, Certificate]:
    """Return the cartoon, the texture and their certificate."""
    return solve_textured(lambda scaled, lam: Gp(grid, scaled, lam, weight, p), frame, lam, control)[:3]
