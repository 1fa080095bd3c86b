"""Make the tables of docs/quality.md."""

import numpy as np
import scipy.ndimage as ndi
import scipy.optimize
import skimage.data
from pages import put_table
from skimage import restoration
from skimage.color import rgb2gray

import napari_strata as ns

RNG = np.random.default_rng(0)
Y, X = np.indices((256, 256))


def discs(radii, contrasts):
    image = np.zeros((256, 256))
    for radius, contrast in zip(radii, contrasts, strict=True):
        y, x = RNG.uniform(12, 244, 2)
        image[np.hypot(Y - y, X - x) < radius] = contrast
    return image


PICTURES = {
    "camera": skimage.data.camera()[80:336, 140:396].astype(float),
    "cell": skimage.data.cell()[250:506, 280:536].astype(float),
    "tissue": 255 * rgb2gray(skimage.data.immunohistochemistry())[256:, 256:],
    "flat discs": 60 + discs(np.geomspace(60, 4, 20), RNG.uniform(20, 150, 20)),
}


def psnr(image, truth):
    return 10 * np.log10(255**2 / np.mean((image - truth) ** 2))


def tuned(score, low, high):
    """Return the best score over the logarithm of a parameter."""
    found = scipy.optimize.minimize_scalar(
        lambda x: -score(np.exp(x)), bounds=np.log([low, high]), options={"xatol": 0.03}
    )
    return -found.fun


def marked(scores, best=max):
    return [f"**{score:.2f}**" if round(score, 2) == round(best(scores), 2) else f"{score:.2f}" for score in scores]


def denoising(truth, sigma):
    noisy = truth + RNG.normal(0, sigma, truth.shape)
    return [
        psnr(ns.decompose(noisy).denoised(), truth),
        psnr(255 * restoration.denoise_tv_chambolle(noisy / 255), truth),
        tuned(lambda weight: psnr(restoration.denoise_tv_chambolle(noisy, weight), truth), 2, 100),
        tuned(lambda lam: psnr(ns.decompose(noisy, levels=1, lambda0=lam).layers[0], truth), 0.004, 0.3),
        psnr(restoration.denoise_nl_means(noisy, 5, 6, 0.8 * sigma, sigma=sigma, preserve_range=True), truth),
    ]


def deblurring(truth, sigma):
    blurred = ndi.gaussian_filter(truth, 1.5) + RNG.normal(0, sigma, truth.shape)
    result = ns.decompose(blurred, ns.Deblur(1.5))
    psf, padded = ndi.gaussian_filter(np.pad([[1.0]], 6), 1.5), np.pad(blurred.clip(0), 32, "symmetric")
    counts = (1, 2, 3, 4, 6, 8, 11, 15, 20, 30, 45, 70, 100)
    lucy = [restoration.richardson_lucy(padded, psf, count, clip=False)[32:-32, 32:-32] for count in counts]
    return [
        psnr(blurred, truth),
        psnr(result.denoised(), truth),
        *(max(psnr(x, truth) for x in run) for run in (result.cumulative, lucy)),
    ]


def background(ground, sigma):
    spots = discs(RNG.uniform(2, 6, 40), RNG.uniform(20, 100, 40)) + RNG.normal(0, sigma, ground.shape)
    image = ground + spots
    found = [ns.decompose(image, model).mix("background", sizes=[16]) for model in (ns.BVL2(), ns.BVL1(size=64))]
    balls = (
        image - restoration.rolling_ball(ndi.uniform_filter(image, 3), radius=radius)
        for radius in (8, 12, 16, 24, 32, 50)
    )
    return [*(np.std(one - spots) for one in found), min(np.std(one - spots) for one in balls)]


if __name__ == "__main__":
    rows = [
        [name, sigma, *marked(denoising(truth, sigma))] for name, truth in PICTURES.items() for sigma in (10, 20, 40)
    ]
    put_table(
        "quality.md",
        "denoising",
        ["Picture", "σ", "`denoised()`", "TV, default", "TV, tuned", "ROF, tuned", "Non-local means"],
        rows,
    )
    rows = [[name, sigma, *marked(deblurring(truth, sigma))] for name, truth in PICTURES.items() for sigma in (2, 8)]
    put_table(
        "quality.md",
        "deblurring",
        ["Picture", "σ", "Blurred", "`denoised()`", "Best level", "Richardson–Lucy, best"],
        rows,
    )
    grounds = {
        "smooth": 40 + 120 * np.exp(-((Y - 100) ** 2 + (X - 150) ** 2) / 2e4),
        "with steps": 40 + 0.2 * X + 70 * (np.hypot(Y - 128, X - 110) < 80),
    }
    rows = [
        [name, sigma, *marked(background(ground, sigma), min)] for name, ground in grounds.items() for sigma in (1, 8)
    ]
    put_table("quality.md", "background", ["Background", "σ", "`BVL2`", "`BVL1`", "Rolling ball, best"], rows)
