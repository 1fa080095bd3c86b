"""Deconvolve, beside Richardson-Lucy and the closed forms of optics."""

import numpy as np
import pytest
import scipy.ndimage as ndi
import skimage.data
from scipy.special import j1
from truth import rms

import napari_strata as ns
from napari_strata import engine
from napari_strata.core.image import Optics

SCENE = skimage.data.cell()[200:360, 300:460] + 2 * skimage.data.hubble_deep_field()[:160, :160, 1].astype(float)


def best_richardson_lucy(counts, sigma, truth):
    sharp, errors = np.full(counts.shape, counts.mean()), []
    for _ in range(150):
        sharp = sharp * ndi.gaussian_filter(counts / ndi.gaussian_filter(sharp, sigma), sigma)
        errors.append(rms(sharp - truth))
    return min(errors)


def bead(sigma, centre, side=31):
    return np.exp(-np.sum((np.indices((side, side)).T - centre[::-1]) ** 2, axis=-1).T / (2 * sigma**2))


@pytest.mark.parametrize("gain", [0.2, 3])
def test_it_nears_richardson_lucy_stopped_by_the_truth_and_keeps_the_light(gain):
    truth = gain * SCENE
    counts = np.random.default_rng(0).poisson(ndi.gaussian_filter(truth, 1.5)).astype(float)
    sharp = ns.deconvolve(counts, sigma=1.5)
    assert rms(sharp - truth) < 1.05 * best_richardson_lucy(counts, 1.5, truth)
    assert (sharp.min() >= 0, sharp.sum()) == (True, pytest.approx(counts.sum(), rel=1e-3))


def test_a_bead_is_centred_freed_of_its_ground_and_resampled():
    image = np.random.default_rng(0).poisson(ndi.gaussian_filter(SCENE, 1.5)).astype(float)
    measured = np.random.default_rng(1).normal(100 + 2000 * bead(3, (22.4, 17.7), 41), 3)
    expected = ns.deconvolve(image, sigma=1.5)
    found = ns.deconvolve(image, psf=measured, psf_spacing=(0.05, 0.05), spacing=(0.1, 0.1))
    assert rms(found - expected) < 0.2 * rms(image - expected)


def test_the_psf_of_a_small_aperture_is_airys():
    psf = engine.optical_psf(engine.Objective(0.3, 0.5, 1.0, "widefield"), (0.05, 0.05))
    middle = len(psf) // 2
    phase = 2 * np.pi * 0.3 / 0.5 * 0.05 * np.arange(1, 40)
    np.testing.assert_allclose(psf[middle, middle + 1 :][:39] / psf.max(), (2 * j1(phase) / phase) ** 2, atol=0.02)


def test_the_optics_come_from_the_file():
    data = np.random.default_rng(0).poisson(ndi.gaussian_filter(SCENE, 1.5))
    optics = Optics(1.4, 1.515, "confocal", (600.0,))
    image = ns.Image(data=data, axes="YX", spacing={"Y": 60, "X": 60}, unit="nm", optics=optics)
    typed = ns.deconvolve(data, aperture=1.4, wavelength=600, microscope="confocal", spacing=(0.06, 0.06))
    np.testing.assert_allclose(ns.deconvolve(image), typed, rtol=1e-3, atol=1e-2)


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"sigma": 500}, "as wide as the image"),
        ({"sigma": 1, "aperture": 1.0}, "one way"),
        ({"psf": np.zeros((5, 5))}, "empty"),
        ({"psf": np.ones((3, 3, 3))}, "axes"),
        ({"aperture": 1.2, "wavelength": 500}, "voxel size"),
        ({"aperture": 1.4, "wavelength": 500, "refractive_index": 1.33, "spacing": (0.1, 0.1)}, "refractive index"),
    ],
)
def test_an_impossible_blur_is_refused(wrong, words):
    with pytest.raises(ValueError, match=words):
        ns.deconvolve(SCENE, **wrong)
