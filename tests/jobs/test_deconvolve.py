"""Deconvolve, beside Richardson-Lucy and the closed forms of optics."""

import numpy as np
import pytest
import scipy.ndimage as ndi
import skimage.data
from scipy.signal import fftconvolve
from truth import ball, rms

import napari_strata as ns
from napari_strata import engine
from napari_strata.core.image import Optics
from napari_strata.io.metadata.optics import microscope_kind
from napari_strata.jobs import Deconvolve, blurs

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


OPTICS = {"aperture": 1.0, "wavelength": 520, "refractive_index": 1.333, "spacing": (0.5, 0.3, 0.3)}


@pytest.fixture(scope="module")
def widefield():
    """Balls, of which one lies beyond the last plane, through a lens that is a little worse than it says."""
    scene, grid = np.zeros((31, 40, 72)), np.indices((31, 40, 72))
    for centre in [(8, 12, 14), (13, 26, 34), (10, 20, 58), (27, 14, 40)]:
        scene[np.sum((grid.T - centre) ** 2, axis=-1).T < 12] = 1
    psf = engine.optical_psf(engine.Objective(0.95, 0.52, 1.333, "widefield"), OPTICS["spacing"], scene.shape, 0)
    light = fftconvolve(scene, psf, "same")[:22]
    return 100 + np.random.default_rng(0).poisson(2000 * np.maximum(light / light.max(), 0)).astype("f4"), scene[:22]


def likeness(image, truth):
    return np.corrcoef(image.ravel(), truth.ravel())[0, 1]


def test_the_haze_of_a_widefield_stack_goes_also_from_its_last_planes(widefield):
    stack, scene = widefield
    sharp = ns.deconvolve(stack, **OPTICS)
    assert likeness(stack, scene) < 0.75 < 0.88 < likeness(sharp, scene)
    raw, left = ((values[-2:] - 100).max() / np.mean(values[scene > 0] - 100) for values in (stack, sharp))
    assert left < raw / 3


def test_far_haze_from_a_reduced_copy_does_as_well_and_tiles_do_not_show(widefield, monkeypatch, tmp_path):
    stack, scene = widefield
    monkeypatch.setattr(blurs, "_WIDEST_WHOLE", 10)
    monkeypatch.setattr(blurs, "_LEAST_BLOCK", 2)
    whole = ns.deconvolve(stack, **OPTICS)
    tiled = ns.process_large(ns.deconvolve, stack, tmp_path / "a.tif", tile=36, **OPTICS).data
    assert likeness(whole, scene) > 0.86
    assert abs(tiled - whole).max() < 0.03 * whole.max()


@pytest.mark.parametrize(("axes", "order"), [("YZX", (1, 0, 2)), ("XYZ", (2, 1, 0))])
def test_the_optical_axis_is_z_wherever_that_lies(widefield, axes, order):
    stack = widefield[0][4:16, :24, :28]
    optics, spacing = Optics(1.0, 1.333, "confocal", (520.0,)), {"Z": 0.2, "Y": 0.1, "X": 0.1}
    upright, turned = (
        ns.deconvolve(ns.Image(data=values, axes=letters, spacing=spacing, unit="um", optics=optics))
        for values, letters in [(stack, "ZYX"), (stack.transpose(order), axes)]
    )
    assert rms(turned.transpose(order) - upright) < 0.2 * rms(upright - stack)


def test_a_section_along_z_is_sharpened_along_z():
    image = ns.Image(data=SCENE, axes="ZX", spacing={"Z": 0.05, "X": 0.05}, unit="um")
    job = Deconvolve(aperture=1.2, wavelength=500, microscope="confocal").completed(image, image.layout())
    along_z, along_x = engine.Kernel(job.psfs(image.layout())[0]).core_widths
    assert along_z > 2 * along_x


@pytest.mark.parametrize(
    ("words", "kind"),
    [
        ("MultiPhotonMicroscopy", "two-photon"),
        ("LaserScanningConfocalMicroscopy", "confocal"),
        ("WideField", "widefield"),
    ],
)
def test_the_kind_of_microscope_is_read(words, kind):
    assert microscope_kind(words) == kind


def test_each_channel_takes_its_own_bead_with_its_own_pixel_size():
    light = np.array([ndi.gaussian_filter(SCENE[:80, :80], sigma) for sigma in (1.2, 2)])
    counts = np.random.default_rng(0).poisson(light).astype(float)
    image = ns.Image(data=counts, axes="CYX", spacing={"Y": 0.1, "X": 0.1}, unit="um")
    beads = [
        ns.Image(data=bead(2 * sigma, (side // 2,) * 2, side), axes="YX", spacing={"Y": 50, "X": 50}, unit="nm")
        for sigma, side in [(1.2, 25), (2, 41)]
    ]
    for found, channel, sigma in zip(ns.deconvolve(image, psf=beads), counts, (1.2, 2), strict=True):
        expected = ns.deconvolve(channel, sigma=sigma)
        assert rms(found - expected) < 0.15 * rms(channel - expected)


def test_a_psf_that_is_a_tenth_too_wide_still_helps():
    spots = 20 + np.tile(ball((24, 24), 2.5, 400), (4, 4))
    counts = np.random.default_rng(0).poisson(ndi.gaussian_filter(spots, 2))
    assert rms(ns.deconvolve(counts, sigma=2.2) - spots) < rms(counts - spots)


def test_the_answer_is_not_negative_after_an_offset_was_subtracted():
    light = ndi.gaussian_filter(np.pad(np.tile(ball((24, 24), 3, 80), (2, 2)), 20), 2)
    rng = np.random.default_rng(0)
    assert ns.deconvolve(rng.poisson(light) + rng.normal(0, 3, light.shape), sigma=2).min() >= 0


@pytest.mark.parametrize(("pixel", "is_narrow"), [(0.1, False), (3, True)])
def test_it_says_when_the_focus_of_a_stack_lies_within_one_pixel(caplog, pixel, is_narrow):
    stack = np.random.default_rng(0).poisson(20 + ball((8, 32, 32), 3, 200))
    with caplog.at_level("INFO"):
        ns.deconvolve(stack, aperture=0.8, wavelength=500, spacing=(2, pixel, pixel))
    assert "widefield PSF" in caplog.text
    assert ("narrower than a pixel" in caplog.text) == is_narrow


@pytest.mark.parametrize("name", ["a.tif", "a.ome.tif", "a.ome.zarr", "a.strata.zarr"])
def test_each_channel_is_deconvolved_for_its_own_microscope(tmp_path, name):
    plane, kinds = np.random.default_rng(0).poisson(20 + ball((40, 40), 8)), ("confocal", "widefield")
    geometry = {"spacing": {"Y": 0.06, "X": 0.06}, "unit": "um"}
    optics = Optics(1.4, 1.515, "confocal", (520.0, 520.0))
    image = ns.Image(data=np.stack([plane, plane]), axes="CYX", optics=optics, microscopes=kinds, **geometry)
    if name.endswith(".strata.zarr"):
        ns.decompose(image, levels=1).save(tmp_path / name)
        assert ns.load(tmp_path / name).origin.microscopes == kinds
        return
    ns.export(image, tmp_path / name, image.data.astype("u2"))
    both = ns.deconvolve(ns.read_image(tmp_path / name))
    for answer, kind in zip(both, kinds, strict=True):
        alone = ns.Image(data=plane, axes="YX", optics=Optics(1.4, 1.515, kind, (520.0,)), **geometry)
        np.testing.assert_allclose(answer, ns.deconvolve(alone), rtol=1e-3)
    assert abs(both[0] - both[1]).max() > 1
