"""Zero padding is no part of the picture, for any job."""

import numpy as np
import pytest
import scipy.ndimage as ndi
from truth import ball

import napari_strata as ns
from napari_strata import engine

Y, X = np.indices((72, 96))
SHEARED = (X > 0.4 * Y + 3) & (X < 0.4 * Y + 64)
LIGHT = 300 + ndi.gaussian_filter(np.tile(ball((24, 24), 4, 300), (3, 4)), 1)
PICTURE = np.random.default_rng(0).poisson(LIGHT).astype(np.float32)
CALLS = {
    ns.denoise: {},
    ns.deconvolve: {"sigma": 1},
    ns.remove_background: {"size": 14},
    ns.keep_sizes: {"largest": 14},
    ns.correct_shading: {},
}


@pytest.mark.parametrize("job", CALLS, ids=lambda job: job.__name__)
def test_a_job_takes_it_for_holes_and_leaves_it_zero(job, tmp_path):
    padded, with_holes = (np.where(SHEARED, PICTURE, outside) for outside in (0, np.nan))
    expected = np.nan_to_num(job(with_holes, **CALLS[job]))
    np.testing.assert_array_equal(job(padded, **CALLS[job]), expected)
    tiled = ns.process_large(job, padded, tmp_path / "a.tif", tile=48, **CALLS[job])
    np.testing.assert_allclose(tiled.data, expected, atol=15)


def test_so_does_a_measurement():
    padded, with_holes = (ns.measure_sizes(np.where(SHEARED, PICTURE, outside), 4, 30) for outside in (0, np.nan))
    np.testing.assert_array_equal(padded.amounts, with_holes.amounts)


@pytest.mark.parametrize(
    ("plane", "is_padded"),
    [
        (PICTURE * SHEARED, True),
        (np.pad(PICTURE, 9), True),
        (ndi.rotate(PICTURE, 8, reshape=False, order=1), True),
        (PICTURE * (LIGHT > 400), False),
        (PICTURE * ball(PICTURE.shape, 25, 1), False),
        (np.pad(np.full((40, 40), 9.0), 9), False),
        (np.random.default_rng(0).poisson(np.maximum(X - 40, 0) / 8).astype(float), False),
    ],
    ids=["sheared", "framed", "rotated", "masked objects", "one masked object", "a drawing", "few photons"],
)
def test_it_is_told_from_other_zeros(plane, is_padded):
    assert engine.has_zero_padding(plane) == is_padded


@pytest.mark.parametrize("width", [1, 2])
def test_black_seams_between_tiles_are_no_background(width):
    y, x = np.indices((128, 128)) % 16 - 8
    objects = 200 * (np.hypot(y, x) < 3)
    image = np.random.default_rng(0).poisson(400 + objects).astype(np.float32)
    image[:, 64 : 64 + width] = image[48 : 48 + width] = 0
    left = ns.remove_background(image, 12)
    assert left[objects > 0].mean() == pytest.approx(200, rel=0.03)
    assert not left[image == 0].any()
    assert abs(left[:, 62][objects[:, 62] == 0].mean()) < 6
