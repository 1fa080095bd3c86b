"""The texture models and the exact BMO norm, as multiples of BVL2 in the same run."""

import numpy as np
import scipy.ndimage
from common import camera, header, row, side_by_side

import napari_strata as ns

PICTURE = camera()
SMALL = PICTURE.reshape(256, 2, 256, 2).mean(axis=(1, 3))
WITH_TEXTURE = 0.005  # the levels before this lambda hold almost none, and are solved as BVL2


def levels(image, model, lambda0=None):
    return lambda: ns.decompose(image, model, levels=6, lambda0=lambda0)


def compare(name, ours, base):
    unit, time, again = side_by_side([base, ours, base], 1)
    row(name, f"{time:.2f}", f"{2 * time / (unit + again):.1f}")


if __name__ == "__main__":
    ns.bmo_norm(SMALL)
    for model in (ns.BVGp(1), ns.BVGp(3), ns.BVGp(np.inf), ns.BVF()):
        ns.decompose(SMALL[::4, ::4], model, levels=1, lambda0=0.05)
    header("Job", "Seconds", "Times `BVL2`")
    for name, image in (("photograph", PICTURE), ("blurred", scipy.ndimage.gaussian_filter(PICTURE, 12))):
        compare(f"Exact BMO norm, 512², {name}", lambda: ns.bmo_norm(image), lambda: ns.decompose(image))
    for p in (1, 2, np.inf):
        compare(f"`BVGp({p})`, 512²", levels(PICTURE, ns.BVGp(p), WITH_TEXTURE), levels(PICTURE, None))
    compare("`BVF()`, 256²", levels(SMALL, ns.BVF(), WITH_TEXTURE), levels(SMALL, None))
