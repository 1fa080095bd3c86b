"""Each model's widget, and what is particular to some."""

import numpy as np
import pytest
from qtpy.QtWidgets import QLabel
from truth import picture

import napari_strata as ns
from napari_strata.models import MODELS


def test_every_widget_gives_the_result_of_the_api(viewer, dock, run, notices):
    image = picture((40, 44), 3).clip(0, 255).astype(np.uint8)
    viewer.add_image(image, rgb=True)
    table = dock("Energies").table
    for model in MODELS.values():
        widget = dock(model.title)
        result = run(widget, levels=2).result
        np.testing.assert_allclose(result.layers, ns.decompose(image, model(), levels=2, channel_axis=-1).layers)
        columns = {table.horizontalHeaderItem(column).text() for column in range(table.columnCount())}
        assert {*result.reports[0].terms, result.reports[0].accuracy[0]} <= columns
        viewer.window.remove_dock_widget(widget.native)
        del viewer.layers[1:]
    assert notices == []


def test_blur_widths_are_lengths_and_a_psf_is_resampled(viewer, dock, run, notices):
    viewer.add_image(picture((5, 14, 16)), scale=(0.5, 0.1, 0.1), units=("um",) * 3)
    widget = dock(ns.Deblur.title)
    assert "Blur width σ (µm)" in [label.text() for label in widget.native.findChildren(QLabel)]
    assert run(widget, levels=1, sigma="0,4 0.2; 0.1").result.model.sigma == pytest.approx((0.8, 2, 1))
    assert run(widget, sigma="0.2").result.model.sigma == pytest.approx((0.4, 2, 2))

    bead = viewer.add_image(np.ones((15, 9, 9)), scale=(500, 100 / 3, 100 / 3), units=("nm",) * 3)
    widget.picker.image.value = viewer.layers[0]
    np.testing.assert_allclose(run(widget, sigma="", psf=bead).result.model.psf, np.full((15, 3, 3), 9))
    bead.data = np.zeros((3, 3, 3))
    run(widget)
    assert ["Measured PSF is empty" in notice for notice in notices] == [True]


def test_mumford_shah_shows_its_edges(viewer, dock, run):
    viewer.add_image(picture((30, 30)), name="a")
    result = run(dock(ns.MumfordShah.title), levels=2).result
    np.testing.assert_array_equal(viewer.layers["a mumford-shah edges"].data, result.edges)


@pytest.mark.parametrize("shape", [(96, 128), (40, 96, 128)])
def test_adaptive_boxes_follow_the_sliders(viewer, dock, run, shape):
    image = np.zeros(shape)
    image[..., 10:40, 70:100] = picture((30, 30))
    viewer.add_image(image, name="a")
    view = run(dock(ns.AdaptiveBVL2.title), levels=8)
    view.add("depth")
    for level in (0, 7):
        view.level = level
        here = viewer.dims.current_step[:-2]
        shown = [corners for corners in viewer.layers["a adaptive boxes"].data if tuple(corners[0, :-2]) == here]
        area = sum(np.ptp(corners[:, -2:], axis=0).prod() for corners in shown)
        assert area == np.count_nonzero(viewer.layers["a adaptive depth"].data[here] > level) > 0
    assert area < 96 * 128
