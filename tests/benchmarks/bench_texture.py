"""The texture models and the exact BMO norm, as multiples of BVL2 in the same run."""

import numpy as np
import scipy.ndimage
from common import camera, header, row, side_by_side

import napari_strata as ns

PICTURE = camera()
SMALL = PICTURE.reshape(256, 2, 256, 2).mean(axis=(1, 3))


def levels(image, model, lambda0=None):
    return lambda: ns.decompose(image, model, levels=6, lambda0=lambda0)


def compare(name, ours, base, goal):
    ns.bmo_norm(SMALL)
    time, unit = side_by_side([ours, base], 2)
    row(name, f"{time:.2f}", f"{time / unit:.1f}", goal)


if __name__ == "__main__":
    for model in (ns.BVGp(3), ns.BVF()):
        ns.decompose(SMALL[::4, ::4], model, levels=1, lambda0=0.05)
    header("Job", "Seconds", "Times `BVL2`", "Goal")
    for name, image in (("photograph", PICTURE), ("blurred", scipy.ndimage.gaussian_filter(PICTURE, 12))):
        compare(f"Exact BMO norm, 512², {name}", lambda: ns.bmo_norm(image), lambda: ns.decompose(image), 1)
    for p in (1, 2, 3, np.inf):
        compare(f"`BVGp({p})`, first 6 levels, 512²", levels(PICTURE, ns.BVGp(p)), levels(PICTURE, None), 10)
    compare("`BVF()`, first 6 levels, 256²", levels(SMALL, ns.BVF()), levels(SMALL, None), 60)
    # The first levels hold little texture, and are quick. These do, and have the same unit.
    compare("`BVGp(1)`, 6 levels from λ = 0.005", levels(PICTURE, ns.BVGp(), 0.005), levels(PICTURE, None), "")
    compare("`BVF()`, 6 levels from λ = 0.005", levels(SMALL, ns.BVF(), 0.005), levels(SMALL, None), "")
