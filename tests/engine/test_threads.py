"""The shared pool: when it is taken, when a task fails, and beside numba's own threads."""

import os
import subprocess
import sys
import threading

import pytest

from napari_strata.engine import threads


def test_work_goes_on_when_the_pool_is_taken():
    release = threading.Event()
    for _ in range(os.cpu_count()):
        threads._pool().put(threads._Errand(lambda: release.wait(60)))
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
