"""Remove background and Keep sizes, on scenes whose parts are known."""

import numpy as np
import pytest
import scipy.ndimage as ndi
from truth import ball, rms

import napari_strata as ns

Y, X = np.indices((160, 200))
GROUND = 60 + 0.2 * X + 40 * np.sin(Y / 50) + 30 * (X > 100)
OBJECTS = ndi.gaussian_filter(
    np.block([[ball((40, 40), 3 + (row + 2 * column) % 5, 50) for column in range(5)] for row in range(4)]), 0.8
)
NOISE = np.random.default_rng(0).normal(0, 4, GROUND.shape)


@pytest.mark.parametrize("sign", [1, -1], ids=["bright", "dark"])
def test_objects_keep_their_intensity_and_the_ground_becomes_zero(sign):
    image = 100 + GROUND + sign * OBJECTS + NOISE
    left, on = ns.remove_background(image, 10, spacing=(0.5, 0.5)), OBJECTS > 0.5
    assert (left - NOISE)[on].sum() == pytest.approx(sign * OBJECTS.sum(), rel=0.05)
    assert abs(left[~on].mean()) < 0.5
    smooth = ndi.gaussian_filter(sign * image, 2)
    top_hats = [sign * (sign * image - ndi.grey_opening(smooth, side)) for side in (15, 21, 31)]
    assert np.std(left - sign * OBJECTS - NOISE) < min(np.std(hat - sign * OBJECTS - NOISE) for hat in top_hats)
    ground = ns.remove_background(image, 20, background=True)
    np.testing.assert_allclose(left + ground, image, atol=1e-3)


@pytest.mark.parametrize("deviation", [3, np.where(Y > 80, 3, 0.5)], ids=["even", "uneven"])
def test_noise_neither_ripples_a_smooth_background_nor_pulls_it_down(deviation):
    ground = 60 + 0.1 * X
    found = ns.remove_background(ground + OBJECTS + deviation * NOISE, 16, background=True)
    assert rms(found - ground) < 0.8  # a fifteenth of the noise


@pytest.mark.parametrize("contrast", [10, 1000])
def test_sizes_are_cut_where_they_were_asked_for(contrast):
    image = np.hstack([ball((60, 60), radius, contrast) for radius in (4, 7, 11, 15)])
    kept = ns.keep_sizes(image + 30, 5.5, 13, spacing=(0.5, 0.5))
    np.testing.assert_allclose(kept[30, 30::60], [0, contrast, contrast, 0], atol=0.02 * contrast)


def test_a_size_is_a_diameter_in_a_volume_with_thick_slices():
    image = np.concatenate([ball((40, 40, 40), radius)[::2] for radius in (6, 12)], axis=2)
    kept = ns.keep_sizes(image, 0, 17, spacing=(2, 1, 1))
    np.testing.assert_allclose(kept[10, 20, 20::40], [100, 0], atol=3)
    assert rms(kept[..., 45:]) < 0.3 * rms(image[..., 45:])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ns.remove_background(GROUND, 0.5), "at least 2"),
        (lambda: ns.remove_background(GROUND, 50, spacing=(0.01, 0.01)), "far more than"),
        (lambda: ns.keep_sizes(GROUND, 9, 3), "must be less"),
        (lambda: ns.keep_sizes(GROUND, -1, 3), "at least 0"),
    ],
)
def test_an_impossible_size_is_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_large_objects_need_no_halo(tmp_path):
    image = np.kron(GROUND + OBJECTS, np.ones((3, 3))).astype(np.float32)
    tiled = ns.process_large(ns.remove_background, image, tmp_path / "a.tif", size=60, tile=100)
    np.testing.assert_allclose(tiled.data, ns.remove_background(image, 60), atol=1e-3)


@pytest.mark.parametrize("call", [ns.remove_background, ns.keep_sizes])
@pytest.mark.parametrize("sign", [1, -1], ids=["bright", "dark"])
def test_the_automatic_size_holds_large_objects_and_is_told(call, sign, caplog):
    objects = sign * np.tile(ball((100, 100), 22), (2, 2))
    with caplog.at_level("INFO", "napari_strata"):
        left = call(300 + objects + 0.05 * np.indices(objects.shape)[1])
    assert left[objects != 0].mean() == pytest.approx(100 * sign, rel=0.05)
    assert "from the size spectrum" in caplog.text


def test_the_automatic_size_is_the_same_on_disk_and_for_all_frames(tmp_path):
    frames = np.stack([np.tile(ball((60, 60), radius), (2, 2)) + GROUND[:120, :120] / 10 for radius in (3, 14)])
    whole = ns.remove_background(frames, batch_axes=[0])
    on_disk = ns.process_large(ns.remove_background, frames, tmp_path / "a.tif", batch_axes=[0], tile=64)
    np.testing.assert_allclose(on_disk.data, whole, atol=1e-2)
    np.testing.assert_allclose(whole[:, 30, 30], 100, rtol=0.05)


def test_the_edge_of_a_grainy_cell_is_background_and_a_crowd_is_not():
    rng = np.random.default_rng(0)
    cell = 60 * (np.hypot(Y - 80, X - 60) < 52)
    grain = cell * ndi.gaussian_filter(rng.normal(size=Y.shape), 1.2) / 3
    crowd = 200 * (np.hypot(Y % 14 - 7, X % 14 - 7) < 5) * (X >= 126)
    ground = ns.remove_background(50 + cell + grain + crowd + NOISE / 4, 24, objects="bright", background=True)
    rim = abs(np.hypot(Y - 80, X - 60) - 45) < 2
    assert ground[rim].mean() == pytest.approx(110, abs=8)
    assert (ground - 50)[crowd > 0].mean() < 0.1 * 200


@pytest.mark.parametrize(("height", "size"), [(0, 8), (100, 30)], ids=["empty", "packed"])
def test_a_wide_cell_is_background_whether_or_not_objects_cover_it(height, size):
    cell, spots = np.hypot(Y - 80, X - 100) < 60, np.hypot(Y % 14 - 7, X % 14 - 7) < 5.5
    ground = ns.remove_background(50 + cell * (150 + height * spots) + NOISE, size, objects="bright", background=True)
    assert ground[ndi.binary_erosion(cell, iterations=6)].mean() == pytest.approx(200, abs=2 + 0.1 * height)
