"""The kernels against plain NumPy, on any number of threads."""

import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from truth import picture

from napari_strata import engine
from napari_strata.engine import threads
from napari_strata.engine.control import Cancelled, Control, Monitor
from napari_strata.engine.grid import Grid
from napari_strata.engine.numerics import cascade, poisson
from napari_strata.engine.solvers.rof import Rof

grids = st.lists(st.tuples(st.integers(1, 9), st.floats(1, 4)), min_size=2, max_size=3).map(
    lambda axes: Grid(*zip(*axes, strict=True))
)


@given(grids)
def test_divergence_is_minus_the_adjoint_and_the_potential_inverts_both(grid):
    rng = np.random.default_rng(0)
    u, p = rng.normal(size=(2, *grid.shape)), rng.normal(size=(2, grid.ndim, *grid.shape))
    assert np.sum(grid.gradient(u) * p) == pytest.approx(-np.sum(u * grid.divergence(p)), abs=1e-9)
    source = grid.divergence(p)
    np.testing.assert_allclose(-grid.divergence(grid.gradient(poisson.potential(source, grid))), source, atol=1e-9)
    assert engine.total_variation(u, grid) == pytest.approx(np.sqrt(np.sum(grid.gradient(u) ** 2, axis=(0, 1))).sum())


def test_a_refined_field_keeps_its_divergence():
    fine = Grid((8, 16, 12), (3.0, 1.0, 1.0))
    coarse = cascade.coarser(fine)
    field = coarse.gradient(np.random.default_rng(0).normal(size=(1, *coarse.shape)))
    refined = np.empty((1, 3, *fine.shape))
    for axis in range(3):
        cascade.prolong(field[:, axis], refined[:, axis], flux_axis=axis)
    np.testing.assert_allclose(fine.divergence(refined), coarse.divergence(field).repeat(2, 2).repeat(2, 3), atol=1e-12)


@pytest.mark.parametrize("thread_count", [1, 2, 5])
@pytest.mark.parametrize(("shape", "channels"), [((701, 263), 1), ((150, 31, 23), 2), ((30011, 3), 1), ((40, 1500), 3)])
def test_blocked_sweeps_equal_whole_ones(shape, channels, thread_count, monkeypatch):
    monkeypatch.setenv(threads.THREADS_VARIABLE, str(thread_count))
    grid = Grid(shape, (1.5, 1.0, 2.0)[: len(shape)])
    f = np.random.default_rng(0).normal(size=(channels, *shape))
    solver = Rof(grid, channels, np.float64, lam=0.4)
    solver.data[...] = f
    solver.advance(21, Monitor())

    u, p = np.zeros_like(f), grid.gradient(np.zeros_like(f))
    for rate, momentum, sigma in Rof(grid, channels, np.float64, lam=0.4).next_steps(21):
        change = rate * (grid.divergence(p) / 0.8 + f - u)
        u += change
        p += sigma * grid.gradient(u + momentum * change)
        p /= np.maximum(1, np.sqrt(np.sum(p**2, axis=(0, 1))))
    np.testing.assert_allclose(solver.layer, u, atol=1e-10)


def test_a_solve_can_be_cancelled_in_the_middle():
    class Impatient(Monitor):
        checks = 0

        def check(self):
            self.checks += 1
            if self.checks == 20:
                raise Cancelled

    with pytest.raises(Cancelled):
        engine.solve_rof(
            picture((300, 300))[None], Grid((300, 300), (1.0, 1.0)), 1e-3, Control(1e-4, monitor=Impatient())
        )


def test_work_goes_on_when_the_pool_is_taken():
    release = threading.Event()
    for _ in range(os.cpu_count()):
        threads._pool().submit(release.wait, 60)
    try:
        assert threads.parallel_map(lambda _: threading.get_ident(), range(4)) == [threading.get_ident()] * 4
    finally:
        release.set()


def test_a_failure_on_any_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        threads.parallel_map(lambda x: 1 / x, [1, 2, 0, 3])


def test_a_solve_runs_beside_parallel_kernels_under_the_workqueue_layer():
    script = """
import threading, numba, numpy as np, napari_strata as ns
busy = numba.njit(parallel=True)(lambda x: (x * x).sum())
busy(np.ones(9))
image = np.random.default_rng(0).random((400, 400), np.float32).cumsum(0)
worker = threading.Thread(target=lambda: print(len(ns.decompose(image, levels=3).layers), numba.threading_layer()))
worker.start()
while worker.is_alive():
    busy(np.ones(10**4))
"""
    environment = {**os.environ, "NUMBA_THREADING_LAYER": "workqueue"}
    output = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True)
    assert output.stdout.split() == ["3", "workqueue"]


def test_compiling_is_announced_once_and_then_comes_from_the_cache(tmp_path):
    script = """
import numpy as np
from napari_strata import engine
from napari_strata.run import observer
class Loud(observer.Observer):
    def compiling(self):
        print("compiling")
with observer.telling_of_compiles(Loud()):
    engine.sum_of_squares(np.ones((1, 2, 2)))
"""
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    outputs = [subprocess.check_output([sys.executable, "-c", script], env=environment, text=True) for _ in range(2)]
    assert outputs == ["compiling\n", ""]
