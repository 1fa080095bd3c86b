"""Point spread functions: the operator, its resampling, and bad ones."""

import numpy as np
import pytest
import scipy.ndimage as ndi
from hypothesis import given
from hypothesis import strategies as st
from truth import picture

import napari_strata as ns
from napari_strata.core.psf import resampled_psf
from napari_strata.engine import Blur
from napari_strata.engine.grid import Grid


@given(st.lists(st.tuples(st.integers(1, 6), st.integers(1, 16)), min_size=2, max_size=3), st.booleans())
def test_a_psf_of_any_size_convolves_the_mirrored_image(sides, symmetric):
    shape, psf_shape = zip(*sides, strict=True)
    rng = np.random.default_rng(0)
    psf = rng.random(psf_shape)
    u, v = rng.normal(size=(2, 1, *shape))
    if symmetric:
        for axis in range(len(shape)):
            psf = psf + np.flip(psf, axis)
    blur = Blur(psf, Grid(shape, (1.0,) * len(shape)))
    wide = ndi.convolve(np.pad(u[0], 8, "symmetric"), psf / psf.sum(), mode="constant")
    inside = (slice(8, -8),) * len(shape)
    np.testing.assert_allclose(blur.apply(u)[0], wide[inside], atol=1e-10)
    assert np.vdot(blur.apply(u), v) == pytest.approx(np.vdot(u, blur.adjoint(v)), abs=1e-10)


def test_a_ramp_does_not_ring_at_the_borders():
    ramp = np.linspace(0, 200, 60) + np.zeros((40, 1))
    result = ns.decompose(ndi.gaussian_filter(ramp, 2), ns.Deblur(2), levels=14)
    error = abs(result.cumulative[-1] - ramp)
    border_error = max(error[:, :6].max(), error[:, -6:].max())
    assert border_error <= error[:, 6:-6].max()  # inside, the ramp becomes stairs
    assert 0 <= result.cumulative.min() < result.cumulative.max() <= 200


def test_a_resampled_psf_keeps_its_light_centre_and_width():
    offsets = (np.arange(60) - 30) * 0.05
    bell = np.exp(-0.5 * (offsets / 0.3) ** 2)
    psf = np.outer(bell, bell)
    coarse = resampled_psf(psf, (0.05, 0.05), (0.12, 0.03))
    assert coarse.sum() == pytest.approx(psf.sum())
    for axis, step in enumerate((0.12, 0.03)):
        profile = coarse.sum(axis=1 - axis) / coarse.sum()
        positions = (np.arange(len(profile)) - len(profile) // 2) * step
        centre = profile @ positions
        width = np.sqrt(profile @ positions**2)
        assert [centre, width] == pytest.approx([0, 0.3], abs=0.005)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"psf": np.zeros((3, 3))}, "empty"),
        ({"psf": np.zeros((0, 3))}, "empty"),
        ({"psf": [[1, np.nan]]}, "NaN"),
        ({"psf": np.ones((3, 3, 3))}, "3 axes, but the image has 2"),
        ({"psf": np.ones((3, 3)), "sigma": 1}, "not both"),
        ({"sigma": (1, 1, 1)}, "3 values"),
        ({"sigma": (1, -1)}, "at least 0"),
    ],
)
def test_a_bad_blur_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ns.iter_levels(picture((8, 8)), ns.Deblur(**options))
