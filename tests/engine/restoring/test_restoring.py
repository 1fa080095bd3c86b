"""The parts of the restoring methods, each against what it should be."""

import itertools

import numpy as np
import pytest
import scipy.ndimage as ndi
from scipy.special import j1, xlogy
from truth import ball

from napari_strata import engine
from napari_strata.engine.control import Monitor
from napari_strata.engine.grid import Grid
from napari_strata.engine.restoring.richardson_lucy import Scene
from napari_strata.engine.restoring.shading.mixture import GaussianMixture
from napari_strata.engine.restoring.shading.smooth_fields import SmoothFields

Y, X = np.indices((64, 64)) - 31.5
GRID = Grid((64, 64), (1.0, 1.0))


def test_richardson_lucy_keeps_the_sum_and_nears_the_data():
    psf = ndi.gaussian_filter(np.pad([[1.0]], 5), 1.5)
    blur = engine.Blur(psf, GRID)
    light = blur.apply((0.2 + ball(GRID.shape, 9, 10))[None])[0]
    scene = Scene(light, GRID, engine.Kernel(psf))
    estimates = list(itertools.islice(scene.iterations(), 30))
    np.testing.assert_allclose([estimate.sum() for estimate in estimates], light.sum(), rtol=1e-4)
    divergences = [np.sum(xlogy(light, light / seen) - light + seen) for seen in map(scene.seen, estimates[::7])]
    assert divergences == sorted(divergences, reverse=True)
    assert divergences[-1] < 1e-3 * divergences[0]


def test_the_psf_of_a_weak_objective_is_airys_pattern():
    psf = engine.optical_psf(engine.Objective(0.2, 0.5, 1.0, "widefield"), (0.1, 0.1), (99, 99), None)
    middle = len(psf) // 2
    phases = 2 * np.pi * 0.2 / 0.5 * 0.1 * np.arange(1, 30)
    profile = psf[middle, middle + 1 : middle + 30] / psf[middle, middle]
    np.testing.assert_allclose(profile, (2 * j1(phases) / phases) ** 2, atol=0.02)


def widths_at_half(objective, step=0.01):
    """Along the optical axis and across it, in µm."""
    section = engine.optical_psf(objective, (step, step), (400, 200), 0)
    middle = np.array(section.shape) // 2
    lines = section[middle[0] :, middle[1]], section[middle[0], middle[1] :]
    falling = [line[: np.argmax(line < 0.3 * line[0])][::-1] / line[0] for line in lines]
    return [2 * step * np.interp(0.5, line, np.arange(len(line))[::-1]) for line in falling]


def test_the_psfs_have_their_textbook_widths():
    kinds = "widefield", "confocal", "two-photon"
    widefield, confocal, two_photon = (widths_at_half(engine.Objective(0.7, 0.52, 1.333, kind)) for kind in kinds)
    defocus = 1.333 - np.sqrt(1.333**2 - 0.7**2)
    assert widefield == pytest.approx([0.886 * 0.52 / defocus, 0.514 * 0.52 / 0.7], rel=0.05)
    # At one Airy unit, the pinhole narrows the focus of the excitation by little.
    assert 0.85 < confocal[1] / (0.514 * 0.93 * 0.52 / 0.7) < 1.02
    assert 0.8 < confocal[0] / (0.886 * 0.93 * 0.52 / defocus) < 1.02
    # The square of the focus at 910 nm is narrower than that by about the root of two.
    assert two_photon == pytest.approx(np.array(widefield) * 0.91 / 0.52 * 0.72, rel=0.03)


def test_a_watery_sample_under_oil_stretches_the_psf():
    under_oil = engine.Objective(0.5, 0.52, 1.515, "widefield", sample_index=1.333)
    in_water = engine.Objective(0.5, 0.52, 1.333, "widefield")
    axial, lateral = np.divide(*(widths_at_half(one, 0.02) for one in (under_oil, in_water)))
    assert (axial, lateral) == pytest.approx((1.515 / 1.333, 1), rel=0.01)


def test_every_plane_of_a_widefield_psf_holds_the_same_light():
    psf = engine.optical_psf(engine.Objective(1.2, 0.5, 1.333, "widefield"), (0.2, 0.4, 0.2), (80, 12, 80), 1)
    np.testing.assert_allclose(psf.sum(axis=(0, 2)), 1 / 23, rtol=0.05)
    assert engine.Kernel.of(psf).haze_axis == 1
    assert engine.Kernel.of(engine.gaussian([3, 1, 1], (40, 40, 40))).haze_axis is None


@pytest.mark.parametrize("spoilt", ["in the corner", "hot pixel"])
def test_a_bead_is_mended(spoilt):
    bell = 900 * np.exp(-((Y - 0.5) ** 2 + (X - 0.5) ** 2) / 8)
    bead = np.fft.ifftshift(bell) if spoilt == "in the corner" else bell + 60000 * ((Y == 6.5) & (X == -2.5))
    np.testing.assert_allclose(engine.psf_from_bead(bead), bell, atol=3)


def test_a_bead_is_centred_and_freed_of_its_background():
    bead = 100 + 900 * np.exp(-((Y - 3.2) ** 2 + (X + 4.9) ** 2) / 8) + np.random.default_rng(0).normal(0, 2, Y.shape)
    psf = engine.psf_from_bead(bead)
    np.testing.assert_allclose(ndi.center_of_mass(psf), np.array(psf.shape) // 2, atol=0.05)
    assert psf.sum() == pytest.approx(900 * 8 * np.pi, rel=0.02)


def test_a_gaussian_mixture_finds_each_samples_material():
    rng = np.random.default_rng(0)
    materials = rng.choice([0.0, 0.5, 1.2], 3000)
    samples = materials + rng.normal(0, 0.03, materials.shape)
    mixture = GaussianMixture(samples, 3, least_width=0.01)
    for _ in range(5):
        cartoon = mixture.refitted(samples)
    np.testing.assert_allclose(cartoon.values, materials, atol=0.01)
    np.testing.assert_allclose(cartoon.precisions, 1 / (0.03**2 + 0.01**2), rtol=0.15)


def test_the_flat_field_of_two_materials_is_found():
    field = np.exp(-(Y**2 + X**2) / 4000)
    image = field * np.where((Y // 8 + X // 8) % 2, 100, 200)
    frames = engine.Frames(image, GRID, image[None], (1, 1))
    found = engine.shading_field(frames, Monitor(), None, None, 0.0, lambda: 0.0).on(GRID.shape, np.s_[0:64, 0:64])
    assert np.std(found / field) / np.mean(found / field) < 0.02


@pytest.mark.parametrize("sign", [1, -1])
def test_objects_are_told_from_their_background(sign):
    objects = sign * np.tile(ball((32, 32), 5), (2, 2))
    assert engine.objects_are_dark(X + objects, GRID, size=16) == (sign < 0)


def test_the_smooth_fields_adjoint():
    fields, rng = SmoothFields(Grid((7, 30, 20), (3.0, 1.0, 1.0)), 25, 12, 5), np.random.default_rng(0)
    coefficients, field = rng.normal(size=fields.count), rng.normal(size=fields.shape)
    assert np.sum(fields.field(coefficients) * field) == pytest.approx(coefficients @ fields.adjoint(field))
