"""Choosing what to work on: the layer, its companions, its resolution, and the role of each axis."""

from collections.abc import Callable
from typing import Any, NamedTuple

from magicgui import widgets
from napari.layers import Image, Labels
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QVBoxLayout, QWidget

from ...core.axes import ROLES, SERIES, SPACE
from ...core.layout import Layout
from ..layers.metadata import in_channel_order, is_by_product, is_input, is_visual_aid
from ..layers.registry import Registry
from ..layers.scene import is_among, is_present
from ..layers.source import Source, are_siblings, can_join, is_unnamed
from ..parts.compat import on_rename
from ..parts.controls import Rows, plain_label, relist, tooltip
from .companions import Companions
from .voxel_size import VoxelSize

#: The events of a layer that change how its axes are read.
_WATCHED_EVENTS = ("data", "scale", "affine", "units", "axis_labels")
_LONGEST_FILE_NAME = 40
_LONGEST_AXIS_NAME = 16
_ROLE_HELP = (
    "space: structures extend along this axis. channel: its entries share their edges. "
    "one by one: each entry is solved on its own, on the same scales."
)
_SERIES_HELP = " series: the frames belong together, as times, echoes or diffusion directions do."


class _AxesIdentity(NamedTuple):
    """While this stays the same, the axes are the same ones, whatever their sizes."""

    layer_id: int
    axis_names: tuple[str, ...]


class _ListedAxes(NamedTuple):
    #: None when there is no image that can be read.
    identity: _AxesIdentity | None
    labels: list[str]


class SourcePicker(QWidget):
    """Follows the layer list, and shows how the chosen layer will be read."""

    changed = Signal()

    def __init__(
        self,
        registry: Registry,
        fits: Callable[[Source], bool],
        *,
        results: bool = False,
        all_channels: bool = False,
        series: bool = False,
    ) -> None:
        """`fits` tells whether a resolution of a multiscale layer is small enough to be the default.

        With `results`, the stacks of results can be picked too. With `all_channels`, the layers that
        were opened as the other channels of the chosen one start out ticked. With `series`, an axis can be one.
        """
        super().__init__()
        self.registry = registry
        self.viewer = registry.viewer
        self._fits = fits
        self._offers_results = results
        self._takes_all_channels = all_channels
        self._offers_series = series
        self.image = widgets.ComboBox(choices=self.candidates, name="image", tooltip=tooltip("The layer to work on."))
        self.companions = Companions()
        self.resolution = widgets.ComboBox(
            choices=self._resolutions, name="resolution", tooltip=tooltip("Which level of the pyramid to work on.")
        )
        #: A control for each axis.
        self.roles: list[Any] = []
        self._layer: Any = None
        #: Whether the image is only what was left when the chosen one was deleted.
        self.is_stand_in = False
        self._listed_axes: _ListedAxes | None = None
        self._rows = Rows()
        self._axis_rows = Rows()
        self.voxel_size = VoxelSize()
        self._voxel_rows = Rows()
        self.note = plain_label()
        self._arrange()
        self._connect()
        self.refresh()
        self._take_the_selected()

    def _arrange(self) -> None:
        self._rows.add("Image", self.image)
        self._rows.add("Together with", self.companions)
        self._rows.add("Size", self.resolution)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(4)
        column.addWidget(self._rows)
        column.addWidget(self._axis_rows)
        self._voxel_rows.add("Voxel size", self.voxel_size)
        column.addWidget(self._voxel_rows)
        column.addWidget(self.note)

    def _connect(self) -> None:
        self.image.changed.connect(self._on_image)
        self.resolution.changed.connect(self._show_axes)
        self.companions.itemChanged.connect(self._show_axes)
        self.voxel_size.sizes.editingFinished.connect(self._on_voxel_size)
        self.voxel_size.unit.activated.connect(self._on_voxel_size)
        events = self.viewer.layers.events
        for event in (events.removed, self.registry.changed):
            event.connect(self.refresh)
        events.inserted.connect(self._on_inserted)
        on_rename(self.viewer, self.refresh)

    def candidates(self, _widget: Any = None, *, labels: bool = False) -> list[tuple[str, Any]]:
        images = [layer for layer in self.viewer.layers if isinstance(layer, (Image, Labels) if labels else Image)]
        return [(layer.name, layer) for layer in images if self._offers_results or is_input(layer)]

    def _resolutions(self, _widget: Any = None) -> list[tuple[str, int]]:
        layer = self.image.value
        if layer is None or not layer.multiscale:
            return []
        return [(" × ".join(map(str, shape)), level) for level, shape in enumerate(layer.level_shapes)]

    def layers(self) -> list[Any]:
        """Return the chosen layer and the ticked ones, in the order of their file, or else of the list."""
        if self.image.value is None:
            raise ValueError("There is no image to work on: open one, or try File > Open Sample > Strata.")
        chosen = [self.image.value, *self.companions.ticked()]
        return in_channel_order(sorted(chosen, key=self.viewer.layers.index))

    def source(self) -> Source:
        resolution = self.resolution.value  # None unless the layer is multiscale
        return Source.of(self.layers(), resolution or 0)

    def read(self) -> tuple[Source, Layout]:
        self._show_axes()
        source = self.source()
        return source, source.layout(self._chosen_roles())

    def _chosen_roles(self) -> tuple[str, ...]:
        return tuple(control.value for control in self.roles)

    def refresh(self, _event: Any = None) -> None:
        relist(self.image)
        self._on_image()
        self.changed.emit()

    def unit(self) -> str:
        """Return the unit of lengths on the spatial axes, as far as it is known."""
        try:
            source, layout = self.read()
        except (ValueError, TypeError):
            return "px"
        return source.unit(layout)

    def _take_the_selected(self) -> None:
        """Only at first. After that, nothing but the user's own choice changes the image."""
        active = self.viewer.layers.selection.active
        selected = [active] if active is not None else self.viewer.layers.selection
        ordinary = [layer for layer in self.image.choices if not is_by_product(layer)]
        wanted = [layer for layer in ordinary if is_among(layer, selected)]
        looks_at_an_aid = any(is_by_product(layer) or is_visual_aid(layer) for layer in selected)
        if not wanted and (looks_at_an_aid or (self.image.value is not None and is_by_product(self.image.value))):
            wanted = ordinary  # of which the last is the latest answer
        if wanted:
            self.image.value = wanted[-1]

    def _on_voxel_size(self, *_: Any) -> None:
        if not self.voxel_size.is_typed or self.image.value is None:
            return
        source, chosen = self.source(), self.layers()
        siblings = [other for other in self.companions.layers if are_siblings(chosen[0], other)]
        try:
            self.voxel_size.apply_to([*chosen, *siblings], source.on_layer_axes(self._chosen_roles()))
        except ValueError as error:
            self.note.setText(str(error))
            self.note.show()
        else:
            self.viewer.reset_view()

    def _on_inserted(self, event: Any) -> None:
        self.refresh()
        if self.is_stand_in and event.value.source.path and is_among(event.value, self.image.choices):
            self.image.value = event.value

    def _on_image(self) -> None:
        layer = self.image.value
        if layer is not self._layer:
            self.is_stand_in = self._layer is not None and not is_present(self.viewer, self._layer)
            self._watch(layer)
            self.companions.forget()
            self.resolution.reset_choices()
            self._pick_resolution()
        others = []
        if layer is not None:
            others = [other for _, other in self.candidates() if can_join(layer, other)]
        siblings = [other for other in others if self._takes_all_channels and are_siblings(layer, other)]
        self.companions.offer(others, siblings)
        self._rows.show_row(self.companions, shown=len(others) > 0)
        self._rows.show_row(self.resolution, shown=len(self.resolution.choices) > 0)
        self._show_axes()

    def _watch(self, layer: Any) -> None:
        for name in _WATCHED_EVENTS:
            if self._layer is not None:
                getattr(self._layer.events, name).disconnect(self._show_axes)
            if layer is not None:
                getattr(layer.events, name).connect(self._show_axes)
        if self._layer is not None:
            self._layer.events.data.disconnect(self._tell_of_a_change)
        if layer is not None:
            layer.events.data.connect(self._tell_of_a_change)
        self._layer = layer

    def _pick_resolution(self) -> None:
        if self.resolution.choices:
            with self.resolution.changed.blocked():
                self.resolution.value = self._finest_that_fits()

    def _finest_that_fits(self) -> int:
        """Return a level of the pyramid; the coarsest if none fits."""
        levels = self.resolution.choices
        for level in levels:
            if self._fits(Source.of([self._layer], level)):
                return level
        return levels[-1]

    def _show_axes(self, _event: Any = None) -> None:
        """List the axes anew if they differ. The user's roles stay while the axes are the same ones."""
        self.note.hide()
        roles: tuple[str, ...] = ()
        try:
            source = self.source()
        except (ValueError, TypeError):  # pressing Run will say why
            axes = _ListedAxes(identity=None, labels=[])
            self._voxel_rows.hide()
        else:
            identity = _AxesIdentity(id(self._layer), source.axis_names)
            roles = source.guessed_roles(series=self._offers_series)
            self._note_calibration(source)
            axes = _ListedAxes(identity, _axis_labels(source))

        if axes == self._listed_axes:
            return
        if self._listed_axes is not None and self._listed_axes.identity == axes.identity:
            roles = self._chosen_roles()
        self._listed_axes = axes
        self._make_role_controls(axes.labels, roles)
        if axes.identity is not None:
            self.voxel_size.show_that_of(source, roles)
        self.changed.emit()

    def _note_calibration(self, source: Source) -> None:
        is_volume = source.guessed_roles().count(SPACE) > 2
        has_file_steps = source.on_file is not None and bool(source.on_file.spacing)
        self._voxel_rows.setVisible(not (has_file_steps and source.on_file and source.on_file.unit))
        if source.calibration is not None:
            file_name = (source.path.name if source.path else source.calibration.name)[:_LONGEST_FILE_NAME]
            self.note.setText(f"The voxel size is that of {file_name}; this layer has lost it.")
        elif is_volume and not has_file_steps and set(source.steps) == {1} and source.units[-1] == "px":
            self.note.setText("No voxel size is known, so voxels are taken as cubes. Type it above.")
        else:
            return
        self.note.show()

    def _make_role_controls(self, labels: list[str], roles: tuple[str, ...]) -> None:
        self._axis_rows.clear()
        choices, help_text = (
            ((*ROLES, SERIES), _ROLE_HELP + _SERIES_HELP) if self._offers_series else (ROLES, _ROLE_HELP)
        )
        self.roles = [widgets.ComboBox(choices=choices, value=role, tooltip=tooltip(help_text)) for role in roles]
        for label, control in zip(labels, self.roles, strict=True):
            self._axis_rows.add(label, control)
            control.changed.connect(self._tell_of_a_change)

    def _tell_of_a_change(self, _event: Any = None) -> None:
        self.changed.emit()


def _axis_labels(source: Source) -> list[str]:
    axes = zip(source.axis_names, source.data.shape, source.steps, source.units, strict=False)
    labels = []
    for axis, (name, size, step, unit) in enumerate(axes):
        title = f"Axis {axis}" if is_unnamed(name) else name[:_LONGEST_AXIS_NAME]
        if unit == "" or (unit == "px" and step == 1):
            labels.append(f"{title}: {size}")
        else:
            labels.append(f"{title}: {size} × {step:.3g} {unit}")
    return labels
