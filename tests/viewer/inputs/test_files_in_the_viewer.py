"""Opening files and results, saving, and copying a widget's settings."""

import shlex

import nibabel
import numpy as np
import pytest
import tifffile
from qtpy.QtWidgets import QApplication
from scans import write_series
from truth import picture

import napari_strata as ns
from napari_strata.cli.main import main
from napari_strata.viewer.running import storage

VOLUME = picture((6, 2, 14, 16))


@pytest.fixture
def tiff(tmp_path):
    path = tmp_path / "Zoë's stack.tif"
    metadata = {"axes": "ZCYX", "unit": "um", "spacing": 0.3}
    tifffile.imwrite(path, VOLUME, imagej=True, resolution=(10, 10), metadata=metadata)
    return path


def copied(widget, title):
    next(action for action in widget.more.menu().actions() if action.text() == title).trigger()
    return QApplication.clipboard().text()


def test_the_voxel_size_that_napari_dropped_is_used_and_copies_give_the_same(viewer, dock, run, tiff, tmp_path):
    tifffile.imwrite(
        tmp_path / "bead.tif",
        1 + picture((3, 5, 5), noise=0),
        imagej=True,
        resolution=(20, 20),
        metadata={"axes": "ZYX", "unit": "um", "spacing": 0.3},
    )
    (bead,) = viewer.open(tmp_path / "bead.tif", plugin="napari")
    viewer.open(tiff, plugin="napari")
    widget = dock(ns.Deblur.title)
    result = run(widget, levels=2, tol="2e-3", psf=bead).result
    assert (result.layout.spacing, result.layout.channel_axis) == (pytest.approx((0.3, 0.1, 0.1)), 1)
    assert (result.model.psf.shape, result.origin.unit) == ((3, 3, 3), "um")
    assert "Zoë's stack.tif" in widget.picker.note.text()

    scope = {}
    exec(copied(widget, "Copy as Python"), scope)
    np.testing.assert_array_equal(scope["result"].layers, result.layers)
    words = shlex.split(copied(widget, "Copy as command line"))
    assert main(words[1:]) == 0
    np.testing.assert_array_equal(ns.load(words[4]).layers, result.layers)


def test_settings_of_a_layer_with_no_file(viewer, dock, run, notices):
    viewer.add_image(picture((12, 12), 4).astype(np.uint8), name='it\'s "a"', rgb=True)
    widget = dock(ns.BVGp.title)
    scope = {"viewer": viewer}
    result = run(widget, levels=1, p="inf").result
    exec(copied(widget, "Copy as Python"), scope)
    np.testing.assert_array_equal(scope["result"].layers, result.layers)
    copied(widget, "Copy as command line")
    assert ["needs a file" in notice for notice in notices] == [True]


def test_dicom_opens_and_leaves_as_nifti_in_the_same_place(viewer, widget, dock, run, tmp_path, qtbot):
    expected = write_series(tmp_path / "scan", picture((1, 5, 8, 9)).astype(np.uint16))
    (layer,) = viewer.open(tmp_path / "scan", plugin="napari-strata")
    np.testing.assert_allclose(layer.data, expected[0])
    assert run(widget, levels=2).result.layout.spacing == pytest.approx((3, 0.5, 0.8))
    saver = dock("Save and export")
    saver.export(tmp_path / "a.nii.gz")
    qtbot.waitUntil(lambda: not saver.running, timeout=30_000)
    np.testing.assert_allclose(
        nibabel.load(tmp_path / "a.nii.gz").affine, ns.read_image(tmp_path / "scan").affine, atol=1e-6
    )
    (again,) = viewer.open(tmp_path / "a.nii.gz", plugin="napari-strata")
    assert again.data_to_world((1, 2, 3)) == pytest.approx(layer.data_to_world((1, 2, 3)))


def test_a_saved_result_reopens_with_its_layers_squares_and_plots(viewer, dock, run, tmp_path, qtbot):
    image = picture((20, 24)) + 20 * np.sin(1.7 * np.arange(24))
    viewer.add_image(image, scale=(2, 3), translate=(5, 6), units=("nm", "nm"), colormap="green", name="a")
    run(dock(ns.BVF.title), levels=2, lambda0=0.05)
    saver = dock("Save and export")
    saver.save(tmp_path / "a.strata.zarr")
    qtbot.waitUntil(lambda: not saver.running, timeout=30_000)

    def state():
        return [
            (x.name, x.visible, np.asarray(x.data), x.data_to_world((1, 2, 3)), x.units)
            for x in viewer.layers
            if x.name != "a"
        ]

    before = state()
    viewer.layers.clear()
    viewer.open(tmp_path / "a.strata.zarr", plugin="napari-strata")
    np.testing.assert_equal(state(), before)
    assert viewer.layers["a bvf cartoon"].colormap.name == "green"
    assert dock("Energies").table.rowCount() == 2


def test_a_result_of_the_command_line_opens_in_colours(viewer, tiff, tmp_path):
    assert main(["decompose", str(tiff), "-o", str(tmp_path / "a.strata.zarr"), "--levels", "2"]) == 0
    first, second = viewer.open(tmp_path / "a.strata.zarr", plugin="napari-strata")[:2]
    np.testing.assert_allclose(second.data, ns.load(tmp_path / "a.strata.zarr").cumulative[:, :, 1], atol=1e-4)
    assert (first.colormap.name, list(first.scale)) == ("cyan", pytest.approx([1, 0.3, 0.1, 0.1]))


def test_a_run_too_large_goes_to_a_store_and_is_browsed_as_a_pyramid(viewer, widget, dock, run, tmp_path, monkeypatch):
    image = picture((8, 2100))
    viewer.add_image(image)
    monkeypatch.setattr(storage, "fits_in_memory", lambda _: False)
    monkeypatch.setattr(storage, "ask_store", lambda *_: tmp_path / "a.strata.zarr")
    cumulative = run(widget, levels=2, lambda0=0.01).layers["cumulative", None]
    assert cumulative.level_shapes.tolist() == [[2, 8, 2100], [2, 4, 1050], [2, 2, 525]]
    np.testing.assert_allclose(cumulative.data[0][1], image - ns.load(tmp_path / "a.strata.zarr").residual, atol=1e-3)
    dock("Scale mixer").sliders[1].setValue(0)
    assert viewer.layers[-1].multiscale
