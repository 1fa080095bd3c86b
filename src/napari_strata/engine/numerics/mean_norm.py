"""The norm ``mean(lengths**p)**(1 / p)``, for p from 1 to infinity, and its proximal step."""

import math

import numpy as np
import scipy.optimize

from ..kernels.jit import kernel

_KNOTS = 1024
_CAP_TOL = 1e-6  # relative

# The norm after a step is sought between these logarithms of its ratio to the longest length.
_LEAST_LOG_NORM = -20
_LARGEST_LOG_NORM = 1
_LOG_NORM_TOL = 1e-7

# Limits that keep large powers finite, far from any solution.
_LARGEST_LOG_SHARE = 50
_LARGEST_SHORTENING = 1e3  # times the longest length
_LARGEST_POWER = 1e30


def mean_norm(lengths: np.ndarray, p: float) -> float:
    """Return ``mean(lengths**p)**(1 / p)``, without overflow."""
    if p == 1:
        return float(lengths.mean())
    top = float(lengths.max())
    if p == math.inf or top == 0:
        return top
    moment = float(np.mean((lengths / top) ** p))
    return top * moment ** (1 / p)


def dual_mean_norm(lengths: np.ndarray, p: float) -> float:
    """Return the `mean_norm` for the exponent that is conjugate to p."""
    conjugate = math.inf if p == 1 else 1 / (1 - 1 / p)
    return mean_norm(lengths, conjugate)


def shortened(lengths: np.ndarray, p: float, step: float) -> np.ndarray:
    """Return the lengths after the proximal step of ``step * N * mean_norm``."""
    if p == 1:
        return np.maximum(lengths - step, 0)
    dual_norm = dual_mean_norm(lengths, p)
    if dual_norm <= step:
        return np.zeros_like(lengths)
    if p == 2:
        return lengths * (1 - step / dual_norm)
    if p < math.inf:
        return _shortened_by_table(lengths, p, step)
    return _capped(lengths, step, first_cap=dual_norm - step)


def _capped(lengths: np.ndarray, step: float, first_cap: float) -> np.ndarray:
    """Cut the lengths off at the cap that takes `step` from their mean. `first_cap` must not be above it."""
    cap = first_cap
    over = lengths.ravel()
    while True:  # Newton's method on the piecewise linear sum of what exceeds the cap
        over = over[over > cap]
        kept = float(over.sum(dtype=np.float64)) - step * lengths.size
        next_cap = kept / max(len(over), 1)
        if next_cap <= cap * (1 + _CAP_TOL):
            return np.minimum(lengths, cap)
        cap = next_cap


@kernel
def _spread(positions: np.ndarray) -> np.ndarray:
    """Share each position between the two knots about it."""
    weights = np.zeros(_KNOTS + 2)
    for position in positions:
        knot = int(position)
        fraction = position - knot
        weights[knot] += 1 - fraction
        weights[knot + 1] += fraction
    return weights


@kernel
def _look_up(table: np.ndarray, positions: np.ndarray) -> None:
    """Replace each position by the table's value there, interpolated between knots."""
    for i in range(len(positions)):
        knot = int(positions[i])
        positions[i] = table[knot] + (positions[i] - knot) * (table[knot + 1] - table[knot])


def _shortened_by_table(lengths: np.ndarray, p: float, step: float) -> np.ndarray:
    """Solve ``x + step * (x / norm(x))**(p - 1) = lengths`` on knots, which crowd towards zero."""
    top = float(lengths.max())
    knots = top * (np.arange(_KNOTS + 2) / _KNOTS) ** 2
    positions = np.sqrt(lengths.ravel() / top) * _KNOTS
    weights = _spread(positions) / lengths.size

    def shares_at_knots(norm: float) -> np.ndarray:
        """Return ``x / norm`` at each knot, supposing that x has this norm."""
        # Either term may be the steep one, so sample both evenly.
        log_shares = np.minimum(np.log(knots[1:] / step) / (p - 1), _LARGEST_LOG_SHARE)
        shares = np.union1d(knots / norm, np.exp(log_shares))
        with np.errstate(over="ignore"):
            shortening = np.minimum(step * shares ** (p - 1), _LARGEST_SHORTENING * top)
            return np.interp(knots, norm * shares + shortening, shares)

    def excess(log_norm: float) -> float:
        """Return by what share the norm of x exceeds the supposed one."""
        with np.errstate(over="ignore"):
            shares = shares_at_knots(top * math.exp(log_norm))
            moment = float(weights @ np.minimum(shares**p, _LARGEST_POWER))
        return moment ** (1 / p) - 1

    if excess(_LEAST_LOG_NORM) <= 0:
        return np.zeros_like(lengths)
    log_norm = scipy.optimize.brentq(excess, _LEAST_LOG_NORM, _LARGEST_LOG_NORM, xtol=_LOG_NORM_TOL)
    norm = top * math.exp(log_norm)
    _look_up(norm * shares_at_knots(norm), positions)
    return positions.reshape(lengths.shape)
