"""The BMO norm of an image, and where it is reached."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg
from magicgui import widgets
from qtpy.QtWidgets import QComboBox, QHBoxLayout

from ...core.options import BmoOptions
from ...core.report import cell_text
from ...run.oscillation import BmoNorm, Oscillation
from ..inputs.forms import ParameterForm
from ..inputs.picker import SourcePicker
from ..layers.registry import Registry
from ..layers.source import Source
from ..parts.controls import Rows, Scrolling, button, plain_label, stacked, tooltip
from ..parts.docking import AsATab, OnUndocked
from ..parts.drawing import SMALL_PLOT_HEIGHT, Panel, draw, new_plot, theme_colours
from ..parts.notifications import notify
from ..running.news import Topic
from ..running.worker import Reporter, Worker
from .bmo_marks import BEST_SQUARE, NEAR_SQUARES, Marks, Subject

_MOST_DRAWN = 150
_LARGEST_DEFAULT = 2**22


def _is_quick_to_search(source: Source) -> bool:
    return source.data.size <= _LARGEST_DEFAULT


class BmoWidget(widgets.Container):
    """Finds the most oscillating square of a layer, or of the level or frame under the sliders."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(labels=False)
        self.registry = Registry.of(napari_viewer)
        self.viewer = self.registry.viewer
        self.subject: Subject | None = None
        self.panels: dict[str, Panel] = {}
        #: The latest worker that was started to find each thing.
        self._workers: dict[Topic, Worker] = {}
        self._marks = Marks(self.viewer, self.registry.annotations)
        self._verdict = ""

        self.picker = SourcePicker(self.registry, _is_quick_to_search, results=True)
        rows = Rows()
        self.form = ParameterForm(BmoOptions, basic=rows, advanced=rows)
        self.percent = widgets.FloatSpinBox(
            value=10,
            min=0,
            max=100,
            step=1,
            tooltip=tooltip("Also show the squares of that side which come this near to the norm, and their union."),
        )
        self.percent.native.setKeyboardTracking(False)
        self.percent.changed.connect(self._find_near)
        rows.add("Within (%)", self.percent)
        self.run_button = button("Find", "Search the frame or level under the sliders.", self.run)
        self.cancel_button = button("Cancel", "Stop the search.", self.cancel)
        self.status = plain_label()
        self.quantity = QComboBox()
        self.quantity.setToolTip(tooltip("What to plot."))
        self.quantity.currentIndexChanged.connect(self._draw)
        self.plot = new_plot()
        self.canvas = pg.PlotWidget(plotItem=self.plot)
        self._arrange(rows)

        self.viewer.events.theme.connect(self._draw)
        OnUndocked(self.native, self.cancel)
        AsATab(self.viewer, self)
        self._list_panels()

    def _arrange(self, rows: Rows) -> None:
        self.canvas.setFixedHeight(SMALL_PLOT_HEIGHT)
        summary = plain_label("Finds the square in which the image oscillates most.")
        contents = stacked(summary, self.picker, rows, self.quantity, self.canvas, right_margin=4)
        buttons = QHBoxLayout()
        buttons.addWidget(self.run_button.native)
        buttons.addWidget(self.cancel_button.native)
        outer = self.native.layout()
        outer.addWidget(Scrolling(contents), stretch=1)
        outer.addLayout(buttons)
        outer.addWidget(self.status)

    @property
    def running(self) -> bool:
        return any(worker.running for worker in self._workers.values())

    def cancel(self) -> None:
        if self.running and self.subject is not None and self.subject.norm is None:
            self.status.setText("Cancelled.")
        for worker in self._workers.values():
            worker.cancel()

    def _start(self, goal: Topic, work: Callable[[Reporter], None]) -> None:
        """Start a worker, in place of any that has the same goal."""
        if goal in self._workers:
            self._workers[goal].cancel()
        reporter = Reporter()
        self._workers[goal] = Worker(reporter, lambda: work(reporter), self._on_news)

    def run(self) -> None:
        self.cancel()
        try:
            source, layout = self.picker.read()
            options = self.form.build(source, layout)
        except Exception as error:
            notify(error)
            return
        here = source.index_at(self.viewer.dims.point)
        first_pixel = np.array([index if axis in layout.batch_axes else 0 for axis, index in enumerate(here)])
        frame_index = tuple(here[axis] for axis in layout.batch_axes)
        subject = Subject(source, layout, first_pixel)
        self.subject = subject

        def work(reporter: Reporter) -> None:
            oscillation = Oscillation.of_frame(source.data, layout, frame_index, options, reporter)
            subject.oscillation = oscillation
            norm = oscillation.norm()
            reporter.tell(Topic.NORM, norm)
            reporter.tell(Topic.SIDES, oscillation.by_side(norm.side))

        self.panels = {}
        self._list_panels()
        self.status.setText("Searching…")
        self._start(Topic.NORM, work)

    def _find_near(self) -> None:
        if self.subject is None:
            return
        oscillation = self.subject.oscillation
        norm = self.subject.norm
        if oscillation is None or norm is None or not norm.side:
            return
        fraction = self.percent.value / 100

        def work(reporter: Reporter) -> None:
            near = oscillation.watched_by(reporter).near(norm, fraction, _MOST_DRAWN)
            reporter.tell(Topic.NEAR, near)

        self._start(Topic.NEAR, work)

    def _on_news(self, topic: Topic, value: Any) -> None:
        subject = self.subject
        assert subject is not None
        if topic is Topic.NORM:
            subject.norm = value
            self._show_norm(subject, value)
        elif topic is Topic.SIDES:
            self._show_sides(value)
        elif topic is Topic.NEAR:
            self._show_near(subject, value)
        elif topic is Topic.FAILED:
            self.status.setText(str(value))

    def _show_norm(self, subject: Subject, norm: BmoNorm) -> None:
        self._marks.clear_outlines()
        if norm.mask is not None:
            self._verdict = f"BMO norm {cell_text(norm.value)}, on a set of {np.count_nonzero(norm.mask)} pixels."
            self._marks.show_mask(subject, "open set", norm.mask)
        else:
            self._verdict = f"BMO norm {cell_text(norm.value)}, at {norm.corner} with side {norm.side}."
            self._marks.outline(subject, BEST_SQUARE, subject.boxes([norm.corner], norm.value))
            self._find_near()
        if len(norm.history) > 1:
            iterations = list(range(len(norm.history)))
            curves = {"oscillation": norm.history}
            self.panels["Energy by iteration"] = Panel(title="", x=iterations, curves=curves, x_label="iteration")
        self._list_panels()
        self.status.setText(self._verdict)

    def _show_sides(self, by_side: dict[int, float]) -> None:
        curves = {"oscillation": list(by_side.values())}
        self.panels["Norm by side"] = Panel(title="", x=list(by_side), curves=curves, x_label="side (px)")
        self._list_panels()

    def _show_near(self, subject: Subject, near: Any) -> None:
        corners, values, count, union = near
        self._marks.outline(subject, NEAR_SQUARES, subject.boxes(corners, values))
        self._marks.show_mask(subject, "union", union)
        self._marks.bring_to_top(BEST_SQUARE)
        found = f"{count} within {self.percent.value:g} %"
        if count > len(values):
            found += f"; the best {len(values)} are drawn"
        self.status.setText(f"{self._verdict}\n{found}.")

    def _list_panels(self) -> None:
        self.quantity.clear()
        self.quantity.addItems(list(self.panels))
        has_panels = bool(self.panels)
        self.quantity.setVisible(has_panels)
        self.canvas.setVisible(has_panels)

    def _draw(self, *_: Any) -> None:
        panel = self.panels.get(self.quantity.currentText())
        if panel is not None:
            colours = theme_colours(self.viewer)
            self.canvas.setBackground(colours.background)
            draw(self.plot, panel, colours.text)
