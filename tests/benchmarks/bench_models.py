"""Eight levels of 512² with each model at its defaults, as multiples of BVL2 in the same run."""

import sys
import warnings

import numpy as np
import scipy.ndimage
from common import camera, header, row, side_by_side

import napari_strata as ns

PICTURE = camera()
BLURRED = scipy.ndimage.gaussian_filter(PICTURE, 1.5) + np.random.default_rng(0).normal(0, 2, (512, 512)).astype("f4")
MOSTLY_FLAT = np.pad(PICTURE[100:228, 180:308], ((60, 324), (300, 84)), constant_values=100)
STREAK = np.eye(7) + 0.1 * np.arange(7)

CASES = {
    "DualBVL2()": (PICTURE, 1.5),
    "AdaptiveBVL2()": (MOSTLY_FLAT, 1),
    "BVL1()": (PICTURE, 5),
    "Multiplicative()": (PICTURE, 5),
    "MumfordShah()": (PICTURE, 5),
    "Flow()": (PICTURE, 8),
    "Deblur(sigma=1.5)": (BLURRED, 8),
    "OSV()": (PICTURE, 8),
    "Deblur(psf=STREAK)": (BLURRED, 8),
    "BVL1(power=2)": (PICTURE, 20),
    "BVL1(edge_beta=10)": (PICTURE, 20),
    "Flow('filtered')": (PICTURE, 20),
    "Flow('tangential')": (PICTURE, 20),
    "DeblurFlow(sigma=1.5)": (BLURRED, 20),
    "DeblurFlow(sigma=1.5, variant='filtered')": (BLURRED, 20),
    "Diffusion('heat')": (PICTURE, 20),
    "Diffusion('perona-malik')": (PICTURE, 20),
    "Diffusion('catte')": (PICTURE, 20),
    "Diffusion('nordstrom')": (PICTURE, 20),
}


def compare(call, image, goal, levels=8):
    model, found = eval(f"ns.{call}"), []
    for warmed in (None, model):
        ns.decompose(image[::8, ::8], warmed, levels=2)
    base, time = side_by_side(
        [lambda: ns.decompose(image, levels=levels), lambda: found.append(ns.decompose(image, model, levels=levels))], 1
    )
    assert all(report.converged for report in found[0].reports)
    iterations = " ".join(str(report.iterations) for report in found[0].reports)
    row(f"`{call}`", f"{time:.2f}", f"{time / base:.1f}", goal, iterations)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Values under")
    header("Model", "Seconds", "Times `BVL2`", "Goal", "Iterations")
    for call, (image, goal) in CASES.items():
        if sys.argv[1:] == [] or call.startswith(tuple(sys.argv[1:])):
            compare(call, image, goal)
