"""Make the README's picture of each job, from two public files.

CELL is image_data/xyc_16bit__cell_dna_mts_actin.tif of NEUBIAS's training resources (CC BY 4.0).
SPOTS is ExampleColocalization/images/0_1_N_R.png of CellProfiler's examples (BSD-3-Clause).
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from pages import IMAGES

import napari_strata as ns


def pairs(cell, spots):
    """Yield each job's title, its input and its answer, and whether the two share their contrast."""
    dna, tubules, actin = cell
    corner = spots[:420, :420]
    near, nucleus, edge = np.s_[90:230, 90:230], np.s_[110:330, 5:225], np.s_[200:340, 200:340]
    yield "Denoise", corner[edge], ns.denoise(corner)[edge], True
    yield "Deconvolve", tubules[near], ns.deconvolve(tubules, sigma=0.8)[near], False
    yield "Remove background", actin, ns.remove_background(actin, 20), False
    yield "Keep sizes", dna[nucleus], np.maximum(ns.keep_sizes(dna, 4, 16), 0)[nucleus], False
    yield "Correct shading", spots, ns.correct_shading(spots), True


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cell", type=Path)
    parser.add_argument("spots", type=Path)
    paths = vars(parser.parse_args()).values()
    images = [np.asarray(ns.read_image(path).data, np.float32) for path in paths]
    figure, axes = plt.subplots(2, 5, figsize=(12, 5.1), layout="constrained")
    for column, (title, before, after, shares_contrast) in zip(axes.T, pairs(*images), strict=True):
        top = 0.9 if title == "Correct shading" else 0.998
        for place, image in zip(column, (before, after), strict=True):
            low, high = np.quantile(before if shares_contrast else image, [0.002, top])
            place.imshow(image, cmap="gray", vmin=low, vmax=high, aspect="auto")
            place.set(xticks=[], yticks=[])
        column[0].set_title(title)
    axes[0, 0].set_ylabel("before")
    axes[1, 0].set_ylabel("after")
    figure.savefig(IMAGES / "jobs.jpg", dpi=100, pil_kwargs={"quality": 90})
