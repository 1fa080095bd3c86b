"""`denoise`, beside filters that are tuned on the truth."""

from importlib.resources import files

import nibabel
import numpy as np
import pytest
import scipy.ndimage as ndi
import skimage.data
from truth import ball, picture, rms

import napari_strata as ns
from napari_strata.engine.denoising import denoiser

SCENE = ndi.gaussian_filter(skimage.data.immunohistochemistry()[:160, :150, 2].astype(float), 0.8)
WHITE = np.random.default_rng(0).normal(size=SCENE.shape)
COUNTS = np.random.default_rng(0).poisson(SCENE / 8)


def tuned_gaussian(noisy, clean):
    return min(rms(ndi.gaussian_filter(noisy, width) - clean) for width in np.geomspace(0.4, 4, 12))


@pytest.mark.parametrize(
    "noisy",
    [
        SCENE + 15 * WHITE,
        8.0 * COUNTS,
        SCENE + ndi.gaussian_filter(60 * WHITE, 0.7),
    ],
    ids=["white", "photons", "correlated"],
)
def test_it_beats_the_tuned_gaussian_and_keeps_the_mean(noisy):
    found = ns.denoise(noisy)
    assert rms(found - SCENE) < tuned_gaussian(noisy, SCENE)
    assert found.mean() == pytest.approx(noisy.mean(), rel=1e-4)


def test_a_few_photons_come_back_without_bias():
    rates = np.repeat([0.2, 1.0, 5.0], 60)[:, None] * np.ones(160)
    found = ns.denoise(np.random.default_rng(0).poisson(rates))
    assert found.min() >= 0
    np.testing.assert_allclose(found.reshape(3, 60, -1)[:, 8:-8].mean(axis=(1, 2)), [0.2, 1, 5], rtol=0.06)


def test_flat_shapes_stay_flat_and_clean_ones_whole():
    shapes = ball(SCENE.shape, 40)
    assert rms(ns.denoise(shapes + 20 * WHITE) - shapes) < 3.5
    for clean in (shapes, picture(SCENE.shape, noise=0) - 55):
        np.testing.assert_array_equal(ns.denoise(clean), clean)


def test_strength_goes_from_the_image_to_a_smoother_one():
    noisy = SCENE + 10 * WHITE
    removed = [rms(ns.denoise(noisy, strength=strength) - noisy) for strength in (0, 0.5, 1, 2)]
    assert removed[0] == 0
    assert np.all(np.diff(removed) > 1)


def test_unit_and_offset_play_no_part():
    noisy = SCENE + 10 * WHITE
    assert rms((ns.denoise(noisy * 2.0**-70 + 2.0**-50) - 2.0**-50) * 2.0**70 - ns.denoise(noisy)) < 0.1


def test_holes_masks_and_hot_pixels_stay_and_harm_nothing():
    noisy = SCENE + 10 * WHITE
    plain = rms((ns.denoise(noisy) - SCENE)[40:, 40:])
    noisy[:30], noisy[30:, :30], noisy[100, 100] = np.nan, 0, 1e6
    found = ns.denoise(noisy)
    assert (np.isnan(found[:30]).all(), found[30:, :30].any(), found[100, 100]) == (True, False, 1e6)
    found[100, 100] = SCENE[100, 100]
    assert rms((found - SCENE)[40:, 40:]) < 1.05 * plain


def test_slices_that_are_unlike_are_not_mixed():
    clean = np.stack([np.rot90(SCENE[:96, :96], turn) for turn in range(4)] * 2)
    noisy = clean + np.random.default_rng(0).normal(0, 12, clean.shape)
    assert rms(ns.denoise(noisy) - clean) < 1.03 * rms(ns.denoise(noisy, batch_axes=[0]) - clean)


def test_a_volume_gains_from_its_third_axis_and_loses_its_rician_floor():
    clean = ndi.gaussian_filter(picture((24, 48, 48), noise=0) * ball((24, 48, 48), 20, 1), 0.7)
    real, imaginary = np.random.default_rng(0).normal(0, 10, (2, *clean.shape))
    noisy = np.hypot(clean + real, imaginary)
    found = ns.denoise(noisy, rician=True)
    assert rms(found - clean) < 0.85 * rms(ns.denoise(noisy, rician=True, batch_axes=[0]) - clean)
    assert found[clean < 0.1].mean() < 0.3 * noisy[clean < 0.1].mean()
    with pytest.raises(ValueError, match="no magnitudes"):
        ns.denoise(real, rician=True)


def test_a_real_scan_comes_nearer_to_its_repeat():
    first, second = nibabel.load(files("nibabel") / "tests" / "data" / "example4d.nii.gz").get_fdata().T
    assert rms(ns.denoise(first, spacing=(2.2, 2, 2)) - second) < rms(first - second)


def test_a_level_that_does_not_converge_is_reported(monkeypatch):
    monkeypatch.setattr(denoiser, "_MOST_ITERATIONS", 1)
    with pytest.warns(ns.ConvergenceWarning, match="Denoise"):
        ns.denoise(SCENE + 10 * WHITE)
