"""The whole ladder of 512² with each model at its defaults, as multiples of BVL2 in the same run."""

import sys
import warnings

import numpy as np
import scipy.ndimage
from common import camera, header, row, side_by_side

import napari_strata as ns

PICTURE = camera()
MOSTLY_FLAT = np.pad(PICTURE[100:228, 180:308], ((60, 324), (300, 84)), constant_values=100)
STREAK = np.eye(7) + 0.1 * np.arange(7)
Y, X = np.mgrid[-7:8, -7:8]
BEAD = np.exp(-((Y - 0.3) ** 2 + (X + 0.2 * Y) ** 2) / 5) + 0.15 * np.exp(-((Y - 2) ** 2 + (X - 3) ** 2) / 6)
NOISE = np.random.default_rng(0).normal(0, 2, (512, 512)).astype("f4")
BLURRED = scipy.ndimage.gaussian_filter(PICTURE, 1.5) + NOISE

CASES = {
    "Hessian()": PICTURE,
    "DualBVL2()": PICTURE,
    "AdaptiveBVL2()": MOSTLY_FLAT,
    "BVL1()": PICTURE,
    "Multiplicative()": PICTURE,
    "MumfordShah()": PICTURE,
    "Flow()": PICTURE,
    "Deblur(sigma=1.5)": BLURRED,
    "OSV()": PICTURE,
    "Deblur(psf=BEAD)": scipy.ndimage.convolve(PICTURE, BEAD / BEAD.sum()) + NOISE,
    "Deblur(psf=STREAK)": BLURRED,
    "BVL1(power=2)": PICTURE,
    "BVL1(edge_beta=10)": PICTURE,
    "Flow('filtered')": PICTURE,
    "Flow('tangential')": PICTURE,
    "DeblurFlow(sigma=1.5)": BLURRED,
    "DeblurFlow(sigma=1.5, variant='filtered')": BLURRED,
    "Diffusion('heat')": PICTURE,
    "Diffusion('perona-malik')": PICTURE,
    "Diffusion('catte')": PICTURE,
    "Diffusion('nordstrom')": PICTURE,
}


def compare(call, image):
    model, found = eval(f"ns.{call}"), []
    for warmed in (None, model):
        ns.decompose(image[::8, ::8], warmed, levels=2)
    base, time = side_by_side([lambda: ns.decompose(image), lambda: found.append(ns.decompose(image, model))], 1)
    assert all(report.converged for report in found[0].reports)
    row(f"`{call}`", len(found[0].reports), f"{time:.1f}", f"{time / base:.1f}")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Values under")
    header("Model", "Levels", "Seconds", "Times `BVL2`")
    for call, image in CASES.items():
        if sys.argv[1:] == [] or call.startswith(tuple(sys.argv[1:])):
            compare(call, image)
