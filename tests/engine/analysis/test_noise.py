"""The noise model, on noise whose law is known."""

import numpy as np
import pytest
import scipy.ndimage as ndi
import scipy.stats
from truth import ball, picture, rms, scanned

from napari_strata.engine import Placement, estimate_noise
from napari_strata.engine.analysis import blemishes
from napari_strata.engine.analysis.anscombe import AnscombeTransform
from napari_strata.engine.analysis.noise import rice
from napari_strata.engine.grid import Grid

CLEAN = ndi.gaussian_filter(picture((256, 240), noise=0).astype(float), 2) - 55
WHITE = np.random.default_rng(0).normal(size=CLEAN.shape)
BRIGHTNESSES = np.quantile(CLEAN, [0.1, 0.5, 0.9])


def noise_of(image, **options):
    return estimate_noise(image, Grid(image.shape, (1.0,) * image.ndim), **options)


def camera_frame():
    """Three counts a photon, on an offset of 100, with a read noise of 4."""
    return 100 + 3 * np.random.default_rng(1).poisson(CLEAN) + 4 * WHITE


def test_a_camera_gives_its_gain_and_its_read_noise():
    noise = noise_of(camera_frame())
    assert noise.curve.gain == pytest.approx(3, rel=0.12)
    np.testing.assert_allclose(noise.curve(100 + 3 * BRIGHTNESSES), 16 + 9 * BRIGHTNESSES, rtol=0.12)
    assert max(noise.neighbour_correlations) < 0.06


def test_speckle_grows_with_the_square_of_the_brightness():
    noise = noise_of(CLEAN * np.random.default_rng(0).gamma(16, 1 / 16, CLEAN.shape))
    np.testing.assert_allclose(noise.curve(BRIGHTNESSES), BRIGHTNESSES**2 / 16, rtol=0.25)


def test_clipping_lowers_the_variance_near_the_limit():
    frame = np.maximum(CLEAN - 15 + 10 * WHITE, 0)
    dark = CLEAN < 14
    curve = noise_of(frame).curve
    assert curve(frame[dark].mean()) == pytest.approx(frame[dark].var(), rel=0.3)
    assert curve(np.array(60.0)) == pytest.approx(100, rel=0.15)


def test_correlation_is_found_for_each_axis():
    added = ndi.gaussian_filter(20 * WHITE, (0.8, 0))
    noise = noise_of(CLEAN + added)
    down = np.corrcoef(added[1:].ravel(), added[:-1].ravel())[0, 1]
    assert noise.neighbour_correlations == pytest.approx((down, 0), abs=0.08)
    assert noise.rms == pytest.approx(rms(added), rel=0.1)


@pytest.mark.parametrize("smoothing", [0, 0.6, 1])
def test_a_small_crop_gives_the_noise_of_the_whole(smoothing):
    added = ndi.gaussian_filter(WHITE, smoothing)
    frame = CLEAN + 10 * added / added.std()
    crops = [frame[y : y + 64, x : x + 64] for y in (0, 90, 180) for x in (0, 80, 160)]
    assert np.median([noise_of(crop).rms for crop in crops]) == pytest.approx(10, rel=0.15)


def test_dense_spots_do_not_pass_for_correlated_noise():
    spots = ndi.gaussian_filter(200.0 * (np.random.default_rng(2).random(CLEAN.shape) < 0.03), 1)
    assert noise_of(spots + WHITE).rms < 1.5


def test_magnitudes_give_the_deviation_of_the_complex_noise():
    signal = CLEAN * ball(CLEAN.shape, 90, 1)
    noise = noise_of(np.hypot(signal + 6 * WHITE, 6 * WHITE[::-1]), rician=True)
    assert noise.rice_deviation == pytest.approx(6, rel=0.05)


@pytest.mark.parametrize("signal", [0.0, 0.7, 2.0, 6.0, 20.0])
def test_the_rice_tables_agree_with_scipy(signal):
    mean, variance = scipy.stats.rice.stats(signal)
    assert rice.signal_at(mean) == pytest.approx(signal, abs=0.02)
    assert rice.variance_at(mean) == pytest.approx(variance, abs=0.01)


def spoilt(kind):
    image = CLEAN + 5 * WHITE
    outside = ball(CLEAN.shape, 70) == 0
    if kind == "hot pixels":
        image[10::40, 10::40] = 65535
    elif kind == "holes":
        image[outside] = np.nan
    elif kind == "filled holes":
        image = image[*ndi.distance_transform_edt(outside, return_distances=False, return_indices=True)]
    elif kind == "mask":
        image[outside] = 0
    else:
        image = image[100:132, 100:130]
    return image


@pytest.mark.parametrize("kind", ["hot pixels", "holes", "filled holes", "mask", "small crop"])
def test_the_estimate_holds_up(kind):
    assert np.sqrt(noise_of(spoilt(kind)).curve(BRIGHTNESSES[1])) == pytest.approx(5, rel=0.15)


def test_flat_shapes_have_no_noise():
    assert noise_of(ball((64, 64), 20)).rms == 0


def test_the_even_scale_gives_every_brightness_the_variance_one():
    frame = camera_frame()
    scale = AnscombeTransform(noise_of(frame).curve, frame)
    noise = scale.forward(frame) - scale.forward(100 + 3 * CLEAN)
    for third in np.array_split(np.argsort(CLEAN.ravel()), 3):
        assert noise.flat[third].std() == pytest.approx(1, abs=0.08)
    np.testing.assert_allclose(scale.inverse(scale.forward(frame, float)), frame, rtol=1e-12)


def test_masks_and_hot_pixels_are_told_from_few_photons_and_spots():
    assert blemishes.masked_value(spoilt("mask"), (0, 1)) == 0
    assert blemishes.masked_value(np.random.default_rng(0).poisson(CLEAN / 500).astype(float), (0, 1)) is None
    image = CLEAN + WHITE
    image[50, 60] = 9000
    image[100:103, 100:103] += 3000 * np.outer([1, 2, 1], [1, 2, 1])
    assert np.transpose(blemishes.hot_pixels(image)).tolist() == [[50, 60]]


@pytest.mark.parametrize("filtering", [{"zoom": 2}, {"elliptical": True}], ids=["zero filled", "elliptical"])
@pytest.mark.parametrize("air", [1, 0.2], ids=["plain", "darkened air"])
def test_a_filtered_scan_is_measured_in_its_tissue_and_within_its_band(filtering, air):
    head = ndi.gaussian_filter((100 + CLEAN[:160, :160]) * ball((160, 160), 66, 1), 0.7)
    noisy, clean = (scanned(head, deviation, **filtering) for deviation in (8, 0))
    tissue = clean > 80
    noise = noise_of(noisy * np.where(ndi.binary_dilation(clean > 20, iterations=4), 1, air), rician=True)
    assert np.sqrt(np.median(noise.curve(clean[tissue]))) == pytest.approx(rms((noisy - clean)[tissue]), rel=0.2)


def test_soft_noise_above_the_rounding_of_a_ct_scan_is_found():
    added = ndi.gaussian_filter(WHITE, 1.1)
    scan = np.round(ndi.gaussian_filter(CLEAN, 2) + 4 * added / added.std() + 0.5 * WHITE[::-1])
    assert noise_of(scan).rms == pytest.approx(4, rel=0.2)


def test_even_noise_gets_no_map():
    assert noise_of(camera_frame(), placement=Placement.whole(Grid(CLEAN.shape, (1.0, 1.0)))).map is None


def test_blocks_side_by_side_know_their_places():
    values = np.arange(60 * 70).reshape(60, 70)
    placement = Placement(Grid(values.shape, (1.0, 1.0)), (np.s_[5:15, 40:60], np.s_[30:40, 0:20]), axis=1)
    sample = placement.cut_from(values)
    np.testing.assert_array_equal(values[*placement.locate(np.argwhere(sample >= 0)).T], sample.ravel())
