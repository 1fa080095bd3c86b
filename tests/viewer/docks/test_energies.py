"""The Energies dock."""

import csv

import numpy as np
import pytest
from PIL import Image
from qtpy.QtCore import QPointF, Qt
from truth import picture


@pytest.fixture
def energies(viewer, widget, run, dock, qtbot):
    viewer.add_image(picture((40, 40)), scale=(0.5, 0.5), units=("um", "um"))
    widget.show_energies()
    run(widget, levels=5)
    qtbot.wait(100)
    return dock("Energies")


def test_clicks_move_the_slider_and_the_slider_moves_the_marks(viewer, energies, qtbot):
    cell = energies.table.visualItemRect(energies.table.item(3, 0)).center()
    qtbot.mouseClick(energies.table.viewport(), Qt.MouseButton.LeftButton, pos=cell)
    assert viewer.dims.current_step[0] == 3
    box = energies.plot.getViewBox()
    spot = energies.canvas.mapFromScene(box.mapViewToScene(QPointF(1.1, np.mean(box.viewRange()[1]))))
    qtbot.mouseClick(energies.canvas.viewport(), Qt.MouseButton.LeftButton, pos=spot)
    assert viewer.dims.current_step[0] == 1
    viewer.dims.set_current_step(0, 2)
    assert (energies.table.currentRow(), energies.marker.value()) == (2, 2)


def test_each_plot_shows_the_reports(energies):
    reports = energies.view.result.reports
    for title, values in [
        ("Energy terms", [report.terms["tv"] for report in reports]),
        ("Accuracy", [report.gap for report in reports]),
        ("Feature size", [report.feature_size for report in reports]),
    ]:
        energies.quantity.setCurrentText(title)
        np.testing.assert_allclose(energies.plot.listDataItems()[0].yData, values)
    energies.quantity.setCurrentText("Energy by iteration")
    assert energies.plot.listDataItems()[0].yData[-1] == pytest.approx(reports[-1].energy)


def test_exports(energies, tmp_path):
    energies.export_csv(tmp_path / "é.csv")
    rows = list(csv.DictReader((tmp_path / "é.csv").read_text("ascii").splitlines()))
    assert [float(row["feature size (um)"]) for row in rows] == [r.feature_size for r in energies.view.result.reports]
    energies.export_png(tmp_path / "plots.png")
    assert len(Image.open(tmp_path / "plots.png").getcolors(10**6)) > 20
    with pytest.raises(OSError, match="folder"):
        energies.export_png(tmp_path / "missing" / "plots.png")


def test_the_dock_empties_with_the_layer_list(viewer, energies):
    viewer.layers.clear()
    assert (energies.view, energies.table.rowCount()) == (None, 0)


def test_it_fills_its_dock_however_often_it_is_opened(viewer, dock, qtbot):
    for _ in range(3):
        energies = dock("Energies")
        qtbot.wait(50)
        assert energies.splitter.height() > 0.75 * energies.height()
        viewer.window.remove_dock_widget(energies)
