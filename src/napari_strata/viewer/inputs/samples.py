"""Sample images that need no network: they come with the plugin's dependencies, or are drawn here."""

from importlib.resources import files
from typing import Any

import numpy as np

Sample = list[tuple[np.ndarray, dict[str, Any], str]]


def cell() -> Sample:
    """A quantitative phase image of a cell, from scikit-image (CC0)."""
    import skimage.data

    return [(skimage.data.cell(), {"name": "cell", "scale": (0.107, 0.107), "units": ("um", "um")}, "image")]


def tissue() -> Sample:
    """Colonic glands under an immunohistochemical stain, from scikit-image (CMMI; no known restrictions)."""
    import skimage.data

    return [(skimage.data.immunohistochemistry(), {"name": "tissue", "rgb": True}, "image")]


def mri() -> Sample:
    """The first volume of nibabel's example scan (MIT)."""
    import nibabel

    scan: Any = nibabel.load(str(files("nibabel") / "tests" / "data" / "example4d.nii.gz"))
    scale = [round(float(step), 4) for step in scan.header.get_zooms()[2::-1]]
    details = {"name": "MRI", "scale": scale, "units": ("mm",) * 3, "axis_labels": ("z", "y", "x")}
    return [(np.ascontiguousarray(scan.dataobj[..., 0].T[:, ::-1]), details, "image")]


def cartoon() -> Sample:
    """Flat shapes of many sizes, three textures, and a little noise."""
    y, x = np.indices((384, 384))
    image = np.where(x + y / 3 < 240, 70.0, 110.0)
    disc, box = np.hypot(y - 110, x - 110) < 75, (abs(y - 110) < 65) & (abs(x - 290) < 60)
    band = (abs(y - 245) < 28) & (abs(x - 192) < 160)
    image[disc] = 170 + 25 * np.sin(2 * np.pi * x[disc] / 4)
    image[box] = 50 + 25 * np.sin(2 * np.pi * (x + y)[box] / 11)
    image[band] = 150 + 25 * np.sign(np.sin(np.pi * (x[band] + 0.5) / 3) * np.sin(np.pi * (y[band] + 0.5) / 3))
    for centre, radius in zip((65, 150, 215, 265, 305, 340), (32, 20, 12, 7, 4, 2), strict=True):
        image[np.hypot(y - 330, x - centre) <= radius] = 210
    image += np.random.default_rng(0).normal(0, 4, image.shape)
    return [(image.astype(np.float32), {"name": "cartoon"}, "image")]
