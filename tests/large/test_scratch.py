"""The working files of a run."""

import gc
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from napari_strata.large.scratch import Scratch


def test_threads_read_side_by_side_while_the_collector_switches_them(tmp_path):
    scratch = Scratch(tmp_path)
    scratch.put("a", (0,), np.arange(6.0))

    def read(depth):
        return read(depth - 1) if depth else scratch.get("a", (0,)).sum()

    def switch(*_):
        time.sleep(1e-5)

    thresholds = gc.get_threshold()
    gc.set_threshold(5, 10**6, 10**6)
    gc.callbacks.append(switch)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert set(pool.map(read, list(range(20)) * 5)) == {15}
    finally:
        gc.callbacks.remove(switch)
        gc.set_threshold(*thresholds)
