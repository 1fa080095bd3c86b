"""The BMO norm of an image, and where it is reached."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from magicgui import widgets
from qtpy.QtWidgets import QComboBox, QHBoxLayout

from ...core.layout import Layout
from ...core.options import BmoOptions
from ...core.report import cell_text
from ...results.outlines import Boxes, cubes_at
from ...run.oscillation import BmoNorm, Oscillation
from ..inputs.forms import ParameterForm
from ..inputs.picker import SourcePicker
from ..layers.registry import Registry
from ..layers.shapes import Outlines, line_width, on_layer_axes
from ..layers.source import Source
from ..parts import plots
from ..parts.controls import Rows, Scrolling, button, plain_label, stacked, tooltip
from ..parts.docking import OnUndocked, theme_colours
from ..running.worker import Reporter, Worker, notify

_MOST_DRAWN = 150
_LARGEST_DEFAULT = 2**22


@dataclass
class _Subject:
    """The frame under the sliders when Find was pressed."""

    source: Source
    layout: Layout
    origin: np.ndarray
    oscillation: Oscillation | None = None
    norm: BmoNorm | None = None

    def boxes(self, corners: Any, values: Any) -> Boxes:
        assert self.norm is not None
        assert self.norm.side is not None
        low = np.tile(self.origin, (len(corners), 1))
        low[:, self.layout.spatial_axes] = corners
        return on_layer_axes(cubes_at(low, self.norm.side, self.layout, value=values), self.source)


class BmoWidget(widgets.Container):
    """Finds the most oscillating square of a layer, or of the level or frame under the sliders."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(labels=False)
        self.registry = Registry.of(napari_viewer)
        self.viewer = self.registry.viewer
        self.picker = SourcePicker(self.registry, lambda source: source.data.size <= _LARGEST_DEFAULT, results=True)
        rows = Rows()
        self.form = ParameterForm(BmoOptions, rows, rows)
        self.percent = widgets.FloatSpinBox(
            value=10, min=0, max=100, step=1,
            tooltip=tooltip("Also show the squares of that side which come this near to the norm, and their union."),
        )  # fmt: skip
        self.percent.native.setKeyboardTracking(False)
        self.percent.changed.connect(self._find_near)
        rows.add("Within (%)", self.percent)
        self.run_button = button("Find", "Search the frame or level under the sliders.", self.run)
        self.cancel_button = button("Cancel", "Stop the search.", self.cancel)
        self.status, self.quantity, self.plot = plain_label(), QComboBox(), plots.new_plot()
        self.quantity.setToolTip(tooltip("What to plot."))
        self.quantity.currentIndexChanged.connect(self._draw)
        self.canvas = pg.PlotWidget(plotItem=self.plot)
        self.canvas.setFixedHeight(170)
        self.subject: _Subject | None = None
        self.panels: dict[str, plots.Panel] = {}
        self._workers: dict[str, Worker] = {}
        self._outlines: dict[str, Outlines] = {}
        self._mask: Any = None
        summary = plain_label("Finds the square in which the image oscillates most.")
        buttons, outer = QHBoxLayout(), self.native.layout()
        for control in (self.run_button, self.cancel_button):
            buttons.addWidget(control.native)
        outer.addWidget(Scrolling(stacked(summary, self.picker, rows, self.quantity, self.canvas, margin=4)), 1)
        outer.addLayout(buttons)
        outer.addWidget(self.status)
        self.viewer.events.theme.connect(self._draw)
        OnUndocked(self.native, self.cancel)
        self._list_panels()

    @property
    def running(self) -> bool:
        return any(job.running for job in self._workers.values())

    def cancel(self) -> None:
        if self.running and self.subject and self.subject.norm is None:
            self.status.setText("Cancelled.")
        for job in self._workers.values():
            job.cancel()

    def _start(self, name: str, work: Callable[[Reporter], None]) -> None:
        if name in self._workers:
            self._workers[name].cancel()
        reporter = Reporter()
        self._workers[name] = Worker(reporter, lambda: work(reporter), self._on_news)

    def run(self) -> None:
        self.cancel()
        try:
            source, layout = self.picker.read()
            options = self.form.build(layout, "px")
        except Exception as error:
            notify(error)
            return
        here = source.index_at(self.viewer.dims.point)
        origin = np.array([at if axis in layout.batch_axes else 0 for axis, at in enumerate(here)])
        index = tuple(here[axis] for axis in layout.batch_axes)
        self.subject = subject = _Subject(source, layout, origin)

        def work(reporter: Reporter) -> None:
            subject.oscillation = oscillation = Oscillation.of_frame(source.data, layout, index, options, reporter)
            reporter.tell("norm", norm := oscillation.norm())
            reporter.tell("sides", oscillation.by_side(norm.side))

        self.panels = {}
        self._list_panels()
        self.status.setText("Searching…")
        self._start("norm", work)

    def _find_near(self) -> None:
        subject, fraction = self.subject, self.percent.value / 100
        if subject and (oscillation := subject.oscillation) and (norm := subject.norm) and norm.side:
            self._start("near", lambda r: r.tell("near", oscillation.watched_by(r).near(norm, fraction, _MOST_DRAWN)))

    def _on_news(self, topic: str, value: Any) -> None:
        subject = self.subject
        assert subject is not None
        if topic == "norm":
            subject.norm = value
            self._show_norm(subject, value)
        elif topic == "sides":
            self.panels["Norm by side"] = plots.Panel(
                "", list(value), {"oscillation": list(value.values())}, "side (px)"
            )
            self._list_panels()
        elif topic == "near":
            corners, values, count, union = value
            self._outline(subject, "near squares", subject.boxes(corners, values), "cyan", 0.4)
            self._show_mask(subject, "union", union)
            self._raise(self._outlines["square"].layer)
            drawn = f"; the best {len(values)} are drawn" if count > len(values) else ""
            self.status.setText(f"{self._verdict}\n{count} within {self.percent.value:g} %{drawn}.")
        elif topic == "failed":
            self.status.setText(str(value))

    def _show_norm(self, subject: _Subject, norm: BmoNorm) -> None:
        for outlines in self._outlines.values():
            outlines.show(Boxes.none(outlines.layer.ndim))
        if norm.mask is not None:
            self._verdict = f"BMO norm {cell_text(norm.value)}, on a set of {np.count_nonzero(norm.mask)} pixels."
            self._show_mask(subject, "open set", norm.mask)
        else:
            self._verdict = f"BMO norm {cell_text(norm.value)}, at {norm.corner} with side {norm.side}."
            self._outline(subject, "square", subject.boxes([norm.corner], norm.value), "yellow", 1.5)
            self._find_near()
        if len(norm.history) > 1:
            steps = list(range(len(norm.history)))
            self.panels["Energy by iteration"] = plots.Panel("", steps, {"oscillation": norm.history}, "iteration")
        self._list_panels()
        self.status.setText(self._verdict)

    def _raise(self, layer: Any) -> None:
        if layer in self.viewer.layers:
            self.viewer.layers.move(self.viewer.layers.index(layer), len(self.viewer.layers))

    def _reusable(self, layer: Any, subject: _Subject) -> Any:
        if layer is not None and layer in self.viewer.layers:
            if layer.ndim == len(subject.source.placement.scale):
                return layer
            self.viewer.layers.remove(layer)
        return None

    def _outline(self, subject: _Subject, kind: str, boxes: Boxes, colour: str, width: float) -> None:
        name, layer = f"{subject.source.name} BMO {kind}", None
        if earlier := self._outlines.get(kind):
            earlier.release()
            layer = self._reusable(earlier.layer, subject)
        style = {"edge_color": colour, "edge_width": width * line_width(subject.layout)}
        self._outlines[kind] = outlines = Outlines(self.viewer, name, subject.source.placement, style, layer)
        outlines.layer.name = name
        outlines.show(boxes)

    def _show_mask(self, subject: _Subject, kind: str, mask: np.ndarray) -> None:
        source, layout = subject.source, subject.layout
        shape = [1 if axis in layout.batch_axes else size for axis, size in enumerate(layout.shape)]
        data = np.broadcast_to(
            np.expand_dims(mask, [a for a in range(len(shape)) if a not in layout.spatial_axes]), shape
        )
        data = data if source.colour_axis is None else data.take(0, source.colour_axis)
        placement = source.placement.resampled(1, np.array(source.on_layer_axes(list(subject.origin))))
        if self._reusable(self._mask, subject) is None:
            colours = {None: "transparent", 0: "transparent", 1: "orangered"}
            self._mask = self.viewer.add_labels(
                data.astype(np.uint8), opacity=1, colormap=colours, **placement.keywords()
            )
        else:
            self._mask.data = data.astype(np.uint8)
            placement.apply_to(self._mask)
        self._mask.name, self._mask.contour = f"{source.name} BMO {kind}", max(1, round(line_width(layout)))

    def _list_panels(self) -> None:
        self.quantity.clear()
        self.quantity.addItems(list(self.panels))
        for part in (self.quantity, self.canvas):
            part.setVisible(bool(self.panels))

    def _draw(self, *_: Any) -> None:
        if panel := self.panels.get(self.quantity.currentText()):
            background, text = theme_colours(self.viewer)
            self.canvas.setBackground(background)
            plots.draw(self.plot, panel, text)
