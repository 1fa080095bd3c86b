"""Make the tables of docs/quality.md, from a folder of real frames and their references, and a brain template.

The folder holds NAME_noisy.png and NAME_reference.png, or other formats, with values from 0 to 255. Rows
group the names by what stands before the first underscore. The page says where the public sets are.
Needs SimpleITK, bm3d and bm4d.
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np
import peers
import scipy.ndimage as ndi
from pages import put_table

import napari_strata as ns

PEAK = 255
BLUR = 1.5


def read(path):
    return np.asarray(ns.read_image(path).data, float)


def psnr(image, truth, peak=PEAK):
    return 10 * np.log10(peak**2 / np.mean((image - truth) ** 2))


def best_of(score, methods, best=max):
    return [best(map(score, answers)) for answers in methods]


def denoising(noisy, reference, _rng):
    ours = [ns.denoise(noisy)], [ns.decompose(noisy).denoised()]
    theirs = peers.gaussians(noisy), peers.non_local_means(noisy, reference), peers.bm3d(noisy, reference)
    return best_of(lambda answer: psnr(answer, reference), [ours[0], *theirs, ours[1], [noisy]])


def deconvolving(_noisy, reference, rng):
    scores = []
    for photons in (100, 2000):
        truth = np.maximum(reference, 0) * photons / reference.max()
        counts = rng.poisson(ndi.gaussian_filter(truth, BLUR)).astype(float)
        methods = [ns.deconvolve(counts, sigma=BLUR)], peers.richardson_lucy(counts, BLUR)
        scores.append(best_of(lambda answer, truth=truth: psnr(answer, truth, truth.max()), methods))
    return np.mean(scores, axis=0)


def planted(shape, diameters, rng):
    """Return an image for each of 16 soft discs that do not touch, with contrasts from 20 to 120."""
    y, x = np.indices(shape)
    centres = (np.argwhere(np.ones((4, 4))) + rng.uniform(0.4, 0.6, (16, 2))) * np.array(shape) / 4
    discs = [np.hypot(y - row, x - column) < size / 2 for (row, column), size in zip(centres, diameters, strict=True)]
    return np.array([ndi.gaussian_filter(rng.uniform(20, 120) * disc, 0.8) for disc in discs])


def removing_background(noisy, reference, rng):
    kept = planted(noisy.shape, rng.uniform(4, 16, 16), rng).sum(axis=0) + noisy - reference
    image = kept + ndi.gaussian_filter(reference, 12)
    methods = [ns.remove_background(image, 20)], peers.top_hats(image), peers.rolling_balls(image)
    return best_of(lambda answer: np.std(answer - kept), methods, min)


def keeping_sizes(noisy, reference, rng):
    diameters = rng.permutation(np.repeat([5, 13, 18, 36], 4))
    discs = planted(noisy.shape, diameters, rng)
    wanted = discs[(diameters > 9) & (diameters < 26)].sum(axis=0)
    image = discs.sum(axis=0) + noisy - reference
    methods = [ns.keep_sizes(image, 9, 26)], peers.two_openings(image, 9, 26), peers.differences_of_gaussians(image)
    return best_of(lambda answer: np.std(answer - wanted), methods, min)


def shading_errors(truth, field, inside, methods):
    """Return how much answer over truth varies, in percent: for ours, for each method, and uncorrected."""
    image = truth * field

    def error(answer):
        ratios = answer[inside] / truth[inside]
        return 100 * ratios.std() / ratios.mean()

    return best_of(error, [[ns.correct_shading(image)], *(method(image) for method in methods), [image]], min)


def correcting_vignetting(noisy, _reference, rng):
    y, x = np.indices(noisy.shape) / max(noisy.shape) - rng.uniform(0.35, 0.65, (2, 1, 1))
    return shading_errors(noisy, 1 / (1 + y**2 + x**2) ** 2, noisy > 0, [peers.n4, peers.flat_fields])


def leaving_even_frames(noisy, _reference, _rng):
    return shading_errors(noisy, 1, noisy > 0, [peers.n4, peers.flat_fields])[:-1]


def marked(scores, best, rivals):
    top = best(scores[: 1 + rivals])
    return [f"**{score:.2f}**" if score == top else f"{score:.2f}" for score in scores]


#: For each table: its scores, what is best, how many of the columns after ours are peers, and the columns.
TABLES = {
    "denoise": (denoising, max, 3, ["Gaussian", "Non-local means", "BM3D", "`decompose(…).denoised()`", "Raw"]),
    "deconvolve": (deconvolving, max, 1, ["Richardson–Lucy"]),
    "background": (removing_background, min, 2, ["Top-hat", "Rolling ball"]),
    "sizes": (keeping_sizes, min, 2, ["Two openings", "Difference of Gaussians"]),
    "vignetting": (correcting_vignetting, min, 2, ["N4", "Division by a Gaussian", "Uncorrected"]),
    "even": (leaving_even_frames, min, 2, ["N4", "Division by a Gaussian"]),
}


def pairs_table(name, folder):
    scores_of, best, rivals, columns = TABLES[name]
    rng, groups = np.random.default_rng(0), defaultdict(list)
    for path in sorted(folder.glob("*_noisy.*")):
        reference = next(folder.glob(path.name.rpartition("_noisy.")[0] + "_reference.*"))
        groups[path.name.split("_")[0]].append(scores_of(read(path), read(reference), rng))
    groups["All"] = [scores for group in groups.values() for scores in group]
    rows = []
    for group, frames in groups.items():
        wins = sum(best(scores[: 1 + rivals]) == scores[0] for scores in frames)
        rows.append([group, f"{wins} of {len(frames)}", *marked(np.mean(frames, axis=0), best, rivals)])
    put_table("quality.md", name, ["Frames", "Won", "Strata", *columns], rows)


def rician_table(brain):
    rng, rows = np.random.default_rng(0), []
    truth = brain[tuple(slice(side // 2 - 32, side // 2 + 32) for side in brain.shape)]
    tissue = truth > 0.1 * truth.max()
    for percent in (2, 5, 10):
        noise = percent / 100 * truth.max()
        image = abs(truth + noise * (rng.normal(size=truth.shape) + 1j * rng.normal(size=truth.shape)))
        methods = [ns.denoise(image, rician=True)], peers.gaussians(image), peers.bm4d(image, noise), [image]
        scores = best_of(lambda answer: psnr(answer[tissue], truth[tissue], truth.max()), methods)
        rows.append([f"{percent} %", *marked(scores, max, 2)])
    put_table("quality.md", "rician", ["Noise", "Strata", "Gaussian", "BM4D", "Raw"], rows)


def bias_table(brain):
    truth = ndi.zoom(brain, 0.5, order=1)
    z, y, x = np.meshgrid(*(np.linspace(-1, 1, side) for side in truth.shape), indexing="ij")
    fields = {
        "None": np.ones(truth.shape),
        "A slope": np.exp(0.2 * y + 0.15 * z),
        "A bright centre": 1 + 0.4 * np.exp(-2 * (x**2 + y**2 + z**2)),
        "A surface coil": 0.6 + 1.5 / (1 + x**2 + (y + 1.2) ** 2 + z**2),
    }
    inside = ndi.binary_erosion(truth > 0.25 * truth.max())
    rows = [[name, *marked(shading_errors(truth, field, inside, [peers.n4]), min, 1)] for name, field in fields.items()]
    put_table("quality.md", "bias", ["Field", "Strata", "N4", "Uncorrected"], rows)


if __name__ == "__main__":
    brain_tables = {"rician": rician_table, "bias": bias_table}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pairs", type=Path)
    parser.add_argument("brain", type=Path)
    parser.add_argument("--tables", nargs="+", choices=[*TABLES, *brain_tables], default=[*TABLES, *brain_tables])
    arguments = parser.parse_args()
    for table in arguments.tables:
        if table in TABLES:
            pairs_table(table, arguments.pairs)
        else:
            brain_tables[table](read(arguments.brain))
