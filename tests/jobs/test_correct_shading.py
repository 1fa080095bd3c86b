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


@pytest.mark.parametrize(
    ("ground", "contrast", "offset", "left"),
    [(200, 400, 0, 0.2), (3, 20, 0, 0.2), (0.5, 10, 0, 0.4), (3, 20, 100, 0.25)],
)
def test_vignetting_goes_from_a_field_of_cells(ground, contrast, offset, left):
    rng = np.random.default_rng(0)
    cells = ndi.gaussian_filter(rng.normal(size=(200, 240)), 3) > 0.1
    y, x = np.indices(cells.shape) / 200
    field = np.exp(-0.9 * ((y - 0.45) ** 2 + (x - 0.65) ** 2))
    image = rng.poisson(field * (ground + contrast * ndi.gaussian_filter(cells * 1.0, 1))) + offset
    assert variation(ns.correct_shading(image, field=True) / field) < left * variation(field)


def test_padding_is_not_taken_for_vignetting():
    image = np.pad(np.random.default_rng(0).poisson(8, (160, 160)), 30)
    assert variation(ns.correct_shading(image, cause="vignetting", field=True)) < 0.02
    assert not ns.correct_shading(image)[:30].any()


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


def vignette(shape):
    y, x = np.indices(shape) / np.reshape(shape, (2, 1, 1))
    return 1 / (1 + 1.2 * ((y - 0.45) ** 2 + (x - 0.55) ** 2)) ** 2


def tiles(count, shape=(64, 80), offset=100):
    """Each has its own cells, of many brightnesses, on a dim ground."""
    rng = np.random.default_rng(0)
    cells, _ = ndi.label(
        ndi.gaussian_filter(rng.normal(size=(count, *shape)), (0, 3, 3)) > 0.05,
        [[[0] * 3] * 3, [[1] * 3] * 3, [[0] * 3] * 3],
    )
    light = np.where(cells > 0, rng.uniform(800, 3000, cells.max() + 1)[cells], 200)
    return (rng.poisson(light * vignette(shape)) + offset).astype(np.uint16)


def test_tiles_give_the_field_and_the_cameras_offset():
    field, (offset,) = ns.fit_shading(list(tiles(16)))
    assert variation(field / vignette(field.shape)) < 0.02
    assert offset == pytest.approx(100, abs=15)
    as_a_series = ns.correct_shading(np.moveaxis(tiles(16), 0, 2), series_axis=2, field=True)
    np.testing.assert_allclose(as_a_series, np.repeat(field[..., None], 16, axis=2), rtol=1e-3)


def test_the_frames_of_a_film_keep_their_ratios_and_batches_stay_apart():
    body = ball((24, 28, 28), 11)
    film = np.stack([body, body * np.linspace(1, 1.06, 28)]) * np.linspace(0.8, 1.2, 28)[:, None] + 1
    even = ns.correct_shading(ns.Image(data=film, axes="TZYX"))
    np.testing.assert_allclose(even[1] / even[0], film[1] / film[0], rtol=1e-5)
    np.testing.assert_allclose(ns.correct_shading(film, batch_axes=[0])[1], ns.correct_shading(film[1]), rtol=1e-5)


def test_a_given_offset_is_not_divided():
    image = tiles(1, (160, 160), offset=2000)[0]
    given = ns.correct_shading(image, offset=2000)
    np.testing.assert_allclose(given, (image - 2000) / ns.correct_shading(image, offset=2000, field=True) + 2000, 1e-5)


@pytest.mark.parametrize("tile", [None, 32])
def test_a_flat_and_a_dark_may_be_stacks_of_exposures(tmp_path, tile):
    rng, field = np.random.default_rng(0), vignette((48, 64))
    truth, dark = rng.uniform(100, 500, (3, 48, 64)), rng.normal(100, 3, field.shape)
    flats = dark + field * np.reshape([900, 1000, 1100, 1000], (4, 1, 1))
    images = {"flat": flats, "dark": dark, "series_axis": 0, "tile": tile}
    even = ns.process_large(ns.correct_shading, truth * field + dark, tmp_path / "a.tif", **images)
    np.testing.assert_allclose(even.data, truth * field.mean(), rtol=1e-4)
    with pytest.raises(ValueError, match="which picture is which"):
        ns.correct_shading(truth[0], flat=dark, dark=flats)


def test_a_saved_field_gives_the_same_answer_on_one_frame(tmp_path):
    film = ns.Image(data=tiles(8), axes="TYX")
    ns.export(film, tmp_path / "field.tif", ns.correct_shading(film, field=True, offset=100))
    frame = ns.Image(data=film.data[3], axes="YX")
    again = ns.correct_shading(frame, saved_field=ns.read_image(tmp_path / "field.tif"), offset=100)
    np.testing.assert_allclose(again, ns.correct_shading(film, offset=100)[3], rtol=1e-4)


def test_an_even_scan_of_large_organs_stays_even():
    rng = np.random.default_rng(0)
    organs = np.digitize(ndi.gaussian_filter(rng.normal(size=(40, 56, 56)), 6), [-0.006, 0, 0.006])
    body = ball(organs.shape, 19) > 0
    image = abs(body * np.array([300, 400, 520, 900.0])[organs] + rng.normal(0, 10, body.shape))
    assert variation(ns.correct_shading(image, field=True)[body]) < 0.01


@pytest.mark.parametrize("offset", [0, 100])
def test_an_even_frame_of_crowded_cells_stays_even(offset):
    rng = np.random.default_rng(0)
    specimen = 30 * np.exp(12 * ndi.gaussian_filter(rng.normal(size=(200, 200)), 5))
    assert variation(ns.correct_shading(rng.poisson(specimen) + offset, field=True)) < 0.01


def test_a_field_that_the_specimen_may_explain_is_left_in_with_a_warning():
    rng = np.random.default_rng(2)
    specimen = 300 * np.exp(40 * ndi.gaussian_filter(rng.normal(size=(200, 200)), 16))
    with pytest.warns(UserWarning, match="may be the specimen's own"):
        field = ns.correct_shading(rng.poisson(specimen), field=True)
    assert variation(field) < 0.03


def test_a_lone_cell_under_a_microscope_is_no_body_in_air():
    cell = (ball((24, 64, 64), 11) > 0) * np.linspace(400, 1600, 64) + 100
    stack = ns.Image(
        data=np.random.default_rng(0).poisson(cell), axes="ZYX", spacing=dict.fromkeys("ZYX", 1), unit="um"
    )
    assert variation(ns.correct_shading(stack, field=True)) < 0.01


def test_the_rim_of_a_body_is_evened_although_one_organ_is_flatter():
    rng, (y, x) = np.random.default_rng(0), np.indices((120, 120)) / 60 - 1
    radius, textured = np.hypot(y, x), 1 + 0.1 * ndi.gaussian_filter(rng.normal(size=y.shape), 1)
    body = np.select([np.hypot(y, x + 0.2) < 0.4, radius < 0.75, radius < 0.9], [500, 300 * textured, 900 * textured])
    field = 1 + 0.6 * y**2
    found = ns.correct_shading(body * field + rng.normal(0, 2, y.shape) * (body > 0), cause="bias field", field=True)
    assert variation((found / field)[body > 0]) < 0.3 * variation(field[body > 0])
