"""Sample images that need no network: they come with the plugin's dependencies, or are drawn here."""

from importlib.resources import files
from typing import Any

import numpy as np

#: Layers as napari takes them: the data, the arguments of ``add_*``, and the type.
Sample = list[tuple[np.ndarray, dict[str, Any], str]]


def cell() -> Sample:
    """A quantitative phase image of a cell, from scikit-image (CC0)."""
    import skimage.data

    details = {"name": "cell", "scale": (0.107, 0.107), "units": ("um", "um")}
    return [(skimage.data.cell(), details, "image")]


def tissue() -> Sample:
    """Colonic glands under an immunohistochemical stain, from scikit-image (CMMI; no known restrictions)."""
    import skimage.data

    details = {"name": "tissue", "rgb": True}
    return [(skimage.data.immunohistochemistry(), details, "image")]


def mri() -> Sample:
    """nibabel's example scan (MIT): two repeats of a coarse volume, whose noise only both together show."""
    import nibabel

    path = files("nibabel") / "tests" / "data" / "example4d.nii.gz"
    scan: Any = nibabel.load(str(path))
    steps_xyz = scan.header.get_zooms()[:3]
    scale = [round(float(step), 4) for step in reversed(steps_xyz)]
    upright = np.ascontiguousarray(np.asarray(scan.dataobj).T[:, ::-1, ::-1])
    details = {"name": "MRI", "scale": [1, *scale], "units": ("pixel", "mm", "mm", "mm"), "axis_labels": tuple("tzyx")}
    return [(upright, details, "image")]


def cartoon() -> Sample:
    """Flat shapes of many sizes, three textures, and a little noise."""
    y, x = np.indices((384, 384))
    left_of_the_slant = x + y / 3 < 240
    image = np.where(left_of_the_slant, 70.0, 110.0)

    disc = np.hypot(y - 110, x - 110) < 75
    upright_stripes = np.sin(2 * np.pi * x[disc] / 4)
    image[disc] = 170 + 25 * upright_stripes

    box = (abs(y - 110) < 65) & (abs(x - 290) < 60)
    diagonal_stripes = np.sin(2 * np.pi * (x + y)[box] / 11)
    image[box] = 50 + 25 * diagonal_stripes

    band = (abs(y - 245) < 28) & (abs(x - 192) < 160)
    wave_across = np.sin(np.pi * (x[band] + 0.5) / 3)
    wave_down = np.sin(np.pi * (y[band] + 0.5) / 3)
    chequers = np.sign(wave_across * wave_down)
    image[band] = 150 + 25 * chequers

    dot_columns = (65, 150, 215, 265, 305, 340)
    dot_radii = (32, 20, 12, 7, 4, 2)
    for column, radius in zip(dot_columns, dot_radii, strict=True):
        dot = np.hypot(y - 330, x - column) <= radius
        image[dot] = 210

    image += np.random.default_rng(0).normal(0, 4, image.shape)
    return [(image.astype(np.float32), {"name": "cartoon"}, "image")]


def bricks() -> Sample:
    """A photograph of a brick wall, from scikit-image (CC0)."""
    import skimage.data

    return [(skimage.data.brick(), {"name": "bricks"}, "image")]
