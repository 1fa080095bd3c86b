"""Choosing what to work on: the layer, its companions, its resolution, and the role of each axis."""

from collections.abc import Callable
from typing import Any

from magicgui import widgets
from napari.layers import Image
from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from ...core.axes import ROLES
from ...core.layout import Layout
from ..layers.registry import Registry
from ..layers.source import Source, can_join
from ..parts.controls import Rows, plain_label, tooltip

_ROLE_HELP = (
    "space: structures extend along this axis. channel: its entries share their edges. "
    "one by one: each entry is solved on its own, on the same scales."
)


class SourcePicker(QWidget):
    """Follows the layer list, and shows how the chosen layer will be read."""

    changed = Signal()

    def __init__(self, registry: Registry, fits: Callable[[Source], bool], results: bool = False) -> None:
        """`fits` tells whether a resolution of a multiscale layer is small enough to be the default.

        With `results`, the stacks of results can be picked too.
        """
        super().__init__()
        self.registry, self.viewer, self._fits = registry, registry.viewer, fits
        self._results = results
        self.image = widgets.ComboBox(choices=self.candidates, name="image", tooltip=tooltip("The layer to work on."))
        self.companions = QListWidget()
        self.companions.setToolTip(tooltip("Tick layers to solve along with it, as channels that share their edges."))
        self.resolution = widgets.ComboBox(
            choices=self._resolutions, name="resolution", tooltip=tooltip("Which level of the pyramid to work on.")
        )
        self.roles: list[Any] = []
        self._others: list[Any] = []
        self._layer: Any = None
        self._axes_shown: Any = None
        self._rows, self._axis_rows = Rows(), Rows()
        for label, control in (("Image", self.image), ("Together with", self.companions), ("Size", self.resolution)):
            self._rows.add(label, control)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(4)
        column.addWidget(self._rows)
        column.addWidget(self._axis_rows)
        self.note = plain_label()
        column.addWidget(self.note)

        self.image.changed.connect(self._on_image)
        self.resolution.changed.connect(self._show_axes)
        self.companions.itemChanged.connect(self._show_axes)
        events = self.viewer.layers.events
        for event in (events.inserted, events.removed, events.renamed, registry.changed):
            event.connect(self.refresh)
        self.viewer.layers.selection.events.active.connect(self._follow_selection)
        self.refresh()
        self._follow_selection()

    def candidates(self, _widget: Any = None) -> list[tuple[str, Any]]:
        images = [layer for layer in self.viewer.layers if isinstance(layer, Image)]
        return [(layer.name, layer) for layer in images if self._results or "strata" not in layer.metadata]

    def _resolutions(self, _widget: Any = None) -> list[tuple[str, int]]:
        layer = self.image.value
        shapes = layer.level_shapes if layer is not None and layer.multiscale else []
        return [(" × ".join(map(str, shape)), level) for level, shape in enumerate(shapes)]

    def layers(self) -> list[Any]:
        """Return the chosen layer and the ticked ones, in the order in which they blend."""
        if self.image.value is None:
            raise ValueError("There is no image to work on: open one, or try File > Open Sample > Strata.")
        return sorted([self.image.value, *self._ticked()], key=self.viewer.layers.index)

    def source(self) -> Source:
        return Source.of(self.layers(), self.resolution.value or 0)

    def read(self) -> tuple[Source, Layout]:
        self._show_axes()
        source = self.source()
        return source, source.layout([role.value for role in self.roles])

    def _ticked(self) -> list[Any]:
        items = (self.companions.item(row) for row in range(self.companions.count()))
        return [o for o, item in zip(self._others, items, strict=True) if item.checkState() == Qt.CheckState.Checked]

    def refresh(self, _event: Any = None) -> None:
        self.image.reset_choices()
        self._on_image()
        self.changed.emit()

    def unit(self) -> str:
        """Return the unit of lengths on the spatial axes, as far as it is known."""
        try:
            source, layout = self.read()
        except (ValueError, TypeError):
            return "px"
        return source.unit(layout)

    def _follow_selection(self, _event: Any = None) -> None:
        active = self.viewer.layers.selection.active
        if any(active is layer for layer in self.image.choices) and not any(active is o for o in self._ticked()):
            self.image.value = active

    def _on_image(self) -> None:
        layer, ticked = self.image.value, self._ticked()
        if layer is not self._layer:
            self._watch(layer)
            ticked, self._others = [], []
            self.companions.clear()
            self.resolution.reset_choices()
            self._pick_resolution()
        self.companions.blockSignals(True)
        self.companions.clear()
        self._others = [other for _, other in self.candidates() if layer is not None and can_join(layer, other)]
        for other in self._others:
            item = QListWidgetItem(other.name, self.companions)
            item.setCheckState(Qt.CheckState.Checked if any(other is t for t in ticked) else Qt.CheckState.Unchecked)
        self.companions.blockSignals(False)
        self.companions.setFixedHeight(min(len(self._others), 3) * max(self.companions.sizeHintForRow(0), 18) + 8)
        self._rows.show_row(self.companions, bool(self._others))
        self._rows.show_row(self.resolution, len(self.resolution.choices) > 0)
        self._show_axes()

    def _watch(self, layer: Any) -> None:
        for name in ("data", "scale", "affine", "units", "axis_labels"):
            if self._layer is not None:
                getattr(self._layer.events, name).disconnect(self._show_axes)
            if layer is not None:
                getattr(layer.events, name).connect(self._show_axes)
        self._layer = layer

    def _pick_resolution(self) -> None:
        levels = self.resolution.choices
        if levels:
            with self.resolution.changed.blocked():
                self.resolution.value = next((n for n in levels if self._fits(Source.of([self._layer], n))), levels[-1])

    def _show_axes(self, _event: Any = None) -> None:
        """List the axes anew if they differ. The user's roles stay while the axes are the same ones."""
        roles: tuple[str, ...]
        self.note.hide()
        try:
            source = self.source()
        except (ValueError, TypeError):  # pressing Run will say why
            identity, labels, roles = None, [], ()
        else:
            identity, roles = (id(self._layer), source.axis_names), source.guessed_roles()
            if source.calibration and source.path:
                self.note.setText(f"The voxel size is that of {source.path.name[:40]}; napari did not read it.")
                self.note.show()
            labels = list(
                map(_axis_label, range(len(roles)), source.axis_names, source.data.shape, source.steps, source.units)
            )
        if self._axes_shown == (identity, labels):
            return
        if self._axes_shown and self._axes_shown[0] == identity:
            roles = tuple(role.value for role in self.roles)
        self._axes_shown = identity, labels
        self._axis_rows.clear()
        self.roles = [widgets.ComboBox(choices=ROLES, value=role, tooltip=tooltip(_ROLE_HELP)) for role in roles]
        for label, control in zip(labels, self.roles, strict=True):
            self._axis_rows.add(label, control)
            control.changed.connect(self._on_role)
        self.changed.emit()

    def _on_role(self) -> None:
        self.changed.emit()


def _axis_label(axis: int, name: str, size: int, step: float, unit: str) -> str:
    title = f"Axis {axis}" if name.lstrip("-").isdecimal() else name[:16]
    if unit == "" or (unit == "px" and step == 1):
        return f"{title}: {size}"
    return f"{title}: {size} × {step:.3g} {unit}"
