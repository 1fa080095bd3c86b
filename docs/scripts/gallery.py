"""Repeat the papers' main experiments, and make the pictures and tables of docs/gallery.md.

Name some experiments to run only those. All pictures come with scikit-image and nibabel, or are drawn here.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import scipy.ndimage as ndi
import scipy.optimize
import skimage.data
from noisy_square import noisy_square
from pages import IMAGES, put_table

import napari_strata as ns
from napari_strata.viewer.inputs.samples import mri


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def halved(image):
    return image.reshape(len(image) // 2, 2, image.shape[1] // 2, 2, *image.shape[2:]).mean(axis=(1, 3))


def signed(image, reach):
    """Return it for `sheet`, with zero in mid-grey."""
    return 127.5 + 127.5 * image / reach


def sheet(name, rows):
    """Draw rows of pictures from 0 to 255, each row a dict by title."""
    height, width = next(iter(rows[0].values())).shape[:2]
    columns = max(map(len, rows))
    size = 10, len(rows) * (10 / columns * height / width + 0.25)
    figure, axes = plt.subplots(len(rows), columns, figsize=size, layout="constrained", squeeze=False)
    for places, row in zip(axes, rows, strict=True):
        for place, (title, image) in zip(places, row.items(), strict=False):
            place.imshow(np.clip(image / 255, 0, 1), cmap="gray", vmin=0, vmax=1)
            place.set_title(title, fontsize=9)
    for place in axes.flat:
        place.axis("off")
    figure.savefig(IMAGES / f"gallery-{name}.jpg", dpi=95, pil_kwargs={"quality": 88})


def table(name, first, levels, rows, digits=1):
    lines = [[title, *(f"{value:.{digits}f}" for value in values)] for title, values in rows.items()]
    put_table("gallery.md", name, [first, *levels], lines)


def disc():
    height, radius = 200, 32
    distance = np.hypot(*(np.indices((160, 160)) - 79.5))
    image = height * np.clip(radius + 0.5 - distance, 0, 1)
    result = ns.decompose(image, lambda0=2 / (height * radius), levels=5, tol=1e-5)
    loss = 1 / (result.lambdas * radius)
    area = np.pi * radius**2
    rows = {
        "Inside, closed form": height - loss,
        "Inside, ours": result.cumulative[:, distance < radius - 3].mean(axis=1),
        "Outside, closed form": loss * area / (image.size - area),
        "Outside, ours": result.cumulative[:, distance > radius + 3].mean(axis=1),
    }
    table("disc", "Level", range(5), rows)
    sums = {f"to level {level}": sum_ for level, sum_ in enumerate(result.cumulative)}
    residuals = {f"residual {level}": signed(image - sum_, 110) for level, sum_ in enumerate(result.cumulative)}
    sheet("disc", [{"f": image} | sums, {"": np.full_like(image, 255)} | residuals])


def stripes():
    amplitude, periods, lambda0 = 50, (32, 16, 8, 4), 0.9e-3
    x = np.arange(128)
    waves = [127 + amplitude * np.sign(np.cos(2 * np.pi * (x + 0.5) / period)) for period in periods]
    image = np.stack([np.tile(wave, (32, 1)) for wave in waves])
    result = ns.decompose(image, lambda0=lambda0, levels=6, batch_axes=[0], tol=1e-5)
    rows = {}
    for number, period in enumerate(periods):
        rows[f"Period {period}, closed form"] = np.maximum(amplitude - 2 / (result.lambdas * period), 0)
        rows[f"Period {period}, ours"] = result.cumulative[:, number].std(axis=(1, 2))
    table("stripes", "Level", range(6), rows)
    sums = {f"to level {level}": np.vstack(result.cumulative[level]) for level in range(5)}
    sheet("stripes", [{"f": np.vstack(image)} | sums])


def colour():
    image = halved(skimage.data.astronaut())
    lambdas = 0.00025 * 2.0 ** np.arange(10)
    coupled = ns.decompose(image, channel_axis=-1, lambdas=lambdas)
    apart = ns.decompose(image, batch_axes=[-1], lambdas=lambdas * np.sqrt(3))  # the same smoothing on grey
    levels = [1, 3, 5, 7, 9]
    rows = {
        "Residual RMS": [coupled.reports[level].residual_rms for level in levels],
        "Error of the energy identity, %": [100 * abs(coupled.reports[level].identity_error) for level in levels],
    }
    for name, result in (("coupled", coupled), ("channels apart", apart)):
        has_edge = np.hypot(*np.gradient(result.cumulative[levels], axis=(1, 2))) > 1
        shared = has_edge.all(axis=-1).sum(axis=(1, 2)) / has_edge.any(axis=-1).sum(axis=(1, 2))
        rows[f"Edges that all channels share, {name}, %"] = 100 * shared
    table("colour", "Level", levels, rows)
    sheet("colour", [{f"to level {level}": coupled.cumulative[level] for level in levels} | {"f": image}])


def deblurring():
    truth = halved(skimage.data.camera())
    blurred = ndi.gaussian_filter(truth, 1.5)
    levels, rows, pictures = [3, 6, 9, 12, 15], {}, []
    for noise in (0, 2):
        image = blurred + np.random.default_rng(0).normal(0, noise, truth.shape)
        sums = ns.decompose(image, ns.Deblur(sigma=1.5), lambda0=1e-3, levels=16).cumulative
        sums = {f"to level {level}": sums[min(level, len(sums) - 1)] for level in levels}
        pictures.append({f"blurred, noise of {noise}": image} | sums)
        rows[f"Noise of {noise}"] = [20 * np.log10(255 / rms(picture - truth)) for picture in pictures[-1].values()]
    table("deblurring", "PSNR, dB", ["Input", *(f"Level {level}" for level in levels)], rows)
    sheet("deblurring", pictures)


def filtered_flow():
    scan = mri()[0][0][0, 12].astype(float)[:, 24:104]
    image = 255 * scan / scan.max()
    slope = np.hypot(*np.gradient(image))
    edges = slope > np.quantile(slope, 0.95)
    levels, rows, pictures = range(5), {}, []
    for name, model in (("plain", ns.Flow()), ("filtered", ns.Flow("filtered", beta=5))):
        result = ns.decompose(image, model, lambda0=0.004, levels=5)
        kept = [np.hypot(*np.gradient(sum_))[edges].mean() / slope[edges].mean() for sum_ in result.cumulative]
        rows[f"Slope kept at the strongest edges, {name}, %"] = 100 * np.array(kept)
        rows[f"Residual RMS, {name}"] = [report.residual_rms for report in result.reports]
        pictures.append({f"{name}, t = {level + 1}": result.cumulative[level] for level in levels} | {"f": image})
    table("flow", "t", [level + 1 for level in levels], dict(sorted(rows.items(), reverse=True)))
    sheet("flow", pictures)


def contrast():
    coins = ndi.white_tophat(skimage.data.coins().astype(float), 75)[90:, :]
    image = np.hstack([coins, coins / 8])
    halves = np.s_[:, : coins.shape[1]], np.s_[:, coins.shape[1] :]
    rows, pictures = {}, []
    for name, model, lambda0 in (("(BV, L²)", ns.BVL2(), 4e-4), ("(BV, L¹)", ns.BVL1(), 0.04)):
        sums = ns.decompose(image, model, lambda0=lambda0, levels=6).cumulative
        for side, half in zip(("bright", "faint"), halves, strict=True):
            rows[f"{name}, {side} half"] = [100 * (1 - (image - sum_)[half].var() / image[half].var()) for sum_ in sums]
        brightened = [np.hstack([sum_[halves[0]], 8 * sum_[halves[1]]]) for sum_ in sums]
        pictures.append({f"{name} to level {level}": brightened[level] for level in (1, 2, 4)})
    table("contrast", "Variance taken up to level, %", range(6), rows, digits=0)
    sheet("contrast", pictures)


def mean_period(texture):
    """Return one over the mean spatial frequency, weighted by power."""
    frequency = np.hypot(*np.meshgrid(*map(np.fft.fftfreq, texture.shape), indexing="ij"))
    return 1 / np.average(frequency, weights=abs(np.fft.fft2(texture)) ** 2)


def wall_and_gravel():
    return np.hstack([halved(skimage.data.brick())[:192, :96], skimage.data.gravel()[:192, :96]])


def texture_ladder(name, model, lambda0):
    image = wall_and_gravel()
    result = ns.decompose(image, model, lambda0=lambda0, levels=5)
    rows = {
        "Texture RMS": list(map(rms, result.texture)),
        "Its mean period, pixels": list(map(mean_period, result.texture)),
        "Residual RMS": [report.residual_rms for report in result.reports],
    }
    table(name, "Level", range(5), rows)
    cartoons = {f"cartoon to level {level}": sum_ for level, sum_ in enumerate(result.layers.cumsum(axis=0))}
    textures = {f"texture {level}": signed(part, 4 * rms(part)) for level, part in enumerate(result.texture)}
    sheet(name, [{"f": image} | cartoons, {"residual": signed(result.residual, 30)} | textures])


def fidelity_ladder():
    texture_ladder("fidelity-ladder", ns.BVGp(), 0.005)


def weight_ladder():
    texture_ladder("texture-ladder", ns.BVGp(ladder="texture", period=5), 0.02)


def div_bmo():
    """Grass over flat shapes, so that the true cartoon is known. Each model gets the weight that suits it best."""
    y, x = np.indices((96, 96))
    shapes = np.where(np.hypot(y - 40, x - 36) < 26, 180.0, np.where(x + y / 2 > 95, 130.0, 80.0))
    grass = skimage.data.grass()[:96, :96].astype(float)
    image = shapes + 0.7 * (grass - ndi.gaussian_filter(grass, 4))
    models = {
        "ROF": lambda scale: (ns.BVL2(), 0.01 * scale),
        "(BV, G)": lambda scale: (ns.BVGp(np.inf, 0.03 * scale), 0.1),
        "(BV, F)": lambda scale: (ns.BVF(0.05 * scale), 0.1),
        "(BV, F), isotropic": lambda scale: (ns.BVF(0.05 * scale, isotropic=True), 0.1),
    }
    cartoons = {}
    for name, make in models.items():

        def cartoon(octaves, make=make):
            model, lam = make(2**octaves)
            return ns.decompose(image, model, lambda0=lam, levels=1).layers[0]

        search = {"bounds": (-4, 4), "method": "bounded", "options": {"xatol": 0.2}}
        cartoons[name] = cartoon(scipy.optimize.minimize_scalar(lambda at: rms(cartoon(at) - shapes), **search).x)
    table("bmo", "", list(cartoons), {"Error of the cartoon, RMS": [rms(u - shapes) for u in cartoons.values()]}, 2)
    rests = {f"f − u, {name}": signed(image - u, 70) for name, u in cartoons.items()}
    sheet("bmo", [{"f": image} | cartoons, {"the grass": signed(image - shapes, 70)} | rests])


EXPERIMENTS = [disc, stripes, colour, deblurring, filtered_flow, contrast, fidelity_ladder, weight_ladder, div_bmo]

if __name__ == "__main__":
    for experiment in [*EXPERIMENTS, noisy_square]:
        if experiment.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            experiment()
