"""Blocked sweeps against plain NumPy, on any number of threads."""

import numpy as np
import pytest

from napari_strata.engine import threads
from napari_strata.engine.control import Monitor
from napari_strata.engine.grid import Grid
from napari_strata.engine.solvers.rof import Rof

LAMBDA = 0.4
ITERATIONS = 21


def whole_sweeps(f, grid):
    steps = Rof(grid, len(f), np.float64, LAMBDA).next_steps(ITERATIONS)
    u = np.zeros_like(f)
    p = grid.gradient(u)
    steps[-1, -1] = 1
    for rate, momentum, sigma, relaxation in steps:
        change = rate * (grid.divergence(p) / (2 * LAMBDA) + f - u)
        moved = p + sigma * grid.gradient(u + (1 + momentum) * change)
        moved /= np.maximum(1, np.sqrt(np.sum(moved**2, axis=(0, 1))))
        u += relaxation * change
        p += relaxation * (moved - p)
    return u


@pytest.mark.parametrize("thread_count", [1, 2, 5])
@pytest.mark.parametrize(("shape", "channels"), [((701, 263), 1), ((150, 31, 23), 2), ((30011, 3), 1), ((40, 1500), 3)])
def test_blocked_sweeps_equal_whole_ones(shape, channels, thread_count, monkeypatch):
    monkeypatch.setenv(threads.THREADS_VARIABLE, str(thread_count))
    grid = Grid(shape, (1.5, 1.0, 2.0)[: len(shape)])
    f = np.random.default_rng(0).normal(size=(channels, *shape))
    solver = Rof(grid, channels, np.float64, LAMBDA)
    solver.data[...] = f
    solver.advance(ITERATIONS, Monitor())
    np.testing.assert_allclose(solver.layer, whole_sweeps(f, grid), atol=1e-10)
