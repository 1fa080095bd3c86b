"""Pictures, timing and Markdown tables for the benchmarks."""

import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import scipy.ndimage
import skimage.data


def camera():
    return skimage.data.camera().astype(np.float32)


def retina(side):
    """A photograph of 1411² pixels, mirrored out to a square of this side."""
    return np.pad(skimage.data.retina()[..., 1], (0, max(0, side - 1411)), "symmetric")[:side, :side].astype(np.float32)


def volume(shape=(64, 256, 256)):
    """Blurred balls of many sizes on a shaded ground, with noise; a step in z is three in x."""
    rng = np.random.default_rng(0)
    z, y, x = np.indices(shape, np.float32, sparse=True)
    image = np.zeros(shape, np.float32) + 20 + 30 * x / shape[2]
    for radius in np.geomspace(shape[2] / 5, 3, 60):
        centre = rng.uniform(0, shape)
        image[9 * (z - centre[0]) ** 2 + (y - centre[1]) ** 2 + (x - centre[2]) ** 2 < radius**2] += rng.uniform(20, 90)
    return scipy.ndimage.gaussian_filter(image, 1) + 5 * rng.standard_normal(shape, np.float32)


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def side_by_side(functions, rounds=3):
    """Return the median time of each, from interleaved runs."""
    return np.median([[seconds(function) for function in functions] for _ in range(rounds)], axis=0)


def in_new_process(code, environment=None):
    """Run code beside these modules, and return the numbers it prints."""
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=Path(__file__).parent, env=environment, stdout=subprocess.PIPE, check=True
    )
    return [float(word) for word in done.stdout.split()]


def _status(key):
    return 1024 * int(re.search(key + r":\s*(\d+)", Path("/proc/self/status").read_text())[1])


def forget_peak_memory():
    """Return the bytes in use. Linux only, as is `peak_memory`."""
    Path("/proc/self/clear_refs").write_text("5")
    return _status("VmRSS")


def peak_memory():
    return _status("VmHWM")


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names):
    row(*names)
    print("|" + "---|" * len(names))
