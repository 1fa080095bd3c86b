"""Tiled runs: how near they come to the whole, and how time and memory grow. Linux only."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import header, in_new_process, retina, row

import napari_strata as ns

GROWTH = """
import resource, tempfile, dask.array as da, napari_strata as ns, common
image = da.tile(da.from_array(common.retina(2048).astype("uint8")), {repeats})
with tempfile.TemporaryDirectory() as folder:
    ns.decompose_large(image[:200, :200], folder + "/warm", tile=64, levels=1)
    print(common.seconds(lambda: ns.decompose_large(image, folder + "/a", tile=1024, levels=4, lambda0=2**-8)))
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024)
"""


def accuracy(folder):
    image = retina(2048)
    start = time.perf_counter()
    whole = ns.decompose(image)
    middle = time.perf_counter()
    tiled = ns.decompose_large(image, Path(folder) / "a", tile=512, levels=len(whole.reports))
    print(f"In memory {middle - start:.0f} s, and in tiles {time.perf_counter() - middle:.0f} s.\n")
    header("Level", "RMS difference, % of the range", "Largest step across a tile border, %", "Gap")
    for report, cumulative in zip(tiled.reports, whole.cumulative, strict=True):
        difference = 100 * (np.asarray(tiled.cumulative[report.level]) - cumulative) / np.ptp(image)
        step = max(abs(np.diff(d, axis=0)[511::512]).max() for d in (difference, difference.T))
        row(report.level, f"{np.sqrt(np.mean(difference**2)):.3f}", f"{step:.2f}", f"{report.gap:.2g}")
    return whole, tiled


def growth():
    header("Image", "Seconds", "Peak memory, GB")
    for repeats in ((2, 2), (4, 4)):
        seconds, peak = in_new_process(GROWTH.format(repeats=repeats))
        row(f"{2048 * repeats[0]} × {2048 * repeats[1]}", f"{seconds:.0f}", f"{peak / 1e9:.2f}")


if __name__ == "__main__":
    if "growth" not in sys.argv:
        with tempfile.TemporaryDirectory() as scratch:
            accuracy(scratch)
    growth()
