"""Bounds on Meyer's G norm, the least ``max|g|`` among fields with ``div g = f - mean``."""

import math
from typing import NamedTuple

import numpy as np

from ..control import Monitor
from ..grid import Grid
from ..numerics.cascade import coarser, restrict
from ..numerics.edges import squared_slopes
from ..numerics.poisson import potential
from ..numerics.scaling import Scaling
from ..numerics.sums import total_variation, variance_sum

_QUANTILES = (0.0002, 0.002, 0.02, 0.1, 0.25, 0.4, 0.5)
_SAMPLES = 2**16
_REDUCED_SIZE = 2**17
_RAMP = 1.0  # half the width, in pixels, of the rim of a test set: a sharp one has jagged sides
_WIDEST_BRACKET = 1.5  # the estimate is at most this many times the lower bound


class Bracket(NamedTuple):
    """Two bounds on a norm."""

    lower: float
    upper: float


def estimate_g_norm(frame: np.ndarray, grid: Grid, monitor: Monitor) -> float:
    """Return 1 to 1.5 times a lower bound on the G norm. Coarse structure sets it, so a reduced copy will do."""
    reduced, coarse = _reduced(frame, grid)
    bracket = bracket_g_norm(reduced, coarse, monitor)
    if coarse is not grid:
        # Detail that the reduction averaged away can have a norm of about this much.
        deviation = math.sqrt(variance_sum(frame) / grid.size)
        lost_norm = 2 * min(coarse.spacing) * deviation
        if bracket.lower < lost_norm:
            bracket = bracket_g_norm(frame, grid, monitor)
    return min(bracket.upper, _WIDEST_BRACKET * bracket.lower)


def _reduced(frame: np.ndarray, grid: Grid) -> tuple[np.ndarray, Grid]:
    while grid.size > _REDUCED_SIZE:
        halved = coarser(grid)
        if halved is None:
            break
        frame = restrict(frame, halved)
        grid = halved
    return frame, grid


def bracket_g_norm(frame: np.ndarray, grid: Grid, monitor: Monitor | None = None) -> Bracket:
    """Return a lower and an upper bound on the G norm of ``frame - mean``.

    Above: the gradient of the potential P is one such field. Below: ``<f, phi> / TV(phi)`` for
    any phi, here the level sets of P.
    """
    monitor = monitor or Monitor()
    scaling = Scaling.of(frame)
    field = potential(scaling.apply(frame, np.empty(frame.shape)), grid)
    monitor.check()
    upper = math.sqrt(squared_slopes(field, grid).max())
    if upper == 0:
        return Bracket(0.0, 0.0)

    heights, cuts = _heights_and_cuts(field, grid)
    del field
    scaled = scaling.apply(frame, np.empty(frame.shape, np.float32))
    lower = min(_best_level_set(scaled, heights, cuts, grid, monitor), upper)
    return Bracket(lower * scaling.unit, upper * scaling.unit)


def _heights_and_cuts(field: np.ndarray, grid: Grid) -> tuple[np.ndarray, list[float]]:
    """Return the mix of the potential's channels that varies most, and the heights at which to cut it."""
    sample = field.reshape(len(field), -1)
    if grid.size > _SAMPLES:
        sample = sample[:, np.random.default_rng(0).integers(grid.size, size=_SAMPLES)]
    covariance = np.einsum("in,jn->ij", sample, sample)
    _, eigenvectors = np.linalg.eigh(covariance)
    direction = eigenvectors[:, -1]
    heights = np.einsum("c,c...->...", direction, field).astype(np.float32)

    upper_quantiles = [1 - quantile for quantile in _QUANTILES]
    quantiles = sorted({*_QUANTILES, *upper_quantiles})
    sampled_heights = np.einsum("c,cn->n", direction, sample)
    return heights[None], np.quantile(sampled_heights, quantiles).tolist()


def _best_level_set(frame: np.ndarray, heights: np.ndarray, cuts: list[float], grid: Grid, monitor: Monitor) -> float:
    """Return the largest ``<f, phi> / TV(phi)``, with phi the heights themselves or a soft step at one of the cuts."""
    lines = frame.reshape(len(frame), -1)
    means = lines.mean(axis=1, dtype=np.float64)
    ramp = _RAMP * total_variation(heights, grid) / grid.size
    ranges = [(-math.inf, math.inf)] + [(cut - ramp, cut + ramp) for cut in cuts]

    best = 0.0
    for low, high in ranges:
        monitor.check()
        phi = np.clip(heights, low, high)
        variation = total_variation(phi, grid)
        if variation == 0:
            continue
        pairings = np.einsum("cn,n->c", lines, phi.ravel(), dtype=np.float64)
        pairings -= means * phi.sum(dtype=np.float64)
        best = max(best, math.hypot(*pairings) / variation)
    return best
