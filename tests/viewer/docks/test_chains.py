"""From a chain of steps on one image to a folder, and what is on show along the way."""

import shlex

import imageio.v3 as iio
import nibabel
import numpy as np
import pytest
import tifffile
import zarr
from qtpy.QtWidgets import QPlainTextEdit
from truth import picture

import napari_strata as ns
from napari_strata.cli.main import main
from napari_strata.viewer.inputs.scripts import as_command, as_python, for_the_shell

STACK = np.stack([np.moveaxis(picture((48, 56), 2, noise=8), -1, 0) + z for z in range(5)]).clip(1).astype("u2")


def write(path, step, values=STACK):
    path.parent.mkdir(exist_ok=True)
    metadata = {"axes": "ZCYX", "unit": "um", "spacing": 1}
    tifffile.imwrite(path, values, imagej=True, resolution=(1 / step, 1 / step), metadata=metadata)
    return path


@pytest.fixture
def chain(viewer, dock, press_run, tmp_path):
    """Two steps on a file with two channels, the second slice by slice. Return both widgets."""
    viewer.open(write(tmp_path / "in" / "H&E of a long name.tif", 0.2), plugin="napari-strata")
    press_run(first := dock("Correct shading"))
    second = dock("Remove background")
    second.picker.roles[1].value = "one by one"
    second.form.controls["size"].value = "4"
    press_run(second)
    return first, second


def test_both_copies_give_the_whole_chain_with_only_what_was_changed(chain, tmp_path):
    expected = np.stack([layer.data for layer in chain[1].done.shown.layers], axis=1)
    exec(script := as_python(chain[1].settings()), names := {})
    np.testing.assert_allclose(names["answer"], expected, atol=1e-2)
    commands = as_command(chain[1].settings())
    for line in commands.split(" &&\n"):
        assert main(shlex.split(line)[1:]) == 0
    answer = tmp_path / "in" / "H&E of a long name.corrected.without-background.tif"
    np.testing.assert_allclose(tifffile.imread(answer), expected, atol=1e-2)
    assert ("spacing" in script + commands, commands.count("--roles bcss")) == (False, 1)


def test_windows_gets_double_quotes():
    words = ["strata", "C:\\H&E.tif", "--sigma", "1,2", "a b\\"]
    assert for_the_shell([words], on_windows=True) == 'strata "C:\\H&E.tif" --sigma "1,2" "a b\\\\"'


def test_a_folder_gets_the_chain_and_failures_are_listed(chain, settle, qtbot, tmp_path):
    widget, other = chain[1], write(tmp_path / "in" / "b.tif", 0.4, STACK[..., ::-1])
    (tmp_path / "in" / "<b>bad.tif").write_text("no image")
    widget.run_on_folder(tmp_path / "in", tmp_path / "out")
    settle(widget)
    assert widget.status.text().startswith("2 done, 1 failed")
    assert "Failed: <b>bad.tif" in widget.native.findChild(QPlainTextEdit).toPlainText()
    widget.same_type.value = True
    widget.save(tmp_path / "saved.tif")
    qtbot.waitUntil(lambda: not widget.writer.running)
    answer = ns.read_image(tmp_path / "out" / "b.without-background.tif")
    np.testing.assert_allclose(answer.data, ns.repeat(tmp_path / "saved.tif", other).data, atol=1e-3)
    assert (answer.spacing["X"], ns.read_image(tmp_path / "saved.tif").data.dtype) == (pytest.approx(0.4), np.uint16)
    widget.run_on_folder(tmp_path / "in", tmp_path / "cancelled")
    widget.cancel_button.native.click()
    assert (widget.running, widget.status.text()) == (False, "Cancelled.")


def test_names_stay_short_and_an_answer_goes_stale_with_its_input(chain, dock, press_run):
    first, second = chain
    layer = second.done.shown.layers[1]
    assert [first.done.shown.layers[1].name, layer.name] == ["H&E of a lon C1 corrected", "C1 without background"]
    third = dock("Keep sizes")
    chosen = third.picker.layers()
    press_run(first)
    assert third.picker.layers() == chosen == second.done.shown.layers
    assert layer.name == "C1 without background (stale)"
    assert (press_run(second)[1].name, layer.visible) == ("C1 without background", True)


def test_run_shows_its_answer_and_the_next_job_takes_no_by_product(viewer, dock, press_run, settle):
    viewer.add_image(STACK[0, 0], name="a")
    (answer,) = press_run(first := dock("Remove background"))
    first.by_product_button.native.click()
    settle(first)
    assert dock("Keep sizes").picker.image.value is answer
    first.wipe_button.native.click()
    second = dock("Denoise")
    assert second.picker.image.value is answer
    (denoised,) = press_run(second)
    settle(second)
    assert [layer for layer in viewer.layers if layer.visible][-1] is denoised
    assert not viewer.layers["a background"].visible
    press_run(first)
    assert [layer for layer in viewer.layers if layer.visible and layer.name != "comparison"][-1] is answer


def test_a_kept_mix_is_a_step(viewer, widget, run, dock, press_run, qtbot, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", STACK[0, 0])
    viewer.open(tmp_path / "a.tif", plugin="napari-strata")
    run(widget, levels=4)
    (mixer := dock("Scale mixer")).choose("enhance")
    mixer.keep()
    (job := dock("Correct shading")).picker.image.value = viewer.layers["a bvl2 mix"]
    (layer,) = press_run(job)
    exec(as_python(job.settings()), names := {})
    for line in as_command(job.settings()).split(" &&\n"):
        assert main(shlex.split(line)[1:]) == 0
    for again in (names["answer"], tifffile.imread(tmp_path / "a.bvl2.mix.corrected.tif")):
        np.testing.assert_allclose(again, layer.data, atol=0.5)


def test_a_file_that_a_layer_reads_is_not_saved_over(viewer, dock, press_run, qtbot, tmp_path):
    nibabel.save(nibabel.Nifti1Image(STACK[:, 0].T, np.diag([2, 2, 2, 1])), path := tmp_path / "a.nii")
    (source,) = viewer.open(path, plugin="napari-strata")
    (answer,) = press_run(widget := dock("Correct shading"))
    widget.save(path)
    qtbot.waitUntil(lambda: not widget.writer.running)
    assert "still reads its pixels" in widget.status.text()
    with pytest.raises(FileExistsError, match="still reads"):
        answer.save(str(path), plugin="napari-strata")
    np.testing.assert_array_equal(source.data, STACK[:, 0])


def test_a_voxel_size_can_be_typed_and_the_status_goes_with_the_image(viewer, dock, press_run, qtbot):
    layer, other = viewer.add_image(STACK[:, 0]), viewer.add_image(STACK[0, 0])
    widget = dock("Correct shading")
    press_run(widget)
    widget.picker.image.value = layer
    assert (widget.status.text(), "Type it above" in widget.picker.note.text()) == ("", True)
    line = widget.picker.voxel_size.sizes
    line.setText("0.5 0.1")
    line.editingFinished.emit()
    assert "each of the 3 axes" in widget.picker.note.text()
    line.setText("0,5 0,1 0,1")
    line.editingFinished.emit()
    step = widget.settings().step
    assert (step.spacing, step.unit, list(other.scale)) == ({"Z": 0.5, "Y": 0.1, "X": 0.1}, "um", [1, 1])
    layer.scale = (1 / 3,) * 3
    line.editingFinished.emit()
    assert layer.scale[0] == 1 / 3


def test_reset_starts_no_preview(viewer, dock):
    viewer.add_image(STACK[0, 0])
    widget = dock("Denoise")
    widget.form.controls["strength"].value = 2.0
    widget.preview_mode.value = "off"
    widget.reset()
    assert (widget.form.controls["strength"].value, widget.preview_mode.value) == (1, "off")


def test_files_open_as_a_plane_in_the_contrast_of_all_planes(viewer, tmp_path):
    stack = STACK[:, 0] * np.uint16([1, 1, 1, 1, 9])[:, None, None]
    tifffile.imwrite(tmp_path / "a.tif", stack, imagej=True, metadata={"axes": "ZYX"})
    zarr.create_array(tmp_path / "b.zarr", data=stack[0, :, :, None], dimension_names=list("xyz"))
    iio.imwrite(tmp_path / "c.png", stack[0])
    deep, thin, plain = (
        viewer.open(tmp_path / name, plugin="napari-strata")[0] for name in ("a.tif", "b.zarr", "c.png")
    )
    assert deep.contrast_limits == [stack.min(), stack.max()]
    tifffile.imwrite(tmp_path / "d.tif", stack, imagej=True, metadata={"axes": "TYX"})
    assert viewer.open(tmp_path / "d.tif", plugin="napari-strata")[0].contrast_limits[1] == stack[2].max()
    assert (thin.data.shape, plain.data.shape) == ((1, 48, 56), (48, 56))


def test_the_slider_names_no_size_beyond_a_results_last_level(viewer):
    for levels in (5, 2):
        ns.show(ns.decompose(STACK[0, 0], levels=levels), viewer)
    viewer.dims.set_point(0, 4)
    assert viewer.dims.axis_labels[0].endswith("none")
    viewer.dims.set_point(0, 1)
    assert viewer.dims.axis_labels[0].endswith("px")
