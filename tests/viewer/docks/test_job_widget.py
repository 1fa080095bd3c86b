"""The widget that all jobs share."""

import shlex

import nibabel
import numpy as np
import pytest
import tifffile
from truth import picture, rms

import napari_strata as ns
from napari_strata.cli.main import main
from napari_strata.core.image import Optics
from napari_strata.jobs import JOBS
from napari_strata.run.channels.job_run import JobRun
from napari_strata.viewer.docks import job_widget
from napari_strata.viewer.inputs.scripts import as_command, as_python
from napari_strata.viewer.layers.source import Source
from napari_strata.viewer.parts.compat import camera_of

CHANNELS = np.moveaxis(picture((70, 80), 2, noise=10), -1, 0)


def test_run_adds_an_ordinary_layer_for_each_channel(viewer, dock, press_run, notices, qtbot, tmp_path):
    look = {"scale": (0.2, 0.2), "translate": (3, 4), "units": ("um", "um"), "contrast_limits": [(10, 150), (0, 99)]}
    sources = viewer.add_image(CHANNELS, channel_axis=0, name=["<b>a", "b"], **look)
    widget = dock("Denoise")
    layers = press_run(widget)
    assert [layer.name for layer in layers] == ["<b>a denoised", "b denoised"]
    for layer, source, expected in zip(layers, sources, ns.denoise(CHANNELS, channel_axis=0), strict=True):
        assert type(layer.data) is np.ndarray
        np.testing.assert_allclose(layer.data, expected, atol=1e-2)
        for name in ("scale", "translate", "units", "contrast_limits", "blending"):
            assert tuple(getattr(layer, name)) == tuple(getattr(source, name))
        assert (layer.colormap.name, source.visible) == (source.colormap.name, False)
    assert "Channel 1: noise of" in widget.status.text()
    assert (widget.picker.layers(), press_run(widget), len(viewer.layers)) == (sources, layers, 4)

    widget.save(tmp_path / "a.tif")
    qtbot.waitUntil(lambda: not widget.writer.running)
    saved = ns.read_image(tmp_path / "a.tif")
    assert (saved.axes, saved.spacing["X"]) == ("CYX", pytest.approx(0.2))
    assert notices == [f"Wrote {tmp_path / 'a.tif'}"]


def test_strength_starts_and_updates_a_preview_of_the_answer(viewer, dock, settle, press_run):
    viewer.add_image(CHANNELS[0], name="a")
    widget = dock("Denoise")
    camera_of(viewer).zoom /= 2
    for strength in (0.5, 2.0):
        widget.form.controls["strength"].value = strength
        settle(widget)
        preview = viewer.layers["a denoised preview"].data
        np.testing.assert_allclose(preview, ns.denoise(CHANNELS[0], strength=strength), atol=1e-2)
    assert len(widget.studies) == 1
    (layer,) = press_run(widget)
    assert (rms(layer.data - preview) < 1e-3, len(viewer.layers)) == (True, 2)


def test_one_button_wipes_and_the_noise_curve_is_plotted(viewer, dock, press_run):
    source = viewer.add_image(CHANNELS[0])
    widget = dock("Denoise")
    (layer,) = press_run(widget)
    widget.wipe_button.native.click()
    wiped = viewer.layers[-1].data
    np.testing.assert_array_equal(wiped[:, :30], source.data[:, :30])
    np.testing.assert_array_equal(wiped[:, 50:], layer.data[:, 50:])
    widget.show_noise()
    patches, curve = (item.yData for item in dock("Energies").plot.listDataItems())
    assert (np.median(patches), np.median(curve)) == pytest.approx((10, 10), rel=0.1)


def test_colours_stay_colours(viewer, dock, press_run):
    viewer.add_image(picture((40, 44), 4).clip(0, 255).astype(np.uint8), rgb=True)
    (layer,) = press_run(dock("Denoise"))
    assert (layer.rgb, layer.data.dtype) == (True, np.uint8)
    np.testing.assert_array_equal(layer.data[..., 3], viewer.layers[0].data[..., 3])


def test_cancel_leaves_nothing(viewer, dock):
    viewer.add_image(picture((60, 200, 200)))
    widget = dock("Denoise")
    widget.run_button.native.click()
    widget.cancel_button.native.click()
    assert (widget.running, widget.status.text(), len(viewer.layers)) == (False, "Cancelled.", 1)


def test_the_copied_script_and_command_give_the_same_answer(viewer, dock, press_run, tmp_path):
    tifffile.imwrite(tmp_path / "a b.tif", CHANNELS[0])
    viewer.open(tmp_path / "a b.tif", plugin="napari")
    widget = dock("Denoise")
    widget.form.controls["rician"].value = True
    (layer,) = press_run(widget)
    names = {}
    exec(as_python(widget.settings()), names)
    assert main(shlex.split(as_command(widget.settings()))[1:]) == 0
    np.testing.assert_allclose(names["answer"], layer.data, atol=1e-3)
    np.testing.assert_allclose(tifffile.imread(tmp_path / "a b.denoised.tif"), layer.data, atol=1e-3)


@pytest.mark.parametrize("job", JOBS.values(), ids=list(JOBS))
def test_every_job_answers_with_nothing_typed(job, viewer, dock, press_run, notices):
    viewer.add_image(CHANNELS[0], name="a")
    (layer,) = press_run(dock(job.title))
    expected = getattr(ns, job.name.replace("-", "_"))(CHANNELS[0])
    np.testing.assert_allclose(layer.data, expected, atol=1e-2)
    assert (layer.name, notices) == (f"a {job.adjective}", [])


def test_a_typed_size_is_drawn_and_the_background_can_be_added(viewer, dock, press_run, settle):
    source = viewer.add_image(CHANNELS[0], name="a", scale=(0.5, 0.25))
    widget = dock("Remove background")
    widget.form.controls["size"].value = "4"
    (box,) = viewer.layers["typed size"].data
    np.testing.assert_allclose(np.ptp(box, axis=0), (8, 16))
    (layer,) = press_run(widget)
    widget.by_product_button.native.click()
    settle(widget)
    assert [layer.name for layer in viewer.layers] == ["a", "a without background", "a background"]
    np.testing.assert_allclose(layer.data + viewer.layers[-1].data, source.data, atol=1e-3)


def test_an_answer_beyond_memory_goes_to_a_file(viewer, dock, settle, monkeypatch, tmp_path):
    viewer.add_image(CHANNELS[0], name="a")
    expected = ns.denoise(CHANNELS[0])
    monkeypatch.setattr(JobRun, "fits_in_memory", lambda _run: False)
    monkeypatch.setattr(job_widget, "ask_image_path", lambda *_: tmp_path / "a.ome.zarr")
    widget = dock("Denoise")
    widget.run_button.native.click()
    settle(widget)
    np.testing.assert_allclose(viewer.layers[1].data, expected, atol=1e-2)


def open_channels(viewer, path):
    metadata = {"axes": "CYX", "Channel": {"Name": ["DNA", "<actin>"]}}
    tifffile.imwrite(path, CHANNELS * np.float32([[[1]], [[10]]]), ome=True, metadata=metadata)
    return viewer.open(path, plugin="napari-strata")


def test_channels_are_saved_in_their_order_and_with_their_names(viewer, dock, press_run, qtbot, tmp_path):
    open_channels(viewer, tmp_path / "a.ome.tif")
    viewer.layers.reverse()
    first, _ = press_run(dock("Denoise"))
    viewer.layers.move(viewer.layers.index(first), len(viewer.layers))
    widget = dock("Correct shading")
    widget.picker.image.value = first
    press_run(widget)
    assert job_widget._file_name(widget.done.settings) == "a corrected"
    widget.save(tmp_path / "b.tif")
    qtbot.waitUntil(lambda: not widget.writer.running)
    saved = ns.read_image(tmp_path / "b.tif")
    assert saved.channel_names == ("DNA", "<actin>")
    np.testing.assert_allclose(np.mean(saved.data, axis=(1, 2)), CHANNELS.mean(axis=(1, 2)) * [1, 10], rtol=0.01)


def test_saved_colours_reopen_in_their_colours(viewer, dock, press_run, qtbot, tmp_path):
    viewer.add_image(picture((40, 44), 3).clip(0, 255).astype(np.uint8), rgb=True)
    press_run(widget := dock("Denoise"))
    widget.save(tmp_path / "a.tif")
    qtbot.waitUntil(lambda: not widget.writer.running)
    (layer,) = viewer.open(tmp_path / "a.tif", plugin="napari-strata")
    assert (layer.rgb, layer.data.dtype, layer.contrast_limits) == (True, np.float32, [0, 255])


def test_one_version_of_each_channel_shows(viewer, dock, press_run, settle, tmp_path):
    def visible():
        return [layer for layer in viewer.layers if layer.visible]

    sources = open_channels(viewer, tmp_path / "a.ome.tif")
    denoised = press_run(dock("Denoise"))
    widget = dock("Remove background")
    widget.picker.image.value = sources[0]
    objects = press_run(widget)
    assert visible() == objects
    widget.by_product_button.native.click()
    settle(widget)
    assert (press_run(widget), len(viewer.layers)) == (visible(), 6)
    for layers, left in ((objects, denoised), (denoised, sources)):
        for layer in list(layers):
            viewer.layers.remove(layer)
        assert visible() == left


def test_the_next_file_takes_the_place_of_a_deleted_image(viewer, dock, press_run, tmp_path):
    source = viewer.add_image(CHANNELS[0])
    press_run(widget := dock("Denoise"))
    viewer.layers.remove(source)
    following = open_channels(viewer, tmp_path / "a.ome.tif")
    open_channels(viewer, tmp_path / "bead.ome.tif")
    assert widget.picker.layers() == following


def test_the_contrast_shows_the_structures_and_can_reach_all_values(viewer, dock, press_run):
    spots = np.random.default_rng(0).normal(100, 3, (2, 64, 64))
    spots[:, 20:26, 20:26] += 80
    viewer.add_image(spots, channel_axis=0)
    widget = dock("Keep sizes")
    widget.form.controls["largest"].value = "1e9"  # too wide to draw
    widget.form.controls["largest"].value = "12"
    for layer in press_run(widget):
        assert layer.contrast_limits == pytest.approx([0, 80], rel=0.1)
        assert layer.contrast_limits_range == pytest.approx([layer.data.min(), layer.data.max()])
    widget.picker.image.value = viewer.add_image(np.dstack([255 - spots[0]] * 3).astype(np.uint8), rgb=True)
    widget.form.controls["largest"].value = "12"
    (stained,) = press_run(widget)
    assert (stained.data.min(), stained.contrast_limits[0]) == pytest.approx((-80, -80), rel=0.1)


def test_time_is_a_series_with_a_noise_map_that_can_be_given_back(viewer, dock, press_run, settle):
    film = picture((48, 50), noise=0) + np.random.default_rng(0).normal(0, 10, (6, 48, 50)).astype(np.float32)
    viewer.add_image(film, name="film", axis_labels=("t", "y", "x"))
    widget = dock("Denoise")
    assert [control.value for control in widget.picker.roles] == ["series", "space", "space"]
    assert "axes='TYX'" in as_python(widget.settings())
    (layer,) = press_run(widget)
    np.testing.assert_allclose(layer.data, ns.denoise(film, series_axis=0), atol=1e-2)
    assert "6 frames as a series; removed" in widget.status.text()

    widget.by_product_button.native.click()
    settle(widget)
    noise_map = viewer.layers["film noise map"]
    assert np.median(noise_map.data) == pytest.approx(10, rel=0.1)
    widget.form.controls["noise_map"].value = noise_map
    assert rms(press_run(widget)[0].data - picture((48, 50), noise=0)) < 3
    assert "series" not in dock("Remove background").picker.roles[0].choices


def test_a_warning_stays_in_the_status(viewer, dock, press_run, notices):
    viewer.add_image(picture((40, 40), noise=0))
    widget = dock("Denoise")
    press_run(widget)
    assert "no noise was found" in notices[0]
    assert "give Noise level" in widget.status.text()


def test_the_psf_can_be_seen_as_a_layer(viewer, dock):
    viewer.add_image(picture((12, 40, 44)), scale=(0.3, 0.1, 0.1), units=("um",) * 3)
    widget = dock("Deconvolve")
    widget.form.restore({"aperture": "1.2", "wavelength": "520"})
    viewer.dims.set_point(0, 0.3 * 4)
    next(action for action in widget.more.menu().actions() if action.text() == "Show PSF").trigger()
    psf = viewer.layers["PSF"]
    peak = np.unravel_index(psf.data.argmax(), psf.data.shape)
    assert psf.data_to_world(peak) == pytest.approx((0.3 * 4, 2.0, 2.2))
    assert (psf.data.shape[0], psf.data.sum()) == (31, pytest.approx(1))


def test_a_flat_a_dark_and_a_mask_in_another_orientation(viewer, dock, press_run, tmp_path):
    volume, affine = picture((20, 24, 8)).clip(1) * np.linspace(1, 2, 24)[:, None], np.diag([2.0, 2, 3, 1])
    mask = nibabel.Nifti1Image((np.indices(volume.shape)[0] < 12).astype("u1"), affine)
    nibabel.save(nibabel.Nifti1Image(volume, affine), tmp_path / "a.nii")
    nibabel.save(mask.as_reoriented([[1, -1], [0, 1], [2, 1]]), tmp_path / "mask.nii")
    (source,) = viewer.open(tmp_path / "a.nii", plugin="napari-strata")
    widget = dock("Correct shading")
    (widget.form.controls["mask"].value,) = viewer.open(tmp_path / "mask.nii", plugin="napari-strata")
    np.testing.assert_array_equal(widget.settings().job.mask, mask.get_fdata().T)
    for name, values in {"flat": np.asarray(source.data), "dark": np.full((24, 20), 0.5)}.items():
        widget.form.controls[name].value = viewer.add_image(values)
    np.testing.assert_allclose(press_run(widget)[0].data[volume.T > 5], volume.mean() - 0.5, rtol=1e-4)


def test_each_channel_of_a_file_has_its_own_optics(viewer, dock, tmp_path):
    optics, kinds = Optics(1.2, 1.333, "confocal", (450.0, 600.0)), ("confocal", "widefield")
    geometry = {"spacing": {"Y": 0.1, "X": 0.1}, "unit": "um"}
    image = ns.Image(data=np.stack([picture((40, 44))] * 2), axes="CYX", optics=optics, microscopes=kinds, **geometry)
    ns.export(image, tmp_path / "a.tif", image.data)
    layers = viewer.open(tmp_path / "a.tif", plugin="napari-strata")
    job = dock("Deconvolve").settings().job
    assert (job.wavelength, job.microscope) == ((450, 600), kinds)
    assert Source.of(layers[1:]).on_file.optics == (1.2, 1.333, "widefield", (600,))


def test_an_answer_hides_a_size_map_and_an_even_noise_map_is_not_black(viewer, dock, press_run, qtbot):
    viewer.add_image(picture((40, 44), noise=5))
    sizes = dock("Measure sizes")
    sizes.run()
    qtbot.waitUntil(lambda: not sizes.running, timeout=60_000)
    size_map = viewer.layers[-1]
    widget = dock("Denoise")
    widget.form.restore({"noise_level": "5"})
    press_run(widget)
    assert not size_map.visible
    widget.add_by_product()
    qtbot.waitUntil(lambda: not widget.running)
    assert viewer.layers[-1].contrast_limits == pytest.approx([0, 10], rel=0.01)
