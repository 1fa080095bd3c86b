"""Bounds on Meyer's G norm, the least ``max|g|`` among fields with ``div g = f - mean``."""

import math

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


def estimate_g_norm(frame: np.ndarray, grid: Grid, monitor: Monitor) -> float:
    """Return 1 to 1.5 times a lower bound on the G norm. Coarse structure sets it, so a reduced copy will do."""
    small, coarse = frame, grid
    while coarse.size > _REDUCED_SIZE and (halved := coarser(coarse)) is not None:
        small, coarse = restrict(small, halved), halved
    lower, upper = bracket_g_norm(small, coarse, monitor)
    if coarse is not grid and lower < 2 * min(coarse.spacing) * math.sqrt(variance_sum(frame) / grid.size):
        lower, upper = bracket_g_norm(frame, grid, monitor)
    return min(upper, 1.5 * lower)


def bracket_g_norm(frame: np.ndarray, grid: Grid, monitor: Monitor | None = None) -> tuple[float, float]:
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
        return 0.0, 0.0

    chosen = slice(None) if grid.size <= _SAMPLES else np.random.default_rng(0).integers(grid.size, size=_SAMPLES)
    sample = field.reshape(len(frame), -1)[:, chosen]
    direction = np.linalg.eigh(np.einsum("in,jn->ij", sample, sample))[1][:, -1]
    heights = np.einsum("c,c...->...", direction, field).astype(np.float32)[None]
    del field
    data = scaling.apply(frame, np.empty(frame.shape, np.float32)).reshape(len(frame), -1)
    means = data.mean(axis=1, dtype=np.float64)
    ramp = _RAMP * total_variation(heights, grid) / grid.size

    lower = 0.0
    quantiles = sorted({*_QUANTILES, *(1 - q for q in _QUANTILES)})
    cuts = np.quantile(np.einsum("c,cn->n", direction, sample), quantiles).tolist()
    for low, high in [(-math.inf, math.inf), *((cut - ramp, cut + ramp) for cut in cuts)]:
        monitor.check()
        test = np.clip(heights, low, high)
        if variation := total_variation(test, grid):
            pairing = np.einsum("cn,n->c", data, test.ravel(), dtype=np.float64) - means * test.sum(dtype=np.float64)
            lower = max(lower, math.hypot(*pairing) / variation)
    return min(lower, upper) * scaling.unit, upper * scaling.unit
