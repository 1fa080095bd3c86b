"""The parts of the denoiser of a series, against what is known of their input."""

import numpy as np
import pytest
import skimage.data
from truth import rms

from napari_strata.engine import Placement, series_noise
from napari_strata.engine.control import Monitor
from napari_strata.engine.grid import Grid
from napari_strata.engine.series.low_rank import low_rank


def test_the_noise_of_a_texture_without_a_flat_patch_is_measured_between_its_frames():
    rng = np.random.default_rng(0)
    light = skimage.data.grass()[:96, :96] * np.linspace(1, 0.6, 10)[:, None, None]
    film = (500 + 2 * rng.poisson(light)).astype(np.float32)
    noise = series_noise(film, Placement.whole(Grid((96, 96), (1.0, 1.0))))
    photons = np.array([80, 100, 120])
    np.testing.assert_allclose(noise.curve(500 + 2 * photons), 4 * photons, rtol=0.1)


def test_low_rank_keeps_a_strong_component_and_drops_mere_noise():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(32, 40, 40)).astype(np.float32)
    clean = np.multiply.outer(rng.normal(size=32), rng.normal(0, 30, (40, 40))).astype(np.float32)
    assert rms(low_rank(noise, 1, Monitor())) < 0.1
    # One picture of the 32 keeps its noise, and so do a course and a mean of each window of 196 pixels.
    assert rms(low_rank(clean + noise, 1, Monitor()) - clean) == pytest.approx(np.sqrt(1 / 32 + 2 / 196), rel=0.15)
