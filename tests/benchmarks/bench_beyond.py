"""A job on a volume of more than four times the memory that it may use. Linux only."""

import os
import sys
import tempfile

import numpy as np
import zarr
from common import header, in_new_process, row, volume

LIMIT_GB = 0.6
SHAPE = (160, 2048, 2048)
SETTINGS = {"STRATA_MEMORY_GB": str(LIMIT_GB), "STRATA_NUM_THREADS": "1"}
CALLS = {
    "remove_background": "size=96",
    "correct_shading": "",
    "denoise": "",
    "deconvolve": "sigma=1.5",
    "keep_sizes": "largest=96",
}
SCRIPT = """
import time, common, napari_strata as ns
image = ns.read_image({folder!r} + "/in.zarr")
ns.process_large(ns.{job}, image, {folder!r} + "/out.ome.zarr", spacing=(3, 1, 1), overwrite=True, {more})
print(time.process_time(), common.peak_memory())
"""

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        block = abs(volume((SHAPE[0], 256, 256)))
        mirrored = np.pad(block, [(0, 0), (0, 256), (0, 256)], "symmetric")
        array = zarr.create_array(
            f"{folder}/in.zarr",
            shape=SHAPE,
            chunks=(32, 256, 256),
            dtype="f4",
            dimension_names=list("zyx"),
            compressors=None,
        )
        for y, x in 512 * np.argwhere(np.ones((4, 4))):
            array[:, y : y + 512, x : x + 512] = mirrored
        header("Job", "Volume, GB", "Limit, GB", "Peak, GB", "Processor minutes")
        for job in sys.argv[1:] or ["correct_shading"]:  # the others take much longer
            script = SCRIPT.format(folder=folder, job=job, more=CALLS[job])
            time, peak = in_new_process(script, os.environ | SETTINGS)
            row(job, f"{array.nbytes / 1e9:.1f}", LIMIT_GB, f"{peak / 1e9:.2f}", f"{time / 60:.1f}")
