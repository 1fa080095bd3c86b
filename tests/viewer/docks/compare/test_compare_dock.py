"""Comparing two images: the overlay, its profiles and its scores."""

import numpy as np
import pytest
from qtpy.QtCore import QEvent, QPoint, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtWidgets import QApplication
from scipy.ndimage import map_coordinates
from skimage.metrics import peak_signal_noise_ratio
from truth import picture, rms

import napari_strata as ns
from napari_strata.viewer.parts.compat import camera_of

CLEAN = picture((64, 80), noise=0)
NOISY = picture((64, 80), noise=12)


def drag(viewer, qtbot, start, end):
    """Press, move and release the mouse between two points of the world."""
    canvas = viewer.window._qt_viewer.canvas.native
    camera = camera_of(viewer)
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


def test_comparing_two_methods(viewer, widget, dock, run, qtbot):
    reference = viewer.add_image(CLEAN)
    widget.picker.image.value = viewer.add_image(NOISY)
    first = run(widget, levels=6)
    other = dock(ns.Diffusion.title)
    other.picker.image.value = viewer.layers["NOISY"]
    second = run(other, levels=6)
    before = list(viewer.layers), set(viewer.layers.selection), len(viewer.mouse_drag_callbacks)
    compare = dock("Compare")
    first.level = 3
    a = first.result.cumulative[3]
    b = second.result.cumulative[3]
    shown = compare.overlay.layer
    centre = camera_of(viewer).center
    drag(viewer, qtbot, (30, 39.5), (30, 60))
    assert (compare.overlay.amount, camera_of(viewer).center) == (pytest.approx(60.5 / 80, abs=0.01), centre)
    np.testing.assert_allclose(np.delete(shown._data_view, 60, 1), np.hstack([a[:, :60], b[:, 61:]]), atol=1e-3)

    compare.mode.value = "difference"
    compare.flip_button.native.click()
    np.testing.assert_allclose(shown._data_view, b - a, atol=1e-3)
    compare.line_button.native.click()
    drag(viewer, qtbot, (20, 10), (20, 70))
    distances, values = compare.profile.plot.listDataItems()[0].getData()
    start, end = compare.profile.line.data[0]
    np.testing.assert_allclose([start, end], [(20, 10), (20, 70)], atol=0.5)
    np.testing.assert_allclose(values, map_coordinates(a, np.linspace(start, end, len(values)).T, order=1), atol=1e-2)
    assert distances[-1] == pytest.approx(60, abs=0.5)

    compare.choice.reference.value = reference
    qtbot.waitUntil(lambda: not compare.scores.isHidden(), timeout=30_000)
    assert compare.scores.values[0][3][0] == pytest.approx(
        peak_signal_noise_ratio(CLEAN, a, data_range=np.ptp(CLEAN)), abs=1e-3
    )
    viewer.window.remove_dock_widget(compare)
    assert (list(viewer.layers), set(viewer.layers.selection), len(viewer.mouse_drag_callbacks)) == before


def test_comparing_slices_of_a_colour_volume_with_a_fixed_level(viewer, widget, dock, run, qtbot):
    volume = picture((6, 40, 44), 4).clip(0, 255).astype(np.uint8)
    viewer.add_image(volume, rgb=True)
    result = run(widget, levels=3).result
    compare = dock("Compare")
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


def test_compare_follows_levels_mixes_and_new_data(viewer, widget, dock, run, qtbot):
    source = viewer.add_image(NOISY, name="a")
    view = run(widget, levels=4)
    compare = dock("Compare")
    mixer = dock("Scale mixer")
    cumulative = view.layers["cumulative", None]
    compare.mode.value = "difference"
    compare.choice.reference.value = source
    compare.choice.images[0].value = cumulative
    for box, level in zip(compare.levels, (2, 1), strict=True):
        box.setValue(level)
    qtbot.wait(50)
    np.testing.assert_allclose(compare.overlay.layer._data_view, view.result.layers[2], atol=1e-3)

    mixer.sliders[3].setValue(0)
    qtbot.wait(50)
    assert [image.value.name for image in compare.choice.images] == ["a bvl2 cumulative", "a bvl2 live mix"]
    mixer.sliders[0].setValue(0)
    qtbot.waitUntil(lambda: not compare.scores.isHidden(), timeout=30_000)
    assert compare.scores.values[1][0][0] < 10
    viewer.layers.remove("a bvl2 live mix")
    qtbot.wait(50)
    assert (cumulative.visible, mixer.sliders[0].value(), compare.choice.images[0].value) == (True, 100, cumulative)

    compare.choice.images[1].value = source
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
    result = run(widget, levels=2).result
    compare = dock("Compare")
    compare.choice.reference.value = pyramid
    qtbot.waitUntil(lambda: not compare.scores.isHidden(), timeout=30_000)
    expected = 20 * np.log10(np.ptp(NOISY[::2, ::2]) / rms(result.residual))
    assert compare.scores.values[1][1][0] == pytest.approx(expected, abs=1e-3)


def test_each_side_has_its_own_contrast_and_all_its_colours(viewer, dock, qtbot):
    stack = np.stack([NOISY, CLEAN[::-1]])
    look = {"channel_axis": 0, "colormap": ["red", "green"]}
    viewer.add_image(stack, name=["a raw", "b raw"], contrast_limits=[(0, 200)] * 2, **look)
    viewer.add_image(stack / 100, name=["a dim", "b dim"], contrast_limits=[(0, 2)] * 2, **look)
    compare = dock("Compare")
    compare.wipe(viewer.layers[:2], viewer.layers[2:4])
    expected = np.dstack([*np.clip(stack / 200, 0, 1), 0 * NOISY])
    np.testing.assert_allclose(compare.overlay.layer._data_view, expected, atol=0.005)
    assert compare.divider.names() == ["raw", "dim"]


def test_the_line_starts_in_view_and_follows_the_camera(viewer, dock, qtbot):
    for image in (NOISY, CLEAN):
        viewer.add_image(image, scale=(2, 2))
    camera = camera_of(viewer)
    camera.zoom, camera.center = 60, (0, 30, 20)
    compare = dock("Compare")
    camera.zoom, camera.center = 60, (0, 30, 20)
    compare.wipe(viewer.layers[:1], viewer.layers[1:2])
    qtbot.wait(50)
    top, _ = compare.divider.ends()
    assert top.x() == pytest.approx(compare.divider.width() / 2, abs=10)
    camera.center = (0, 30, 21)
    assert compare.divider.ends()[0].x() == pytest.approx(top.x() - camera.zoom)
