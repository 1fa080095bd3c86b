"""The Energies dock: what each level holds, and how far it can be trusted."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyqtgraph as pg
from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QResizeEvent
from qtpy.QtWidgets import QComboBox, QHBoxLayout, QPushButton, QSizePolicy, QSplitter, QVBoxLayout
from superqt.utils import qthrottled

from ...results.decomposition import noises_of
from ...results.tables import report_table, write_csv
from ..parts.controls import narrow, tooltip
from ..parts.dialogs import ask_path
from ..parts.drawing import Panel, draw, new_plot, picture_of, theme_colours
from ..parts.notifications import notify
from ..parts.plots import level_panels, noise_panels, share_panel
from .level_table import LevelTable
from .more_layers import MoreLayers
from .result_dock import ResultDock

_ITERATIONS = "Energy by iteration"
_NOISE_OF_A_JOB = "Noise found by the job"
_SUGGESTED_COLOUR = "#35b08a"
_REDRAW_MS = 100
_WIDEST_UPRIGHT = 560  # in a wider dock the table is beside the plot, not under it
_PLOT_AND_TABLE_SHARES = [6500, 3500]


class EnergiesDock(ResultDock):
    """A plot and a table over the levels, both tied to the level slider."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.quantity = QComboBox()
        self.quantity.setToolTip(tooltip("What to plot. Click the plot or the table to go to a level."))
        narrow(self.quantity)
        self.plot = new_plot()
        self.canvas = pg.PlotWidget(plotItem=self.plot)
        self.canvas.setMinimumSize(260, 220)
        self.marker = pg.InfiniteLine(angle=90)
        self.plot.addItem(self.marker, ignoreBounds=True)
        self.suggestion = pg.InfiniteLine(
            angle=90, pen=_SUGGESTED_COLOUR, label="denoised", labelOpts={"color": _SUGGESTED_COLOUR, "position": 0.95}
        )
        self.suggestion.setZValue(1)  # over the bars
        self.plot.addItem(self.suggestion, ignoreBounds=True)
        self._is_over_levels = True
        self.table = LevelTable()
        self._exports = [
            self._export_button("CSV", "Save the table.", self.export_csv),
            self._export_button("PNG", "Save all plots as one picture.", self.export_png),
        ]
        self._arrange()

        self.quantity.currentIndexChanged.connect(self._draw)
        self.plot.scene().sigMouseClicked.connect(self._on_plot_click)
        self.table.currentCellChanged.connect(self._go_to)
        self.registry.level_moved.connect(self._mark_level)
        self.registry.traced.connect(self._on_trace)
        self.registry.noise_noted.connect(self.refresh)
        self.viewer.events.theme.connect(self._draw)
        self._draw_soon = qthrottled(self._draw, timeout=_REDRAW_MS, parent=self)
        self.start_following()

    def _arrange(self) -> None:
        bar = QHBoxLayout()
        for button in (MoreLayers(lambda: self.view), *self._exports):
            bar.addWidget(button)
        self.splitter = QSplitter()
        # Else napari pads the dock, by more with each one that it opens.
        self.splitter.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.splitter.addWidget(self.canvas)
        self.splitter.addWidget(self.table)
        self.splitter.setSizes(_PLOT_AND_TABLE_SHARES)
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 2, 4, 2)
        column.setSpacing(2)
        column.addWidget(self.results)
        column.addWidget(self.quantity)
        column.addWidget(self.splitter, stretch=1)
        column.addLayout(bar)

    def sizeHint(self) -> QSize:
        return QSize(320, 520)

    def resizeEvent(self, event: QResizeEvent) -> None:
        is_wide = self.width() > _WIDEST_UPRIGHT
        self.splitter.setOrientation(Qt.Orientation.Horizontal if is_wide else Qt.Orientation.Vertical)
        super().resizeEvent(event)

    def _export_button(self, kind: str, help: str, write: Callable[[Path], None]) -> QPushButton:
        def export() -> None:
            if self.view is None:
                return
            path = ask_path(self, help, f"{self.view.name} energies", suffix=f".{kind.lower()}")
            if path is None:
                return
            try:
                write(path)
            except OSError as error:
                notify(error)

        button = QPushButton(kind)
        button.setToolTip(tooltip(help))
        button.clicked.connect(export)
        return button

    def export_csv(self, path: Path) -> None:
        if self.view is not None:
            write_csv(path, self.view.result.reports, self.view.unit)

    def export_png(self, path: Path) -> None:
        if self.view is None:
            return
        saved = picture_of(self._panels()).save(str(path), "PNG")
        if not saved:
            raise OSError(f"Could not write {path}: check that its folder exists and is writable.")

    def refresh(self, *_: Any) -> None:
        rows = [] if self.view is None else report_table(self.view.result.reports, self.view.unit)
        self.table.fill(rows)
        self.table.setVisible(bool(rows))
        self.results.setVisible(bool(rows))
        for button in self._exports:
            button.setEnabled(bool(rows))
        self._list_quantities()
        self._draw()

    def _list_quantities(self) -> None:
        titles = [panel.title for panel in self._panels()]
        titles.append(_ITERATIONS)
        listed = [self.quantity.itemText(row) for row in range(self.quantity.count())]
        if titles == listed:
            return
        chosen = self.quantity.currentText()
        had_a_choice = len(listed) > 1
        if not had_a_choice or chosen not in titles:
            chosen = titles[0]
        self.quantity.clear()
        self.quantity.addItems(titles)
        self.quantity.setCurrentText(chosen)

    def _panels(self) -> list[Panel]:
        panels = []
        if self.view is not None:
            panels.append(share_panel(self.view.result, self.view.shares, self.view.unit))
            panels += level_panels(self.view.result, self.view.unit)
            if self.view.suggested is not None:
                panels += noise_panels(noises_of(self.view.result), "Noise")
        return panels + noise_panels(self.registry.noises_of_a_job, _NOISE_OF_A_JOB)

    def show_noise_of_the_job(self) -> None:
        self.quantity.setCurrentIndex(max(self.quantity.findText(_NOISE_OF_A_JOB, Qt.MatchFlag.MatchStartsWith), 0))

    def _chosen_panel(self) -> Panel:
        title = self.quantity.currentText()
        if title == _ITERATIONS:
            return self._trace_panel()
        for panel in self._panels():
            if panel.title == title:
                return panel
        return Panel(title, x=[], curves={})

    def _trace_panel(self) -> Panel:
        """Return the plot of the level that is being solved, or was last."""
        trace = self.registry.trace
        curves = {"energy": [point.energy for point in trace]}
        if self.registry.trace_is_proven:
            curves["lower bound"] = [point.energy * (1 - point.gap) for point in trace]
        iterations = [point.iterations for point in trace]
        return Panel(_ITERATIONS, iterations, curves, x_label="iteration")

    def _on_trace(self) -> None:
        if self.quantity.currentText() == _ITERATIONS:
            self._draw_soon()

    def _draw(self, *_: Any) -> None:
        panel = self._chosen_panel()
        self._is_over_levels = panel.is_over_levels
        colours = theme_colours(self.viewer)
        self.canvas.setBackground(colours.background)
        self.marker.setPen(pg.mkPen(colours.text, style=Qt.PenStyle.DashLine))
        self.plot.setLogMode(y=not panel.bar_names)
        draw(self.plot, panel, colours.text)
        self._mark_level()

    def _mark_level(self) -> None:
        view = self.view
        if view is None:
            self.marker.setVisible(False)
            self.suggestion.setVisible(False)
            return
        self.marker.setVisible(self._is_over_levels)
        self.suggestion.setVisible(self.marker.isVisible() and view.suggested is not None)
        self.suggestion.setValue(0 if view.suggested is None else view.suggested)
        self.marker.setValue(view.level)
        self.table.mark(view.level)

    def _on_plot_click(self, event: Any) -> None:
        if self.marker.isVisible():
            point = self.plot.getViewBox().mapSceneToView(event.scenePos())
            self._go_to(round(point.x()))

    def _go_to(self, level: int, *_: Any) -> None:
        if self.view is not None:
            self.view.level = min(max(level, 0), self.view.last_level)
