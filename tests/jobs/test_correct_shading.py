"""Correct shading, under fields that are known."""

import nibabel
import numpy as np
import pytest
import scipy.ndimage as ndi
from truth import ball

import napari_strata as ns


def variation(values):
    return values.std() / values.mean()


def test_a_bias_field_goes_and_the_tissues_stay_apart():
    rng, body = np.random.default_rng(0), ball((48, 56, 52), 22) > 0
    tissue = np.digitize(ndi.gaussian_filter(rng.normal(size=body.shape), 2), [-0.03, 0.01])
    truth = body * np.array([30, 70, 100.0])[tissue]
    z, y, x = np.indices(body.shape) / 50 - 0.5
    image = abs(truth * (1 + 0.4 * y - 0.5 * z * x + 0.3 * x**2) + rng.normal(0, 1, body.shape))
    even, field = ns.correct_shading(image), ns.correct_shading(image, field=True)
    white, grey = body & (tissue == 2), body & (tissue == 1)
    assert variation(even[white]) < 0.3 * variation(image[white])
    assert even[white].mean() / even[grey].mean() == pytest.approx(100 / 70, rel=0.02)
    assert even[body].mean() == pytest.approx(image[body].mean(), rel=0.01)
    np.testing.assert_allclose(even * field, image, rtol=1e-4)


@pytest.mark.parametrize(("ground", "contrast", "left"), [(200, 400, 0.2), (3, 20, 0.2), (0.5, 10, 0.4)])
def test_vignetting_goes_from_a_field_of_cells(ground, contrast, left):
    rng = np.random.default_rng(0)
    cells = ndi.gaussian_filter(rng.normal(size=(200, 240)), 3) > 0.1
    y, x = np.indices(cells.shape) / 200
    field = np.exp(-0.9 * ((y - 0.45) ** 2 + (x - 0.65) ** 2))
    image = rng.poisson(field * (ground + contrast * ndi.gaussian_filter(cells * 1.0, 1)))
    assert variation(ns.correct_shading(image, field=True) / field) < left * variation(field)


def test_padding_is_not_taken_for_vignetting():
    image = np.pad(np.random.default_rng(0).poisson(8, (160, 160)), 30)
    assert variation(ns.correct_shading(image, cause="vignetting", field=True)[30:-30, 30:-30]) < 0.02


def test_a_mask_decides_where_the_field_is_taken_from():
    field = np.linspace(0.8, 1.2, 120) * np.ones((100, 1))
    image, mask = 100 * field, np.ones(field.shape, bool)
    image[:, 50:70], mask[:, 48:72] = 400, False
    assert variation(ns.correct_shading(image, mask=mask)[mask]) < 0.01
    with pytest.raises(ValueError, match="shape"):
        ns.correct_shading(image, mask=mask[:5])


def test_a_scan_has_a_bias_field_even_if_the_body_fills_it(tmp_path):
    volume = np.random.default_rng(0).poisson(np.linspace(60, 140, 24), (8, 24, 24)).astype(np.float32)
    nibabel.save(nibabel.Nifti1Image(volume.T, np.eye(4)), tmp_path / "a.nii")
    field = ns.correct_shading(ns.read_image(tmp_path / "a.nii"), field=True)
    np.testing.assert_allclose(field, ns.correct_shading(volume, cause="bias field", field=True))
