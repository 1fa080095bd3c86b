"""Deconvolve on a widefield stack of 100 × 1024², in memory and under a limit. Linux only."""

import os
import sys
import tempfile

import numpy as np
import scipy.signal
from common import header, in_new_process, row

from napari_strata import engine

SHAPE, STEPS = (100, 1024, 1024), (0.25, 0.13, 0.13)
SCRIPT = """
import time, common, numpy as np, napari_strata as ns
stack = np.load({folder!r} + "/in.npy", mmap_mode="r")
optics = dict(aperture=1.2, wavelength=520, spacing={steps})
ns.process_large(ns.deconvolve, stack, {folder!r} + "/out.ome.zarr", overwrite=True, **optics)
print(time.process_time(), common.peak_memory())
"""


def stack():
    """Small balls under their haze, mirrored out to the full width, with photon noise."""
    rng, block = np.random.default_rng(0), (SHAPE[0], 256, 256)
    z, y, x = np.indices(block, sparse=True)
    balls = sum(4 * (z - a) ** 2 + (y - b) ** 2 + (x - c) ** 2 < 100 for a, b, c in rng.uniform(0, block, (30, 3)))
    psf = engine.optical_psf(engine.Objective(1.2, 0.52, 1.333, "widefield"), STEPS, (SHAPE[0], 128, 128), 0)
    light = np.maximum(scipy.signal.fftconvolve(balls.astype("f4"), psf.astype("f4"), "same"), 0)
    wide = np.pad(2000 * light / light.max(), [(0, 0), *[(0, SHAPE[1] - 256)] * 2], "symmetric")
    return np.array([100 + rng.poisson(plane) for plane in wide], np.uint16)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/in.npy", stack())
        header("Limit, GB", "Peak, GB", "Processor minutes")
        for limit in sys.argv[1:] or ["none", "3"]:
            settings = {"STRATA_NUM_THREADS": "1"} | ({} if limit == "none" else {"STRATA_MEMORY_GB": limit})
            time, peak = in_new_process(SCRIPT.format(folder=folder, steps=STEPS), os.environ | settings)
            row(limit, f"{peak / 1e9:.1f}", f"{time / 60:.1f}")
