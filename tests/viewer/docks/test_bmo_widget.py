"""Squares as Shapes: of the BMO widget, and of (BV, F)."""

import numpy as np
import pytest
from truth import ball, picture

import napari_strata as ns


@pytest.fixture
def find(dock, qtbot):
    widget = dock("Most oscillating square (BMO norm)")

    def find(layer, method="exact"):
        widget.picker.image.value = layer
        widget.form.controls["method"].value = method
        widget.run_button.native.click()
        qtbot.waitUntil(lambda: not widget.running, timeout=60_000)
        return widget

    return find


def test_the_square_lies_on_its_pixels_under_an_affine(viewer, find, qtbot):
    image = picture((200, 220), noise=30)
    source = viewer.add_image(image, name="a", scale=(2, 0.5), affine=[[0.6, -0.8, 7], [0.8, 0.6, -3], [0, 0, 1]])
    widget = find(source)
    norm = ns.bmo_norm(image)
    square = viewer.layers["a BMO square"]
    corners = [source.world_to_data(square.data_to_world(corner)) for corner in square.data[0]]
    np.testing.assert_allclose(np.min(corners, axis=0), np.add(norm.corner, -0.5), atol=1e-4)
    np.testing.assert_allclose(np.ptp(corners, axis=0), norm.side, atol=1e-4)
    assert square.features.iloc[0].to_dict() == pytest.approx({"value": norm.value, "side": norm.side})
    assert max(widget.panels["Norm by side"].curves["oscillation"]) == pytest.approx(norm.value)

    widget.percent.value = 80
    qtbot.waitUntil(lambda: not widget.running, timeout=60_000)
    assert "the best 150 are drawn" in widget.status.text()
    assert viewer.layers["a BMO union"].data.mean() > 0.5


def test_a_cube_shows_on_each_slice_and_an_open_set_replaces_it(viewer, find):
    volume = np.indices((12, 14, 16)).sum(axis=0)
    source = viewer.add_image(volume, name="a")
    find(source)
    assert [corners[0, 0] for corners in viewer.layers["a BMO square"].data] == list(range(12))
    source.data = ball((12, 14, 16), 4)
    assert "Energy by iteration" in find(source, "open-set").panels
    np.testing.assert_array_equal(viewer.layers["a BMO open set"].data, ns.bmo_norm(source.data, "open-set").mask)
    assert viewer.layers["a BMO square"].data == []


def test_one_level_of_a_result_and_the_squares_of_bvf(viewer, dock, run, find):
    viewer.add_image(picture((24, 28)) + 20 * np.sin(1.7 * np.arange(28)), name="a")
    energies = dock("Energies")
    view = run(dock(ns.BVF.title), levels=3, lambda0=0.02)
    squares = viewer.layers["a bvf squares"]
    expected = [(report.level, *square.corner) for report in view.result.reports for square in report.squares]
    np.testing.assert_allclose([corners[0] + (0, 0.5, 0.5) for corners in squares.data], expected)
    assert len(expected) == 6
    view.add("summed texture")
    np.testing.assert_allclose(viewer.layers["a bvf summed texture"].data, view.result.texture.cumsum(0), atol=1e-4)
    energies.quantity.setCurrentText("Norms of the parts")
    assert len(energies.plot.listDataItems()) == 3

    view.add("texture")
    view.level = 1
    assert find(viewer.layers["a bvf texture"]).subject.norm.value == pytest.approx(
        ns.bmo_norm(view.result.texture[1]).value
    )
    assert viewer.layers["a bvf texture BMO square"].data[0][0, 0] == 1


def test_a_search_on_a_result_keeps_that_as_its_image(viewer, dock, run, find, qtbot):
    viewer.add_image(picture((30, 30)))
    viewer.add_image(picture((40, 40)))
    (layer,) = run(dock("Scale layers (BV, L²)"), levels="3").layers.values()
    widget = find(layer)
    qtbot.wait(100)
    assert (widget.picker.image.value, viewer.dims.ndim) == (layer, 3)
