"""BVL2 on other sizes and shapes, on one thread and on two, and beside a busy core."""

import os
import subprocess
import sys

import numpy as np
import skimage.data
from common import camera, header, row, side_by_side, volume

import napari_strata as ns

LADDER = {"levels": 12, "lambda0": 2**-13}
CASES = {
    "512²": (camera(), LADDER),
    "509², a prime": (camera()[:509, :509], LADDER),
    "2048², the same λ": (np.pad(camera(), (0, 1536), "symmetric"), LADDER),
    "512², colour": (skimage.data.astronaut(), {**LADDER, "channel_axis": -1}),
    "64 × 256 × 256, steps 3:1:1, 8 levels": (volume(), {"levels": 8, "spacing": (3, 1, 1)}),
    "100 frames of 48², 8 levels": (camera()[:480, :480].reshape(10, 48, 10, 48), {"levels": 8, "batch_axes": (0, 2)}),
}


def on_threads(count, image, options):
    def run():
        os.environ["STRATA_NUM_THREADS"] = str(count)
        assert all(report.converged for report in ns.decompose(image, **options).reports)

    return run


def beside_a_busy_core(run):
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
        try:
            return side_by_side([run])[0]
        finally:
            busy.kill()


if __name__ == "__main__":
    for path in sys.argv[1:]:
        CASES[f"{os.path.basename(path)}, 8 levels"] = ns.read_image(path), {"levels": 8}
    ns.decompose(volume((16, 32, 32)), levels=1)
    base = on_threads(2, *CASES["512²"])
    base()
    header("Image", "One thread, s", "Two threads, s", "Gain", "Times 512²")
    for name, (image, options) in CASES.items():
        rounds = 3 if np.prod(getattr(image, "data", image).shape) < 2**20 else 1
        one, two, unit = side_by_side([on_threads(1, image, options), on_threads(2, image, options), base], rounds)
        row(name, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}", f"{two / unit:.1f}")
    print(f"\nBeside a busy core, 512² takes {beside_a_busy_core(base) / side_by_side([base])[0]:.2f} times as long.")
