"""Make the table of docs/quality.md on widefield stacks, and draw their sections along Z.

The folder holds nucleus_widefield.tif and nucleus_confocal.tif, and bars_widefield.tif, bars_psf.tif and
bars_truth.tif. The page says where the public files are.
"""

import argparse
from pathlib import Path

import numpy as np
import peers
from pages import put_table
from PIL import Image
from quality import read

import napari_strata as ns
from napari_strata import engine

STEPS, CAMERA_OFFSET, ITERATIONS = (0.4994, 0.5119, 0.5119), 620, 200


def compared(name, raw, ours, theirs, truth):
    """Return a row of the table, and the middle section of each stack."""

    def likeness(stack):
        return np.corrcoef(stack.ravel(), truth.ravel())[0, 1]

    stacks = ours, max(theirs, key=likeness), raw
    sections = [stack[:, stack.shape[1] // 2] for stack in (*stacks, truth)]
    pictures = [np.interp(section, np.quantile(section, [0.05, 0.999]), (0, 255)) for section in sections]
    return [name, *(f"{likeness(stack):.2f}" for stack in stacks)], np.hstack(pictures)


def nucleus(folder):
    raw, truth = (read(folder / f"nucleus_{kind}.tif").astype(np.float32) for kind in ("widefield", "confocal"))
    ours = ns.deconvolve(raw, aperture=1.2, wavelength=455, refractive_index=1.333, spacing=STEPS)
    psf = engine.optical_psf(engine.Objective(1.2, 0.455, 1.333, "widefield"), STEPS, raw.shape, 0)
    theirs = peers.richardson_lucy_in_a_stack(np.maximum(raw - CAMERA_OFFSET, 0), psf, ITERATIONS)
    return compared("Nucleus, from its optics", raw, ours, theirs, truth)


def bars(folder):
    raw, psf, truth = (read(folder / f"bars_{part}.tif").astype(np.float32) for part in ("widefield", "psf", "truth"))
    theirs = peers.richardson_lucy_in_a_stack(raw, psf / psf.sum(), ITERATIONS)
    return compared("Hollow bars, with their PSF", raw, ns.deconvolve(raw, psf=psf), theirs, truth)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sections", type=Path, help="Where to draw them, in the order of the columns.")
    arguments = parser.parse_args()
    rows, pictures = zip(nucleus(arguments.folder), bars(arguments.folder), strict=True)
    put_table("quality.md", "widefield", ["Stack", "Strata", "Richardson–Lucy", "Raw"], rows)
    if arguments.sections:
        width = max(picture.shape[1] for picture in pictures)
        sheet = np.vstack([np.pad(picture, [(0, 2), (0, width - picture.shape[1])]) for picture in pictures])
        Image.fromarray(sheet.astype(np.uint8).repeat(4, 0).repeat(4, 1)).save(arguments.sections)
