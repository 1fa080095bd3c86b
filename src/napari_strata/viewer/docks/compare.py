"""The Compare dock: two images as one overlay, their profiles, and their scores."""

from collections.abc import Iterator
from difflib import SequenceMatcher
from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from magicgui import widgets
from napari.layers import Image
from qtpy.QtCore import Qt, QTimer
from qtpy.QtGui import QKeySequence, QShortcut
from qtpy.QtWidgets import QHBoxLayout, QSlider, QSpinBox, QVBoxLayout, QWidget

from ..layers.overlay import BLEND, CHECKERBOARD, DIFFERENCE, FLIP, MODES, WIPE, Overlay, Side
from ..layers.registry import Registry
from ..parts import plots
from ..parts.controls import Rows, Scrolling, button, plain_label, stacked, tooltip
from ..parts.docking import OnUndocked, theme_colours
from .scores import Scores

_GRIP = 14  # screen pixels about the wipe's line
_STEPS = 1000
_FLIP_KEY = "F"
_LEGENDS = {
    WIPE: "{} is on the left and {} on the right. Drag the line.",
    CHECKERBOARD: "{} is in the first square, and {} in the next.",
    BLEND: "The slider fades from {} to {}.",
    DIFFERENCE: "{} minus {}.",
    FLIP: "Showing {}. The F key shows {}.",
}


class CompareDock(QWidget):
    """Adds only layers of its own, and takes them away when it closes."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        self.registry = Registry.of(napari_viewer)
        self.viewer = self.registry.viewer
        self.overlay: Overlay | None = None
        self.line: Any = None
        self._selected, self._open = list(self.viewer.layers.selection), True
        self.images = [widgets.ComboBox(choices=self._choices, tooltip=tooltip("An image to compare.")) for _ in "AB"]
        self.levels = [_level_box() for _ in "AB"]
        self.mode = widgets.ComboBox(choices=MODES, tooltip=tooltip("How to put the two together."))
        self.amount = QSlider(Qt.Orientation.Horizontal, maximum=_STEPS, value=_STEPS // 2)
        self.amount.setToolTip(tooltip("The place of the wipe, the size of the squares, or the share of the blend."))
        self.reference = widgets.ComboBox(
            choices=lambda _: [("none", None), *self._choices()],
            tooltip=tooltip("A clean image, to score each level against."),
        )
        self.flip_button = button("Flip (F)", "Swap the two images.", self.flip)
        self.line_button = button("Draw a profile", "Drag a line over the image to plot both along it.", self.draw_line)
        self.status, self.scores, self.plot = plain_label(), Scores(), plots.new_plot(logarithmic=False)
        self.canvas = pg.PlotWidget(plotItem=self.plot)
        self._rows = Rows()
        self._known: list[Any] = []
        self._arrange()
        self._pick_defaults()
        # Layers cannot be added or removed from within the list's own events.
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self._rebuild)
        self._connect()
        self._rebuild()

    def _arrange(self) -> None:
        rows, buttons = self._rows, QWidget()
        for name, image, level in zip("AB", self.images, self.levels, strict=True):
            rows.add(name, image)
            rows.add(f"Level of {name}", level)
        for label, control in (("Show as", self.mode), ("", self.amount), ("Reference", self.reference)):
            rows.add(label, control)
        bar = QHBoxLayout(buttons)
        bar.setContentsMargins(0, 0, 0, 0)
        for control in (self.flip_button, self.line_button):
            bar.addWidget(control.native)
        self.canvas.setFixedHeight(170)
        self.canvas.hide()
        QVBoxLayout(self).addWidget(Scrolling(stacked(rows, buttons, self.status, self.canvas, self.scores, margin=4)))

    def _connect(self) -> None:
        events = self.viewer.layers.events
        for signal in (events.inserted, events.removed, events.renamed, self.registry.changed):
            signal.connect(self._on_layers)
        for signal in (*(image.changed for image in self.images), *(level.valueChanged for level in self.levels)):
            signal.connect(self._on_layers)
        for signal in (self.registry.level_moved, self.registry.mixed):
            signal.connect(self._reread)
        self.registry.mixed.connect(self._score)
        for signal in (self.viewer.dims.events.point, self.viewer.events.theme):
            signal.connect(self._draw_profiles)
        self.mode.changed.connect(self._redraw)
        self.amount.valueChanged.connect(self._redraw)
        self.reference.changed.connect(self._score)
        self.viewer.mouse_drag_callbacks.append(self._drag)
        self._key = QShortcut(QKeySequence(_FLIP_KEY), self, self.flip)
        OnUndocked(self, self._close)

    def _choices(self, _widget: Any = None) -> list[tuple[str, Any]]:
        images = [layer for layer in self.viewer.layers if isinstance(layer, Image)]
        return [(layer.name, layer) for layer in images if layer.metadata.get("strata", True) is not None]

    def _pick_defaults(self) -> None:
        """Take the two topmost pictures on show; a result's source goes with a lone result."""
        layers = [layer for _, layer in self._choices()]
        if len(layers) > 1:
            top = ([layer for layer in layers if layer.visible] or layers)[-1]
            shape = next(iter(Side(top, self.registry.view_of(top)).scales()))
            fitting = [
                one for one in layers if one is not top and shape in Side(one, self.registry.view_of(one)).scales()
            ]
            view = self.registry.view_of(top)
            rivals = [one for one in fitting if one.visible and self.registry.view_of(one) not in (None, view)]
            sources = [one for one in fitting if "strata" not in one.metadata]
            named = [one for one in sources if top.name.startswith(one.name + " ")]
            self.images[0].value, self.images[1].value = (rivals or named or sources or layers[:1])[-1], top

    def _side(self, layer: Any, level: int = -1) -> Side:
        return Side(layer, self.registry.view_of(layer), None if level < 0 else level)

    def _on_layers(self, *_: Any) -> None:
        if self._open:
            self._soon.start()

    def _follow_the_layers(self) -> None:
        """Keep the user's choice. B moves to a live mix when one appears, and a side that went gets its likest."""
        before = [image.value for image in self.images]
        self._known, known = [layer for _, layer in self._choices()], self._known
        for control in (*self.images, self.reference):
            control.reset_choices()
        if len(known) < 2 or not any(layer in self._known for layer in before):
            self._pick_defaults()
            return
        new = [layer for layer in self._known if layer not in known]
        mixes = [layer for layer in new if layer.metadata.get("strata") and "strata key" not in layer.metadata]
        for image, layer, rivals in zip(self.images, before, ([], mixes), strict=True):
            if layer not in self._known:
                rivals = rivals or new or [one for one in self._known if one.visible and one not in before]
            if rivals:
                image.value = max(rivals, key=partial(_likeness, layer))

    def _rebuild(self) -> None:
        self._follow_the_layers()
        sides = tuple(
            self._side(image.value, level.value()) for image, level in zip(self.images, self.levels, strict=True)
        )
        for level, side in zip(self.levels, sides, strict=True):
            self._rows.show_row(level, side.view is not None)
            level.setMaximum(len(side.view.result.reports) - 1 if side.view else level.maximum())
        layers = self.viewer.layers
        if self.overlay is not None and self.overlay.layer not in layers and self.overlay.sides == sides:
            self.status.setText("The overlay was removed. Pick two images to bring it back.")
        elif self.overlay is not None and self.overlay.sides == sides and self.overlay.fits:
            self._reread()
            self._score()
        else:
            self._replace_overlay(sides)
        for own in (self.overlay and self.overlay.layer, self.line):
            if (
                own is not None
                and own in layers
                and any(isinstance(one, Image) for one in layers[layers.index(own) + 1 :])
            ):
                layers.move(layers.index(own), len(layers))

    def _replace_overlay(self, sides: tuple[Side, ...]) -> None:
        overlay, self.overlay = self.overlay, None
        self._remove(overlay and overlay.layer)
        for side in sides:
            if side.layer is not None:
                side.layer.events.data.connect(self._on_layers)
        try:
            if len(self._choices()) < 2:
                raise ValueError("Open a second image, or run a model, to have two to compare.")
            self.overlay = Overlay(self.viewer, *sides)
        except ValueError as error:
            self.status.setText(str(error))
        self._redraw()
        self._score()

    def _remove(self, layer: Any) -> None:
        if layer is not None and layer in self.viewer.layers:
            self.viewer.layers.remove(layer)

    def _redraw(self, *_: Any) -> None:
        if (overlay := self.overlay) and overlay.layer in self.viewer.layers:
            overlay.amount = self.amount.value() / _STEPS
            overlay.set_mode(self.mode.value)
            self.amount.setEnabled(overlay.mode not in (DIFFERENCE, FLIP))
            self.status.setText(_LEGENDS[overlay.mode].format(*("BA" if overlay.flipped else "AB")))

    def _reread(self) -> None:
        if self.overlay and self.overlay.fits:
            self.overlay.reread()
            self._draw_profiles()

    def flip(self) -> None:
        if self.overlay:
            self.overlay.flipped = not self.overlay.flipped
            self._redraw()

    def _drag(self, viewer: Any, event: Any) -> Iterator[None]:
        overlay, drawing = self.overlay, getattr(viewer.layers.selection.active, "mode", "pan_zoom") != "pan_zoom"
        if overlay is None or overlay.mode != WIPE or drawing or viewer.dims.ndisplay != 2 or not overlay.layer.visible:
            return
        if abs(overlay.share_at(event.position) - overlay.amount) * overlay.screen_width() > _GRIP:
            return
        camera = viewer.scene.camera
        panning, camera.mouse_pan = camera.mouse_pan, False
        try:
            yield
            while event.type == "mouse_move":
                self.amount.setValue(round(_STEPS * overlay.share_at(event.position)))
                yield
        finally:
            camera.mouse_pan = panning

    def draw_line(self) -> None:
        if self.overlay is None:
            return
        self._remove(self.line)
        placement, width = self.overlay.placement, max(self.overlay.shapes[0]) / 250
        self.line = self.viewer.add_shapes(name="profile", ndim=len(placement.scale), **placement.keywords())
        self.line.current_edge_color, self.line.current_edge_width, self.line.mode = "yellow", width, "add_line"
        self.line.events.data.connect(self._on_line)

    def _on_line(self, event: Any) -> None:
        self._draw_profiles()
        if event.action == "added":  # give the mouse back to the wipe
            QTimer.singleShot(0, partial(setattr, self.line, "mode", "pan_zoom"))

    def _draw_profiles(self, *_: Any) -> None:
        overlay, line = self.overlay, self.line
        shown = bool(
            overlay and line is not None and line in self.viewer.layers and line.data and len(overlay.shown_axes) == 2
        )
        self.canvas.setVisible(shown)
        if overlay and shown:
            distances, values = overlay.profiles(np.array([line.data_to_world(point) for point in line.data[-1]]))
            background, text = theme_colours(self.viewer)
            self.canvas.setBackground(background)
            label = f"distance ({overlay.placement.lengths()[1][-1]})"
            plots.draw(self.plot, plots.Panel("", distances, dict(zip("AB", values, strict=True)), label), text)

    def _score(self, *_: Any) -> None:
        self.scores.stop()
        if self.overlay and self.overlay.fits and self.reference.value is not None:
            try:
                self.scores.measure(self.overlay, self._side(self.reference.value))
            except ValueError as error:
                self.status.setText(str(error))

    def _close(self) -> None:
        if not self._open:
            return
        overlay, self.overlay, self._open = self.overlay, None, False
        self._soon.stop()
        self.scores.stop()
        self._key.setEnabled(False)
        self.viewer.mouse_drag_callbacks.remove(self._drag)
        self._remove(overlay and overlay.layer)
        self._remove(self.line)
        self.viewer.layers.selection = [layer for layer in self._selected if layer in self.viewer.layers]


def _likeness(layer: Any, other: Any) -> int:
    return SequenceMatcher(None, layer.name, other.name).find_longest_match().size


def _level_box() -> QSpinBox:
    box = QSpinBox(minimum=-1, value=-1, specialValueText="slider")
    box.setToolTip(tooltip("The level to show: a fixed one, or the one under the level slider."))
    return box
