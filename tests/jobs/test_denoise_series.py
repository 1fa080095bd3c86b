"""`denoise` on frames that belong together."""

import itertools

import numpy as np
import pytest
import scipy.ndimage as ndi
import skimage.data
from hypothesis import given, settings
from hypothesis import strategies as st
from truth import rms

import napari_strata as ns
from napari_strata.engine.series import denoiser

CELLS = ndi.gaussian_filter(skimage.data.immunohistochemistry()[:256, :256, 2].astype(float), 0.7) / 8
STILL = CELLS[:56, :60]
Y, X = np.indices(STILL.shape)


def counts(light):
    return np.random.default_rng(0).poisson(light).astype(np.float32)


def spot(row, column):
    return 40 * np.exp(-((Y - row) ** 2 + (X - column) ** 2) / 4.5)


def waves(frames):
    """Cells whose brightness each follows its own slow course."""
    courses = ndi.gaussian_filter(np.random.default_rng(1).normal(size=(frames, *STILL.shape)), (4, 4, 4))
    return STILL * np.exp(0.3 * courses / courses.std())


def test_a_film_beats_single_frames_and_the_tuned_gaussian_in_space_and_time():
    clean = waves(24)
    film = counts(clean)
    widths = [(time, space, space) for time in (1, 1.5, 2, 3) for space in (0.5, 0.7, 1, 1.4)]
    gaussian = min(rms(ndi.gaussian_filter(film, width) - clean) for width in widths)
    found = ns.denoise(film, series_axis=0)
    assert rms(found - clean) < gaussian
    assert rms((found - clean)[:3]) < 0.8 * rms(ns.denoise(film[:3], batch_axes=[0]) - clean[:3])
    np.testing.assert_allclose(found.mean(axis=(1, 2)), film.mean(axis=(1, 2)), rtol=0.01)


@pytest.mark.parametrize("ground", [lambda: np.tile(STILL, (24, 1, 1)), lambda: waves(24)], ids=["still", "changing"])
def test_one_flash_survives(ground):
    clean = ground()
    clean[11] += spot(30, 20)
    found, on = ns.denoise(counts(clean), series_axis=0), spot(30, 20) > 20
    assert np.mean((clean - found)[11, on]) < 0.2 * spot(30, 20)[on].mean()
    assert abs(np.mean((clean - found)[[10, 12]][:, on])) < 2


def test_a_moving_spot_is_not_smeared():
    spots = np.array([spot(6 + 2 * frame, 50 - 2 * frame) for frame in range(20)])
    found = ns.denoise(counts(STILL + spots), series_axis=0)
    assert np.mean((found - STILL)[spots > 20]) > 0.88 * spots[spots > 20].mean()


def test_frames_in_no_order_gain_from_their_low_rank():
    rng = np.random.default_rng(0)
    maps = np.array([CELLS[:48, :48], CELLS[100:148, :48], CELLS[:48, 100:148]]) + rng.uniform(0, 20, (3, 48, 48))
    clean = np.tensordot(rng.uniform(0, 2, (30, 3)), maps, 1)
    noisy = clean + rng.normal(0, 3, clean.shape)
    left, values, right = np.linalg.svd(noisy.reshape(30, -1), full_matrices=False)
    with_the_true_rank = (left[:, :3] * values[:3] @ right[:3]).reshape(clean.shape)
    assert rms(ns.denoise(noisy, series_axis=0) - clean) < 1.1 * rms(with_the_true_rank - clean)


def test_unrelated_frames_are_no_worse_off():
    clean = np.array([CELLS[row : row + 80, :80].T * gain for row, gain in [(0, 1), (80, 5), (160, 0.4), (40, 2)]])
    clean[3] = clean[3, ::-1].T
    errors = [rms(ns.denoise(counts(clean), **axes) - clean) for axes in ({"series_axis": 0}, {"batch_axes": [0]})]
    assert errors[0] < 1.02 * errors[1]


def test_unrelated_frames_from_different_detectors_go_one_by_one():
    clean = 20 * np.array([CELLS[:80, :80], CELLS[80:160, :80].T, CELLS[160:240, :80], CELLS[40:120, :80][::-1]])
    deviations = np.array([2, 20, 5, 40])[:, None, None]
    noisy = np.random.default_rng(0).normal(clean, deviations)
    np.testing.assert_allclose(ns.denoise(noisy, series_axis=0), ns.denoise(noisy, batch_axes=[0]), rtol=1e-4)


def test_time_is_a_series_by_default_and_channels_stay_apart():
    film = counts(np.stack([waves(8), np.full((8, *STILL.shape), 3)], axis=1))
    image = ns.Image(data=film, axes="TCYX")
    found = ns.denoise(image)
    np.testing.assert_array_equal(found[:, 1], ns.denoise(film[:, 1], series_axis=0))
    np.testing.assert_array_equal(ns.denoise(image, batch_axes=[0], channel_axis=1)[2, 0], ns.denoise(film[2, 0]))
    with pytest.raises(ValueError, match="series_axis"):
        ns.denoise(film, series_axis=0, batch_axes=[0])


def test_the_series_may_lie_on_any_axis_of_a_volume():
    clean = np.stack([waves(6)[:, :40, :40]] * 5, axis=1)
    film = counts(clean)
    found = np.moveaxis(ns.denoise(np.moveaxis(film, 0, -1), series_axis=-1), -1, 0)
    assert rms(found - clean) < 0.35 * rms(film - clean)


def test_holes_masks_and_blank_or_repeated_frames_harm_nothing():
    clean = waves(16)
    film = counts(clean) + 100
    plain = rms((ns.denoise(film, series_axis=0) - 100 - clean)[8:, 12:, 12:])
    film[:, :8], film[:, 8:, :8], film[2], film[5], film[9, 9, 9] = 0, np.nan, 0, film[4], np.nan
    found = ns.denoise(film, series_axis=0)
    np.testing.assert_array_equal(np.isnan(found), np.isnan(film))
    assert not found[2].any()
    assert not found[:, :8].any()
    assert rms((found - 100 - clean)[8:, 12:, 12:]) < 1.15 * plain


def test_a_pixel_that_is_warm_in_every_frame_is_replaced():
    film = counts(np.tile(STILL, (30, 1, 1)))
    film[:, 20, 20] += 15
    assert abs(ns.denoise(film, series_axis=0, hot_pixels=True)[:, 20, 20].mean() - STILL[20, 20]) < 3


def test_a_long_series_in_blocks_has_no_seam(tmp_path):
    clean = waves(200)[:, :32, :32]
    film = counts(clean)
    on_disk = ns.process_large(ns.denoise, film, tmp_path / "film.tif", series_axis=0, tile=32)
    for found in (ns.denoise(film, series_axis=0), np.asarray(on_disk.data)):
        errors = np.sqrt(np.mean((found - clean) ** 2, axis=(1, 2)))
        assert errors[70:120].max() < 1.25 * np.median(errors) < 0.4 * rms(film - clean)  # blocks and tiles end here


@given(st.integers(1, 5000))
def test_blocks_cover_every_frame_and_overlap_evenly(count):
    blocks = [range(count)[block] for block in denoiser._blocks(count)]
    assert (blocks[0][0], blocks[-1][-1]) == (0, count - 1)
    assert max(map(len, blocks)) <= denoiser.MOST_FRAMES
    assert all(first.stop - second.start == denoiser._OVERLAP for first, second in itertools.pairwise(blocks))


@pytest.mark.filterwarnings("ignore:Denoise")
@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(1, 9), st.lists(st.integers(1, 40), min_size=1, max_size=3), st.booleans())
def test_a_series_of_any_shape_keeps_its_range(frames, shape, hot_pixels):
    film = counts(np.full((frames, *shape), 30))
    found = ns.denoise(film, series_axis=0, hot_pixels=hot_pixels)
    assert found.shape == film.shape
    assert film.min() <= found.min() <= found.max() <= film.max()
