"""Make the tables of docs/quality.md on real tiles, heads and brightfield, and draw the stitched tiles.

The folder holds tiles.tif with tiles_corners.txt, head_NAME.nii.gz with head_NAME_white.nii.gz, and
brightfield_and_labels.tif. The page says where the public files are. Needs SimpleITK.
"""

import argparse
import itertools
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import peers
import scipy.ndimage as ndi
from pages import put_table
from PIL import Image
from quality import marked, read
from skimage.filters import threshold_otsu
from skimage.morphology import black_tophat, disk

import napari_strata as ns

CAMERA_OFFSET, TISSUE = 600, 1800
BASIC = """
import sys, numpy as np, basicpy
basic = basicpy.BaSiC(get_darkfield=False)
basic.fit(np.load(sys.argv[1]))
np.save(sys.argv[1], np.asarray(basic.flatfield))
"""


def basic_field(light, python):
    """BaSiCPy pins an old SciPy, so it runs in an environment of its own."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(file := f"{folder}/tiles.npy", light.astype(np.float32))
        subprocess.run([python, "-c", BASIC, file], check=True)
        return np.load(file)


def steps_at_seams(light, raw, corners):
    """Return by how many percent each two tiles differ where they overlap in tissue."""
    steps = []
    for i, j in itertools.combinations(range(len(raw)), 2):
        shift = corners[j] - corners[i]
        sides = raw.shape[1:] - abs(shift)
        if sides.min() >= 5 and sides.prod() >= 600:
            one, other = (tuple(map(slice, start, start + sides)) for start in np.maximum([shift, -shift], 0))
            tissue = (raw[i][one] > TISSUE) & (raw[j][other] > TISSUE)
            if tissue.sum() > 100:
                steps.append(100 * np.median(abs(np.log(light[i][one][tissue] / light[j][other][tissue]))))
    return steps


def stitched(tiles, corners):
    corners = corners - corners.min(axis=0)
    mosaic = np.zeros(corners.max(axis=0) + tiles.shape[1:])
    for tile, corner in zip(tiles, corners, strict=True):
        mosaic[tuple(map(slice, corner, corner + tile.shape))] = tile
    return np.clip(255 * mosaic / np.quantile(mosaic, 0.999), 0, 255)


def tiles_table(folder, python, picture):
    raw, corners = read(folder / "tiles.tif"), np.loadtxt(folder / "tiles_corners.txt", int)
    light = raw - CAMERA_OFFSET
    median = ndi.gaussian_filter(np.median(light / light.mean(axis=(1, 2), keepdims=True), axis=0), 3, mode="nearest")
    answers = {
        "Strata, as a series": ns.correct_shading(raw, series_axis=0) - CAMERA_OFFSET,
        "Smoothed median, given the offset": light / median,
        **({"BaSiCPy, given the offset": light / basic_field(light, python)} if python else {}),
        "Strata, tile by tile": ns.correct_shading(raw, batch_axes=[0]) - CAMERA_OFFSET,
        "Uncorrected": light,
    }
    steps = {name: steps_at_seams(answer, raw, corners) for name, answer in answers.items()}
    rows = [[name, f"{np.median(found):.1f}", f"{max(found):.1f}"] for name, found in steps.items()]
    put_table("quality.md", "tiles", ["Method", "Median step", "Largest step"], rows)
    if picture:
        mosaics = [stitched(answer, corners) for answer in (light, *list(answers.values())[:2])]
        Image.fromarray(np.hstack(mosaics).astype(np.uint8)).save(picture)


def heads_table(folder):
    rows = []
    for path in sorted(folder.glob("head_*_white.nii.gz")):
        white, head = read(path) > 0, read(path.with_name(path.name.replace("_white", "")))

        def variation(image, white=white):
            low, middle, high = np.quantile(image[white], [0.25, 0.5, 0.75])
            return 100 * (high - low) / 1.349 / middle

        ours, theirs = ns.correct_shading(head, cause="bias field"), next(peers.n4(head))
        again = ns.correct_shading(ours, cause="bias field", field=True)[white].std()
        scores = marked([variation(image) for image in (ours, theirs, head)], min, 1)
        rows.append([path.name.split("_")[1], *scores, f"{100 * again:.2f}"])
    put_table("quality.md", "heads", ["Scanner", "Strata", "N4", "Uncorrected", "A second run's field"], rows)


def brightfield_table(folder):
    image, labels = read(folder / "brightfield_and_labels.tif")

    def dice(darkness):
        smooth = ndi.gaussian_filter(darkness, 1)
        found = smooth > threshold_otsu(smooth)
        return 2 * np.sum(found & (labels > 0)) / (found.sum() + np.sum(labels > 0))

    top_hat = max(dice(black_tophat(image, disk(radius))) for radius in (10, 15, 20, 25, 30))
    scores = [dice(-ns.remove_background(image, 40, objects="dark")), top_hat, dice(-image)]
    put_table("quality.md", "brightfield", ["Strata", "Top-hat", "Raw"], [marked(scores, max, 1)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--basicpy", metavar="PYTHON", help="An interpreter that has BaSiCPy.")
    parser.add_argument("--picture", type=Path, help="Where to draw the tiles: raw, ours, and by the median.")
    arguments = parser.parse_args()
    tiles_table(arguments.folder, arguments.basicpy, arguments.picture)
    heads_table(arguments.folder)
    brightfield_table(arguments.folder)
