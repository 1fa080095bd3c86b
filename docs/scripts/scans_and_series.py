"""Make the tables of docs/quality.md on scans, resampled frames and series. Needs DIPY.

The page says where the public files are. TENSORS.npz holds `b0`, `brain` (a mask) and `tensors`, whose last
axis has xx, xy, yy, xz, yz and zz in square micrometres a millisecond.
"""

import argparse
from pathlib import Path

import numpy as np
import peers
import scipy.ndimage as ndi
from pages import put_table
from quality import marked, psnr, read
from skimage.restoration import denoise_nl_means

import napari_strata as ns

DIRECTIONS, DIFFUSION_NOISE = 30, 50
#: Where the six entries of a tensor lie in its matrix.
ROWS, COLUMNS = [0, 0, 1, 0, 1, 2], [0, 1, 1, 2, 2, 2]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def scan_row(path):
    """A scan has no truth. So give the grain that is left in flat tissue, and what went from all tissue."""
    scan = ns.read_image(path)
    values = np.asarray(scan.data, np.float32)
    blurred = ndi.gaussian_filter(values, (0, 2, 2))
    is_ct = values.min() < -900
    tissue = blurred > (-300 if is_ct else np.quantile(blurred, 2 / 3))
    busy = ndi.gaussian_filter(ndi.gaussian_gradient_magnitude(values, (0.5, 2, 2)), (0, 2, 2))
    flat = tissue & (busy < np.quantile(busy[tissue], 0.05))

    def grain(image):
        return (image - ndi.gaussian_filter(image, (0, 3, 3)))[flat].std()

    raw = grain(values)
    answers = ns.denoise(scan), denoise_nl_means(values, 3, 3, 0.8 * raw, sigma=raw, preserve_range=True)
    shares = [(grain(answer) / raw, rms((values - answer)[tissue]) / raw) for answer in answers]
    return [path.name.split(".")[0], f"{raw:.0f}", *(f"{share:.2f}" for pair in shares for share in pair)]


def resampled_rows(folder):
    ways = {
        "Turned by 0.7°, linearly": lambda frame: ndi.rotate(frame, 0.7, reshape=False, order=1, mode="reflect"),
        "Enlarged twice, cubically": lambda frame: ndi.zoom(frame[:160, :160], 2),
    }
    paths = sorted(folder.glob("*_noisy.*"))
    pairs = [(read(path), read(next(folder.glob(path.name.split("_noisy")[0] + "_reference.*")))) for path in paths]
    for name, resampled in ways.items():
        scores = []
        for noisy, truth in (map(resampled, pair) for pair in pairs):
            methods = [ns.denoise(noisy)], peers.gaussians(noisy), [noisy]
            scores.append([max(psnr(answer, truth) for answer in answers) for answers in methods])
        leads = np.subtract(*np.transpose(scores)[:2])
        yield [name, f"{np.sum(leads > 0)} of {len(leads)}", f"{leads.min():+.2f}", *marked(np.mean(scores, 0), max, 1)]


def series_row(name, series, error, rician_deviation=0.0):
    """Give each method's gain in dB, for a function that returns an answer's squared error."""
    methods = (
        [ns.denoise(series, series_axis=0, rician=bool(rician_deviation))],
        peers.mp_pca(series, rician_deviation),
        peers.gaussians_in_time(series),
        peers.moving_averages(series),
        [ns.denoise(series, batch_axes=[0], rician=bool(rician_deviation))],
    )
    gains = [10 * np.log10(error(series) / min(map(error, answers))) for answers in methods]
    return [name, *marked(gains, max, 3)]


def calcium_row(film):
    """The even frames are denoised. The mean of the odd frames beside each judges it, less its own noise."""
    given, judges = film[::2], film[1::2]
    between = (judges[:-1] + judges[1:])[: len(given) - 2] / 2
    noise_of_a_frame = np.mean(np.diff(film, 2, axis=0) ** 2) / 6
    return series_row("Calcium", given, lambda answer: np.mean((answer[1:-1] - between) ** 2) - noise_of_a_frame / 2)


def spots_row(name, cell, speed, rng):
    """Six spots of 25 photons, on a cell of up to 20. Without a speed, each lasts one frame."""
    side, frames = len(cell), 40
    steps = speed * np.exp(2j * np.pi * rng.random(6)) if speed else 0
    starts = rng.uniform(0, side, (2, 6) if speed else (2, frames, 6))
    centres = starts[0] + 1j * starts[1] + np.arange(frames)[:, None] * steps
    places = np.add.outer(np.arange(side), 1j * np.arange(side))
    distances = abs(places - (centres.real % side + 1j * (centres.imag % side))[..., None, None])
    truth = 1 + 20 * cell / cell.max() + 25 * np.exp(-(distances**2) / (2 * 1.5**2)).sum(axis=1)
    return series_row(name, rng.poisson(truth).astype(np.float32), lambda answer: np.mean((answer - truth) ** 2))


def diffusion_row(fitted, rng):
    heights = (np.arange(DIRECTIONS) + 0.5) / DIRECTIONS
    around = np.sqrt(1 - heights**2) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * np.arange(DIRECTIONS))
    directions = np.vstack([np.zeros((2, 3)), np.c_[around.real, around.imag, heights]])
    design = directions[:, ROWS] * directions[:, COLUMNS] * np.where(np.equal(ROWS, COLUMNS), 1, 2)
    truth = (fitted["b0"][..., None] * np.exp(-np.maximum(fitted["tensors"] @ design.T, 0))).T
    brain = fitted["brain"].T
    series = abs(truth + DIFFUSION_NOISE * (rng.normal(size=truth.shape) + 1j * rng.normal(size=truth.shape)))
    return series_row("Diffusion", series, lambda answer: np.mean((answer - truth)[:, brain] ** 2), DIFFUSION_NOISE)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pairs", type=Path)
    parser.add_argument("film", type=Path)
    parser.add_argument("tensors", type=Path)
    parser.add_argument("scans", type=Path, nargs="+")
    arguments = parser.parse_args()
    columns = ["Scan", "Grain", "Strata: left", "removed", "Non-local means: left", "removed"]
    put_table("quality.md", "scans", columns, [scan_row(path) for path in arguments.scans])
    columns = ["Frames", "Won", "Worst lead", "Strata", "Gaussian", "Raw"]
    put_table("quality.md", "resampled", columns, list(resampled_rows(arguments.pairs)))

    rng = np.random.default_rng(0)
    cell = read(next(arguments.pairs.glob("Confocal_BPAE_G_reference.*")))[80:176, 80:176]
    rows = [
        calcium_row(read(arguments.film).astype(np.float32)),
        spots_row("Moving spots", cell, 3, rng),
        spots_row("Flashes", cell, 0, rng),
        diffusion_row(np.load(arguments.tensors), rng),
    ]
    columns = ["Series", "Strata", "MP-PCA", "Gaussian in space and time", "Moving average", "Strata, one by one"]
    put_table("quality.md", "series", columns, rows)
