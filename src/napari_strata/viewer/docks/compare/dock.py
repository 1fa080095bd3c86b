"""The Compare dock: two images as one overlay, their profiles, and their scores."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from magicgui import widgets
from napari.layers import Image
from qtpy.QtCore import Qt, QTimer
from qtpy.QtGui import QKeySequence, QShortcut
from qtpy.QtWidgets import QSlider, QSpinBox, QVBoxLayout, QWidget

from ...layers.registry import Registry
from ...layers.scene import is_present, move_to_top, remove_if_present
from ...parts.compat import on_rename
from ...parts.controls import Rows, Scrolling, button, in_a_row, plain_label, stacked, tooltip
from ...parts.docking import AsATab, OnUndocked
from .choosing import ImageChoice
from .divider import Divider
from .overlay import BLEND, CHECKERBOARD, DIFFERENCE, FLIP, MODES, WIPE, Overlay
from .profile import Profile
from .scores import Scores
from .sides import SIDE_NAMES, Side, channels_of
from .wipe import drag_the_line, grabs_the_line

_SLIDER_STEPS = 1000
_WATCHED_EVENTS = ("data", "contrast_limits", "gamma", "colormap")
_FLIP_KEY = "F"
_UNDER_THE_SLIDER = -1  # in a box for a level
_LEGENDS = {
    WIPE: "Drag the line between {} and {}.",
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
        self._selected_before = list(self.viewer.layers.selection)
        self._is_open = True
        self._watched: list[Any] = []

        self.choice = ImageChoice(self.registry)
        self.levels = [_level_box() for _ in SIDE_NAMES]
        self.mode = widgets.ComboBox(choices=MODES, tooltip=tooltip("How to put the two together."))
        self.amount = QSlider(Qt.Orientation.Horizontal, maximum=_SLIDER_STEPS, value=_SLIDER_STEPS // 2)
        self.amount.setToolTip(tooltip("The place of the wipe, the size of the squares, or the share of the blend."))
        self.flip_button = button("Flip (F)", "Swap the two images.", self.flip)
        self.line_button = button("Draw a profile", "Drag a line over the image to plot both along it.", self.draw_line)
        self.status = plain_label()
        self.scores = Scores()
        self.profile = Profile(self.viewer)
        self.divider = Divider(self.viewer)
        #: Layers that a job has taken as channels, though nothing else says so.
        self._groups: list[list[Any]] = []
        self._rows = Rows()
        self._arrange()

        self.choice.pick_defaults()
        # Layers cannot be added or removed from within the list's own events.
        self._rebuild_timer = QTimer(self, singleShot=True, interval=0)
        self._rebuild_timer.timeout.connect(self._rebuild)
        self._connect()
        self._rebuild()

    def _arrange(self) -> None:
        for name, image, level in zip(SIDE_NAMES, self.choice.images, self.levels, strict=True):
            self._rows.add(name, image)
            self._rows.add(f"Level of {name}", level)
        self._rows.add("Show as", self.mode)
        self._rows.add("", self.amount)
        self._rows.add("Reference", self.choice.reference)
        buttons = in_a_row(self.flip_button, self.line_button)
        contents = stacked(self._rows, buttons, self.status, self.profile.canvas, self.scores, right_margin=4)
        QVBoxLayout(self).addWidget(Scrolling(contents))

    def _connect(self) -> None:
        events = self.viewer.layers.events
        for signal in (events.inserted, events.removed, self.registry.changed):
            signal.connect(self._rebuild_soon)
        on_rename(self.viewer, self._rebuild_soon)
        for image in self.choice.images:
            image.changed.connect(self._rebuild_soon)
        for level in self.levels:
            level.valueChanged.connect(self._rebuild_soon)
        self.registry.level_moved.connect(self._reread)
        self.registry.mixed.connect(self._reread)
        self.registry.mixed.connect(self._score)
        self.viewer.dims.events.point.connect(self._draw_profiles)
        self.viewer.events.theme.connect(self._draw_profiles)
        self.mode.changed.connect(self._redraw)
        self.amount.valueChanged.connect(self._redraw)
        self.choice.reference.changed.connect(self._score)
        self.viewer.mouse_drag_callbacks.append(self._drag)
        self._shortcut = QShortcut(QKeySequence(_FLIP_KEY), self, self.flip)
        OnUndocked(self, self._close)
        AsATab(self.viewer, self)

    def wipe(self, first: list[Any], second: list[Any]) -> None:
        """Show two images, given as the layers of their channels, each on its side of a line."""
        self._groups = [first, second]
        self.choice.follow_the_layers()
        for image, layer in zip(self.choice.images, (first[0], second[0]), strict=True):
            image.value = layer
        self.mode.value = WIPE
        self._remove_overlay()
        self._rebuild()

    def _side(self, layer: Any, level: int = _UNDER_THE_SLIDER) -> Side:
        fixed_level = None if level == _UNDER_THE_SLIDER else level
        view = self.registry.view_of(layer)
        channels = () if layer is None else channels_of(layer, view, self.choice.candidates())
        for group in self._groups:
            if len(group) > 1 and layer in group and all(is_present(self.viewer, own) for own in group):
                channels = tuple(group)
        return Side(layer, view, fixed_level, channels)

    def _sides(self) -> tuple[Side, ...]:
        controls = zip(self.choice.images, self.levels, strict=True)
        first, second = (self._side(image.value, level.value()) for image, level in controls)
        are_of_one_image = first.channels == second.channels and first.layer is not second.layer
        if are_of_one_image or len(first.channels) != len(second.channels):
            return replace(first, channels=()), replace(second, channels=())
        return first, second

    def _rebuild_soon(self, *_: Any) -> None:
        if self._is_open:
            self._rebuild_timer.start()

    def _rebuild(self) -> None:
        self.choice.follow_the_layers()
        sides = self._sides()
        for level, side in zip(self.levels, sides, strict=True):
            self._rows.show_row(level, shown=side.view is not None)
            if side.view is not None:
                level.setMaximum(side.view.last_level)

        if self.overlay is None or self.overlay.sides != sides:
            self._replace_overlay(sides)
        elif self.overlay.layer not in self.viewer.layers:
            self.status.setText("The overlay was removed. Pick two images to bring it back.")
        elif self.overlay.fits:
            self._reread()
            self._score()
        else:
            self._replace_overlay(sides)

        if self.overlay is not None:
            _keep_above_images(self.viewer, self.overlay.layer)
        self.divider.update()
        _keep_above_images(self.viewer, self.profile.line)

    def _bring_the_line_into_view(self, overlay: Overlay, *, anew: bool) -> None:
        if anew and len(overlay.shown_axes) >= 2:
            self._move_wipe(overlay.share_in_view())

    def _replace_overlay(self, sides: tuple[Side, ...]) -> None:
        is_first = self.overlay is None
        self._remove_overlay()
        for event in self._watched:
            event.disconnect(self._rebuild_soon)
        layers = [layer for side in sides if side.layer is not None for layer in side.layers]
        self._watched = [getattr(layer.events, name) for layer in layers for name in _WATCHED_EVENTS]
        for event in self._watched:
            event.connect(self._rebuild_soon)
        if len(self.choice.candidates()) < 2:
            self.status.setText("Open a second image, or run a model, to have two to compare.")
        else:
            try:
                self.overlay = Overlay(self.viewer, *sides)
            except ValueError as error:
                self.status.setText(str(error))
            else:
                self._bring_the_line_into_view(self.overlay, anew=is_first)
        self.divider.follow(self.overlay)
        self._redraw()
        self._score()

    def _remove_overlay(self) -> None:
        overlay = self.overlay
        self.overlay = None  # first, as removing a layer calls back into this dock
        if overlay is not None:
            remove_if_present(self.viewer, overlay.layer)

    def _redraw(self, *_: Any) -> None:
        overlay = self.overlay
        if overlay is None or overlay.layer not in self.viewer.layers:
            return
        overlay.amount = self.amount.value() / _SLIDER_STEPS
        overlay.set_mode(self.mode.value)
        self.divider.update()
        self.amount.setEnabled(overlay.mode not in (DIFFERENCE, FLIP))
        names = reversed(SIDE_NAMES) if overlay.flipped else SIDE_NAMES
        self.status.setText(_LEGENDS[overlay.mode].format(*names))

    def _reread(self) -> None:
        if self.overlay is not None and self.overlay.fits:
            self.overlay.reread()
            self._draw_profiles()

    def flip(self) -> None:
        if self.overlay is not None:
            self.overlay.flipped = not self.overlay.flipped
            self._redraw()

    def _drag(self, viewer: Any, event: Any) -> Iterator[None]:
        if self.overlay is not None and grabs_the_line(viewer, self.overlay, event):
            yield from drag_the_line(viewer, self.overlay, event, self._move_wipe)

    def _move_wipe(self, share: float) -> None:
        self.amount.setValue(round(_SLIDER_STEPS * share))

    def draw_line(self) -> None:
        if self.overlay is not None:
            self.profile.start_line(self.overlay, self._on_line)

    def _on_line(self, event: Any) -> None:
        self._draw_profiles()
        if event.action == "added":  # give the mouse back to the wipe
            self.profile.release_mouse()

    def _draw_profiles(self, *_: Any) -> None:
        self.profile.redraw(self.overlay)

    def _score(self, *_: Any) -> None:
        self.scores.stop()
        reference = self.choice.reference.value
        if self.overlay is not None and self.overlay.fits and reference is not None:
            try:
                self.scores.measure(self.overlay, self._side(reference))
            except ValueError as error:
                self.status.setText(str(error))

    def _close(self) -> None:
        if not self._is_open:
            return
        self._is_open = False
        self._rebuild_timer.stop()
        self.scores.stop()
        self._shortcut.setEnabled(False)
        self.viewer.mouse_drag_callbacks.remove(self._drag)
        self._remove_overlay()
        self.profile.remove_line()
        self.divider.remove()
        self.viewer.layers.selection = [layer for layer in self._selected_before if layer in self.viewer.layers]


def _keep_above_images(viewer: Any, layer: Any) -> None:
    if not is_present(viewer, layer):
        return
    layers_above = viewer.layers[viewer.layers.index(layer) + 1 :]
    if any(isinstance(other, Image) for other in layers_above):
        move_to_top(viewer, layer)


def _level_box() -> QSpinBox:
    box = QSpinBox(minimum=_UNDER_THE_SLIDER, value=_UNDER_THE_SLIDER, specialValueText="slider")
    box.setToolTip(tooltip("The level to show: a fixed one, or the one under the level slider."))
    return box
