"""`denoise`, beside filters that are tuned on the truth."""

from importlib.resources import files

import nibabel
import numpy as np
import pytest
import scipy.ndimage as ndi
import skimage.data
from truth import ball, picture, rms, scanned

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
    with pytest.warns(UserWarning, match="could not be told.*series"):
        assert rms(ns.denoise(first, spacing=(2.2, 2, 2)) - second) < rms(first - second)


def test_frames_that_go_one_by_one_warn_of_noise_that_was_not_measured():
    scan = nibabel.load(files("nibabel") / "tests" / "data" / "example4d.nii.gz").get_fdata().T[0]
    unrelated = np.stack([scan, 3 * np.roll(scan[::-1, ::-1], 40, axis=2)])
    with pytest.warns(UserWarning, match="could not be told"):
        ns.denoise(unrelated, series_axis=0, spacing=(2.2, 2, 2))


def test_a_level_that_does_not_converge_is_reported(monkeypatch):
    monkeypatch.setattr(denoiser, "_MOST_ITERATIONS", 1)
    with pytest.warns(ns.ConvergenceWarning, match="Denoise"):
        ns.denoise(SCENE + 10 * WHITE)


def resampled(image, how):
    if how == "registered":
        return ndi.rotate(image, 0.7, reshape=False, order=1, mode="reflect")
    return ndi.zoom(image[:110, :110], 2, order=3)


@pytest.mark.parametrize("how", ["registered", "enlarged"])
def test_a_resampled_frame_does_as_well_as_with_the_tuned_gaussian(how):
    noisy, clean = (resampled(image, how) for image in (8.0 * COUNTS, SCENE))
    assert rms(ns.denoise(noisy) - clean) < 1.05 * tuned_gaussian(noisy, clean)


@pytest.mark.parametrize("filtering", [{"zoom": 2}, {"elliptical": True}], ids=["zero filled", "elliptical"])
@pytest.mark.parametrize("rician", [False, True])
def test_a_scan_with_empty_corners_in_its_spectrum_loses_its_grain(filtering, rician):
    head = ndi.gaussian_filter(picture((128, 128), noise=0) * ball((128, 128), 56, 1), 0.7)
    noisy, clean = (scanned(head, deviation, **filtering) for deviation in (10, 0))
    tissue = clean > 50
    assert rms((ns.denoise(noisy, rician=rician) - clean)[tissue]) < 0.5 * rms((noisy - clean)[tissue])


def test_the_ladder_of_an_interpolated_scan_stops_at_its_grain():
    head = ndi.gaussian_filter(picture((96, 96), noise=0), 0.7)
    noisy, clean = (scanned(head, deviation, zoom=2) for deviation in (10, 0))
    result = ns.decompose(noisy)
    assert result.noise == pytest.approx(10, rel=0.2)
    errors = [rms(level - clean) for level in result.cumulative]
    assert errors[result.suggested_level] < 1.15 * min(errors)


def bump(shape):
    y, x = np.meshgrid(*(np.linspace(-1, 1, side) for side in shape), indexing="ij")
    return 8 * (1 + 1.5 * np.exp(-(x**2 + y**2) / 0.2))


def test_noise_that_differs_from_place_to_place_is_mapped_and_removed():
    clean, deviation = ndi.gaussian_filter(SCENE, 1), bump(SCENE.shape)
    noisy = clean + deviation * WHITE
    found = ns.denoise(noisy, measure=True)
    assert np.median(abs(found / deviation - 1)) < 0.1
    assert found[80, 75] > 1.6 * found[10, 10]
    errors = [rms(ns.denoise(noisy, noise_map=given) - clean) for given in (None, found, deviation)]
    assert max(errors) < 1.2 * errors[-1] < 0.9 * rms(ns.denoise(noisy, noise_level=8) - clean)


def test_tiles_share_one_noise_map(tmp_path):
    noisy = SCENE + bump(SCENE.shape) * WHITE
    tiled = ns.process_large(ns.denoise, noisy, tmp_path / "map.tif", tile=64, measure=True)
    np.testing.assert_allclose(tiled.data, ns.denoise(noisy, measure=True), rtol=0.05)


def test_a_given_level_is_used_where_none_can_be_measured():
    shapes = ball((48, 48), 12)
    with pytest.warns(UserWarning, match="no noise was found.*noise_level"):
        np.testing.assert_array_equal(ns.denoise(shapes), shapes)
    removed = [rms(ns.denoise(SCENE + 10 * WHITE, noise_level=level) - SCENE - 10 * WHITE) for level in (2, 10)]
    assert removed[0] < 1.5 < 8 < removed[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise_level": 0}, "above 0"),
        ({"noise_map": -np.ones(SCENE.shape)}, "nowhere negative"),
        ({"noise_map": np.ones((3, 4))}, "has the shape"),
        ({"noise_map": np.ones(SCENE.shape), "noise_level": 1}, "one way"),
    ],
)
def test_a_wrong_noise_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ns.denoise(SCENE, **options)


def test_it_warns_when_it_removes_next_to_nothing_of_a_visible_grain():
    with pytest.warns(UserWarning, match="next to nothing.*Strength"):
        ns.denoise(SCENE + 20 * WHITE, noise_level=0.5)


def test_hot_and_dead_pixels_are_replaced_on_request_and_spots_are_not():
    clean = SCENE.copy()
    clean[20::40, 20::40] += 2000
    clean = ndi.gaussian_filter(clean, 0.8)
    noisy = clean + 5 * WHITE
    places = ([0, 40, 40, 90, 159], [7, 50, 51, 90, 149])
    noisy[places] += [150, 400, 300, -100, 60000]
    kept, mended = (ns.denoise(noisy, hot_pixels=choice) for choice in (False, True))
    assert abs(kept - clean)[places].min() > 50
    assert abs(mended - clean)[places].max() < 10
    np.testing.assert_allclose(mended[20::40, 20::40], kept[20::40, 20::40], rtol=0.01)


def test_padding_stays_zero_and_a_pixel_without_a_photon_is_no_padding():
    counts = np.random.default_rng(0).poisson(8, (160, 160))
    counts[80, 80] = 0
    found = ns.denoise(np.pad(counts, 30))
    assert found[110, 110] == pytest.approx(8, abs=1)
    found[30:-30, 30:-30] = 0
    assert not found.any()


def test_the_texture_of_a_small_stained_picture_is_no_noise():
    picture = skimage.data.immunohistochemistry()[:96, :96, 1]
    with pytest.warns(UserWarning, match="could not be told"):
        assert abs(ns.denoise(picture) - picture).mean() < 1
