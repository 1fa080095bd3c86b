"""Make the figures and the table of docs/texture-experiments.md."""

import itertools
import warnings

import matplotlib.pyplot as plt
import numpy as np
from pages import IMAGES, put_table

import napari_strata as ns
from napari_strata.viewer.inputs.samples import cartoon
from napari_strata.viewer.parts.plots import part_norms

SQUARE = np.pad(np.full((32, 32), 170.0), 16, constant_values=85)
NOISE = 30
MODELS = {
    "ROF": lambda weight: ns.BVL2(),
    "Vese–Osher, p = 2": lambda weight: ns.BVGp(2, weight),
    "(BV, G)": lambda weight: ns.BVGp(np.inf, weight),
    "(BV, F)": ns.BVF,
}


def show(axes, image, title, low, high):
    axes.imshow(image, cmap="gray", vmin=low, vmax=high)
    axes.set_title(title, fontsize=9)
    axes.axis("off")


def texture_by_scale(name, model, **options):
    result = ns.decompose(cartoon()[0][0], model, levels=5, **options)
    figure, axes = plt.subplot_mosaic(
        "abcdeP;ABCDEP", figsize=(12, 3.8), width_ratios=[1] * 5 + [1.7], layout="constrained"
    )
    for level, key in enumerate("abcde"):
        show(axes[key], result.layers[: level + 1].sum(axis=0), f"cartoon to level {level}", 20, 220)
        show(axes[key.upper()], result.texture[level], f"texture of level {level}", -15, 15)
    for label, values in part_norms(result).items():
        axes["P"].semilogy([value or np.nan for value in values], "o-", label=label)
    axes["P"].set(xlabel="level", xticks=range(5))
    axes["P"].legend(fontsize=8)
    figure.savefig(IMAGES / f"{name}.jpg", dpi=95)


def noisy(seed):
    return SQUARE + np.random.default_rng(seed).normal(0, NOISE, SQUARE.shape)


def denoise(make, logs, seed):
    return ns.decompose(noisy(seed), make(2.0 ** logs[1]), levels=1, lambda0=2.0 ** logs[0], max_iterations=5000)


def error(result):
    return float(np.sqrt(np.mean((result.layers[0] - SQUARE) ** 2)))


def tuned(make):
    """Search log2 of lambda and of the weight on the first noise: a coarse grid, then ever finer ones."""

    def best(lambdas, weights):
        return min(itertools.product(lambdas, weights), key=lambda logs: error(denoise(make, logs, 0)))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ns.ConvergenceWarning)
        logs = best(range(-9, 0, 2), range(-8, 1, 2))
        for step in (1, 1, 0.5, 0.5, 0.25):
            logs = best(*(value + step * np.array([0, -1, 1]) for value in logs))
    return logs


def noisy_square():
    figure, axes = plt.subplots(1, 5, figsize=(10, 2.3), layout="constrained")
    show(axes[0], noisy(1), "noisy", 40, 215)
    rows, errors = [], {}
    for place, (name, make) in zip(axes[1:], MODELS.items(), strict=True):
        logs = tuned(make)
        results = [denoise(make, logs, seed) for seed in range(1, 6)]
        errors[name] = np.mean([error(result) for result in results])
        show(place, results[0].layers[0], name, 40, 215)
        weight = "" if name == "ROF" else f"{2 ** logs[1]:.2g}"
        gap = max(result.reports[0].gap for result in results)
        rows.append(
            [
                name,
                f"{2 ** logs[0]:.2g}",
                weight,
                f"{errors[name]:.2f}",
                f"{errors[name] / errors['ROF'] - 1:+.0%}",
                f"{gap:.4f}",
            ]
        )
    figure.savefig(IMAGES / "noisy-square.jpg", dpi=95)
    put_table(
        "texture-experiments.md", "noisy square", ["Model", "λ", "Weight", "RMSE", "Against ROF", "Worst gap"], rows
    )


if __name__ == "__main__":
    texture_by_scale("texture-fidelity-ladder", ns.BVGp(), lambda0=0.002)
    texture_by_scale("texture-texture-ladder", ns.BVGp(ladder="texture", period=5), lambda0=0.02)
    noisy_square()
