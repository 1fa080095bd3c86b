"""The four jobs, as a user does them: denoise, remove background, keep a size, compare."""

import numpy as np
import pytest
from qtpy.QtCore import QEvent, QPoint, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtWidgets import QApplication
from scipy.ndimage import map_coordinates
from skimage.metrics import peak_signal_noise_ratio
from truth import ball, picture, rms

import napari_strata as ns

CLEAN, NOISY = picture((64, 80), noise=0), picture((64, 80), noise=12)


def drag(viewer, qtbot, start, end):
    """Press, move and release the mouse between two points of the world."""
    canvas, camera = viewer.window._qt_viewer.canvas.native, viewer.scene.camera
    left = Qt.MouseButton.LeftButton

    def on_screen(point):
        y, x = (np.array(point) - camera.center[-2:]) * camera.zoom
        return QPoint(round(x + canvas.width() / 2), round(y + canvas.height() / 2))

    qtbot.wait(100)
    points = [on_screen(point) for point in np.linspace(start, end, 4)]
    qtbot.mousePress(canvas, left, pos=points[0])
    for point in map(QPointF, points[1:]):
        move = QMouseEvent(
            QEvent.Type.MouseMove, point, point, Qt.MouseButton.NoButton, left, Qt.KeyboardModifier.NoModifier
        )
        QApplication.sendEvent(canvas, move)
        qtbot.wait(40)
    qtbot.mouseRelease(canvas, left, pos=points[-1])


def test_denoising_takes_one_press(viewer, widget, run, dock):
    viewer.add_image(NOISY)
    view = run(widget)
    assert (
        view.level == view.result.suggested_level == dock("Energies").suggestion.value() < len(view.result.reports) - 1
    )
    mixer = dock("Scale mixer")
    mixer.presets["denoise"].native.click()
    mixer.keep_button.native.click()
    kept = viewer.layers[-1]
    assert (kept.name, type(kept.data), len(viewer.layers)) == ("NOISY bvl2 mix", np.ndarray, 5)
    assert rms(kept.data - CLEAN) < 0.4 * rms(NOISY - CLEAN)


def test_removing_background_and_keeping_a_size(viewer, dock, run):
    small, large = (np.pad(ball((24, 24), radius, 30), pads) for radius, pads in ((2.5, (4, 68)), (7, (60, 12))))
    viewer.add_image(small + large + 100 + 80 * (np.arange(96) > 45), scale=(0.5, 0.5), units=("um", "um"))
    view, mixer = run(dock(ns.BVL1.title), size=18), dock("Scale mixer")
    mixer.sizes.setText("10")
    mixer.presets["background"].native.click()
    live = viewer.layers[-1]
    assert rms(np.asarray(live.data) - small - large) < 0.25 * rms(small + large)
    assert live.contrast_limits[1] < 40
    mixer.sizes.setText("4,5 9")
    mixer.presets["band"].native.click()
    assert rms(np.asarray(live.data) - large) < 0.35 * rms(large)
    mixer.sliders[0].setValue(200)
    np.testing.assert_allclose(live.data, view.result.mix(mixer.gains.levels), atol=1e-3)
    viewer.window.remove_dock_widget(mixer)
    assert [layer.visible for layer in viewer.layers] == [True, True, False, False]


def test_comparing_two_methods(viewer, widget, dock, run, qtbot):
    reference, _ = viewer.add_image(CLEAN), viewer.add_image(NOISY)
    first, second = run(widget, levels=6), run(dock(ns.Diffusion.title), levels=6)
    before = list(viewer.layers), set(viewer.layers.selection), len(viewer.mouse_drag_callbacks)
    compare = dock("Compare")
    first.level = 3
    a, b = first.result.cumulative[3], second.result.cumulative[3]
    shown, centre = compare.overlay.layer, viewer.scene.camera.center
    drag(viewer, qtbot, (30, 39.5), (30, 60))
    assert (compare.overlay.amount, viewer.scene.camera.center) == (pytest.approx(60.5 / 80, abs=0.01), centre)
    np.testing.assert_allclose(
        np.delete(shown._data_view, [59, 60, 61], 1), np.hstack([a[:, :59], b[:, 62:]]), atol=1e-3
    )

    compare.mode.value = "difference"
    compare.flip_button.native.click()
    np.testing.assert_allclose(shown._data_view, b - a, atol=1e-3)
    compare.line_button.native.click()
    drag(viewer, qtbot, (20, 10), (20, 70))
    distances, values = compare.plot.listDataItems()[0].getData()
    start, end = compare.line.data[0]
    np.testing.assert_allclose([start, end], [(20, 10), (20, 70)], atol=0.5)
    np.testing.assert_allclose(values, map_coordinates(a, np.linspace(start, end, len(values)).T, order=1), atol=1e-2)
    assert distances[-1] == pytest.approx(60, abs=0.5)

    compare.reference.value = reference
    qtbot.waitUntil(lambda: not compare.scores.isHidden(), timeout=30_000)
    assert compare.scores.values[0][3][0] == pytest.approx(
        peak_signal_noise_ratio(CLEAN, a, data_range=np.ptp(CLEAN)), abs=1e-3
    )
    viewer.window.remove_dock_widget(compare)
    assert (list(viewer.layers), set(viewer.layers.selection), len(viewer.mouse_drag_callbacks)) == before


def test_comparing_slices_of_a_colour_volume_with_a_fixed_level(viewer, widget, dock, run, qtbot):
    volume = picture((6, 40, 44), 4).clip(0, 255).astype(np.uint8)
    viewer.add_image(volume, rgb=True)
    result, compare = run(widget, levels=3).result, dock("Compare")
    compare.levels[1].setValue(1)
    compare.mode.value = "blend"
    qtbot.wait(50)
    viewer.dims.set_point(1, 4)
    np.testing.assert_allclose(
        compare.overlay.layer._data_view, (volume[4, ..., :3] + result.cumulative[1, 4]) / 2, atol=1e-3
    )
    compare.mode.value = "checkerboard"
    assert np.all(compare.overlay.layer._data_view == volume[4, ..., :3], axis=-1).mean() == pytest.approx(
        0.5, abs=0.05
    )


def test_a_preview_follows_the_settings_and_lends_its_ladder(viewer, widget, qtbot):
    volume = picture((12, 40, 50))
    viewer.add_image(volume, scale=(1, 2, 2))

    def settled():
        qtbot.waitUntil(lambda: not (widget.preview.timer.isActive() or widget.running), timeout=60_000)
        return widget.registry.views[-1]

    widget.preview_mode.value = "current slice"
    np.testing.assert_allclose(settled().result.recompose(), volume[5:6], atol=1e-3)
    widget.preview_mode.value = "visible region"
    viewer.scene.camera.zoom *= 3
    assert settled().result.layout.shape < (9, 20, 50)
    widget.preview_mode.value = "rectangle"
    widget.preview.rectangle.add_rectangles([[(5, 10, 20), (5, 10, 40), (5, 30, 40), (5, 30, 20)]])
    widget.options_form.controls["ratio"].value = "4"
    view = settled()
    np.testing.assert_allclose(view.result.recompose(), volume[1:10, 10:31, 20:41], atol=1e-3)
    assert view.layers["cumulative", None].data_to_world((0, 0, 0, 0)) == (0, 1, 20, 40)
    widget.run_button.native.click()
    assert (settled().result.lambdas.tolist(), len(viewer.layers)) == (view.result.lambdas.tolist(), 4)
    assert settled().result.layout.shape == volume.shape


def test_settings_are_remembered_and_reset(viewer, dock, run):
    viewer.add_image(NOISY)
    widget = dock(ns.Flow.title)
    run(widget, levels=1, variant="filtered", tol="0.01")
    viewer.window.remove_dock_widget(widget.native)
    again = dock(ns.Flow.title)
    assert (again.settings().model, again.settings().options.tol, again.advanced.isHidden()) == (
        ns.Flow("filtered"),
        0.01,
        False,
    )
    again.reset()
    assert (again.settings().model, again.settings().options.levels) == (ns.Flow(), None)


def test_compare_follows_levels_mixes_and_new_data(viewer, widget, dock, run, qtbot):
    source = viewer.add_image(NOISY, name="a")
    view, compare, mixer = run(widget, levels=4), dock("Compare"), dock("Scale mixer")
    cumulative = view.layers["cumulative", None]
    compare.mode.value, compare.reference.value = "difference", source
    compare.images[0].value = cumulative
    for box, level in zip(compare.levels, (2, 1), strict=True):
        box.setValue(level)
    qtbot.wait(50)
    np.testing.assert_allclose(compare.overlay.layer._data_view, view.result.layers[2], atol=1e-3)

    mixer.sliders[3].setValue(0)
    qtbot.wait(50)
    assert [image.value.name for image in compare.images] == ["a bvl2 cumulative", "a bvl2 live mix"]
    mixer.sliders[0].setValue(0)
    qtbot.waitUntil(lambda: not compare.scores.isHidden(), timeout=30_000)
    assert compare.scores.values[1][0][0] < 10
    viewer.layers.remove("a bvl2 live mix")
    qtbot.wait(50)
    assert (cumulative.visible, mixer.sliders[0].value(), compare.images[0].value) == (True, 100, cumulative)

    compare.images[1].value = source
    qtbot.wait(50)
    source.data = np.zeros_like(NOISY)
    qtbot.wait(50)
    np.testing.assert_allclose(compare.overlay.layer._data_view, view.result.cumulative[2], atol=1e-3)
    source.data = np.zeros((30, 30))
    view.level = 0
    qtbot.wait(50)
    assert "one shape" in compare.status.text()


def test_scores_use_a_resolution_that_all_three_have(viewer, widget, dock, run, qtbot):
    pyramid = viewer.add_image([NOISY, NOISY[::2, ::2]], multiscale=True)
    widget.picker.resolution.value = 1
    result, compare = run(widget, levels=2).result, dock("Compare")
    compare.reference.value = pyramid
    qtbot.waitUntil(lambda: not compare.scores.isHidden(), timeout=30_000)
    expected = 20 * np.log10(np.ptp(NOISY[::2, ::2]) / rms(result.residual))
    assert compare.scores.values[1][1][0] == pytest.approx(expected, abs=1e-3)


def test_drawing_a_preview_keeps_the_slice(viewer, widget):
    viewer.add_image(picture((12, 20, 20)), scale=(4, 2.5, 2.5), translate=(-53, 0, 0))
    viewer.dims.set_current_step(0, 3)
    for mode in ("rectangle", "off"):
        widget.preview_mode.value = mode
        assert viewer.dims.point[0] == -41
