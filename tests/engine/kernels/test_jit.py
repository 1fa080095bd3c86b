"""Compiling kernels, and keeping them on disk."""

import os
import subprocess
import sys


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
