"""The Energies dock: what each level holds, and how far it can be trusted."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyqtgraph as pg
from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QColor, QResizeEvent
from qtpy.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QHBoxLayout,
    QPushButton,
    QSplitter,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
)
from superqt.utils import qthrottled

from ...core.report import cell_text
from ...results.tables import report_table, write_csv
from ..parts import plots
from ..parts.controls import narrow, tooltip
from ..parts.docking import ask_path, theme_colours
from ..running.worker import notify
from .result_dock import ResultDock

_ITERATIONS = "Energy by iteration"
_SUGGESTED = "#35b08a"


class EnergiesDock(ResultDock):
    """A plot and a table over the levels, both tied to the level slider."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.quantity = QComboBox()
        self.quantity.setToolTip(tooltip("What to plot. Click the plot or the table to go to a level."))
        narrow(self.quantity)
        self.plot = plots.new_plot()
        self.canvas = pg.PlotWidget(plotItem=self.plot)
        self.canvas.setMinimumSize(200, 110)
        self.marker = pg.InfiniteLine(angle=90)
        self.plot.addItem(self.marker, ignoreBounds=True)
        self.suggestion = pg.InfiniteLine(
            angle=90, pen=_SUGGESTED, label="denoised", labelOpts={"color": _SUGGESTED, "position": 0.12}
        )
        self.plot.addItem(self.suggestion, ignoreBounds=True)
        self.table = _new_table()
        self._exports = [self._export_button("CSV", "Save the table.", self.export_csv)]
        self._exports += [self._export_button("PNG", "Save all plots as one picture.", self.export_png)]
        self._arrange()

        self.quantity.currentIndexChanged.connect(self._draw)
        self.plot.scene().sigMouseClicked.connect(self._on_plot_click)
        self.table.currentCellChanged.connect(self._go_to)
        self.registry.level_moved.connect(self._mark_level)
        self.registry.traced.connect(self._on_trace)
        self.viewer.events.theme.connect(self._draw)
        self._draw_soon = qthrottled(self._draw, timeout=100, parent=self)
        self.start_following()

    def _arrange(self) -> None:
        bar = QHBoxLayout()
        for control, stretch in ((self.results, 2), (self.quantity, 2), *((button, 0) for button in self._exports)):
            bar.addWidget(control, stretch)
        self.splitter = QSplitter()
        self.splitter.addWidget(self.canvas)
        self.splitter.addWidget(self.table)
        self.splitter.setSizes([4000, 6000])
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 2, 4, 2)
        column.setSpacing(2)
        column.addLayout(bar)
        column.addWidget(self.splitter, 1)

    def sizeHint(self) -> QSize:
        return QSize(320, 220)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.splitter.setOrientation(Qt.Orientation.Horizontal if self.width() > 560 else Qt.Orientation.Vertical)
        super().resizeEvent(event)

    def _export_button(self, kind: str, help: str, write: Callable[[Path], None]) -> QPushButton:
        def export() -> None:
            if self.view and (path := ask_path(self, help, f"{self.view.name} energies", f".{kind.lower()}")):
                try:
                    write(path)
                except OSError as error:
                    notify(error)

        button = QPushButton(kind)
        button.setToolTip(tooltip(help))
        button.clicked.connect(export)
        return button

    def export_csv(self, path: Path) -> None:
        if self.view:
            write_csv(path, self.view.result.reports, self.view.unit)

    def export_png(self, path: Path) -> None:
        if self.view and not plots.picture_of(self._panels()).save(str(path), "PNG"):
            raise OSError(f"Could not write {path}: check that its folder exists and is writable.")

    def refresh(self, *_: Any) -> None:
        rows = report_table(self.view.result.reports, self.view.unit) if self.view else []
        self.table.blockSignals(True)
        self.table.setRowCount(len(rows))
        self.table.setColumnCount(len(rows[0]) if rows else 0)
        self.table.setHorizontalHeaderLabels(list(rows[0]) if rows else [])
        for number, row in enumerate(rows):
            for column, value in enumerate(row.values()):
                item = QTableWidgetItem(cell_text(value))
                item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                if not row["converged"]:
                    item.setForeground(QColor("#e5533d"))
                self.table.setItem(number, column, item)
        self.table.resizeColumnsToContents()
        self.table.blockSignals(False)
        for button in self._exports:
            button.setEnabled(bool(rows))
        self._list_quantities()
        self._draw()

    def _list_quantities(self) -> None:
        titles, chosen = [*(panel.title for panel in self._panels()), _ITERATIONS], self.quantity.currentText()
        if titles != [self.quantity.itemText(row) for row in range(self.quantity.count())]:
            kept = chosen in titles and self.quantity.count() > 1
            self.quantity.clear()
            self.quantity.addItems(titles)
            self.quantity.setCurrentText(chosen if kept else titles[0])

    def _panels(self) -> list[plots.Panel]:
        return plots.level_panels(self.view.result, self.view.unit) if self.view else []

    def _on_trace(self) -> None:
        if self.quantity.currentText() == _ITERATIONS:
            self._draw_soon()

    def _draw(self, *_: Any) -> None:
        title, trace = self.quantity.currentText(), self.registry.trace
        panel = next((panel for panel in self._panels() if panel.title == title), plots.Panel(title, [], {}))
        if title == _ITERATIONS:
            curves = {"energy": [e for _, e, _ in trace], "lower bound": [e * (1 - gap) for _, e, gap in trace]}
            if not self.registry.trace_is_proven:
                del curves["lower bound"]
            panel = plots.Panel(title, [count for count, _, _ in trace], dict(curves), "iteration")
        background, text = theme_colours(self.viewer)
        self.canvas.setBackground(background)
        self.marker.setPen(pg.mkPen(text, style=Qt.PenStyle.DashLine))
        plots.draw(self.plot, panel, text)
        self._mark_level()

    def _mark_level(self) -> None:
        self.marker.setVisible(self.view is not None and self.quantity.currentText() != _ITERATIONS)
        self.suggestion.setVisible(
            self.marker.isVisible() and self.view is not None and self.view.suggested is not None
        )
        if self.view:
            self.suggestion.setValue(self.view.suggested or 0)
            self.marker.setValue(self.view.level)
            self.table.blockSignals(True)
            self.table.selectRow(self.view.level)
            self.table.blockSignals(False)

    def _on_plot_click(self, event: Any) -> None:
        if self.marker.isVisible():
            self._go_to(round(self.plot.getViewBox().mapSceneToView(event.scenePos()).x()))

    def _go_to(self, level: int, *_: Any) -> None:
        if self.view:
            self.view.level = min(max(level, 0), len(self.view.result.reports) - 1)


def _new_table() -> QTableWidget:
    table = QTableWidget()
    table.setToolTip(
        tooltip(
            "gap: the energy is proven to lie within this fraction of its minimum. identity error: by how "
            "much the layers' energies miss adding up to the image's."
        )
    )
    table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
    table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
    table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
    table.verticalHeader().hide()
    table.verticalHeader().setMinimumSectionSize(16)
    table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 4)
    table.setMinimumHeight(60)
    return table
