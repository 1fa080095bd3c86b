"""Trying a model on part of a source."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from qtpy.QtCore import QObject, QTimer

from ...core.layout import Layout
from ...core.options import Options
from ...models.base import Model
from ..inputs.settings import Settings
from ..layers.placement import Placement
from ..layers.registry import Registry
from ..layers.result_view import ResultView
from ..layers.scene import remove_if_present, steady_camera
from .preview_region import canvas_corners, cropped, rectangle_corners, region_about

OFF = "off"
VISIBLE = "visible region"
SLICE = "current slice"
RECTANGLE = "rectangle"
MODES = (OFF, VISIBLE, SLICE, RECTANGLE)

_DELAY_MS = 350
_SLAB = 4  # slices to each side, so that a volume's preview is solved in 3D too


class _Request(NamedTuple):
    """Everything that a preview's result depends on."""

    model: Model
    options: Options
    layout: Layout
    slices: tuple[slice, ...]
    layers: list[Any]


class Preview:
    """Calls `refresh` shortly after anything that the preview depends on has changed."""

    def __init__(
        self, registry: Registry, model_type: type[Model], refresh: Callable[[], None], owner: QObject
    ) -> None:
        self.registry = registry
        self.model_type = model_type
        self.viewer = registry.viewer
        self.mode = OFF
        #: Whether the region had to be cut down to stay quick.
        self.trimmed = False
        self._last_request: _Request | None = None
        #: The Shapes layer in which the user draws the region.
        self.rectangle: Any = None
        self.timer = QTimer(owner, singleShot=True, interval=_DELAY_MS)
        self.timer.timeout.connect(refresh)
        camera_events = self.viewer.scene.camera.events
        dims_events = self.viewer.dims.events
        for event in (camera_events.center, camera_events.zoom, dims_events.point, dims_events.order):
            event.connect(self.touch)

    def touch(self, *_: Any) -> None:
        if self.mode != OFF:
            with contextlib.suppress(RuntimeError):  # the window has closed
                self.timer.start()

    def set_mode(self, mode: str) -> None:
        self.mode = mode
        self._last_request = None
        self._remove_results()
        self.timer.stop()
        remove_if_present(self.viewer, self.rectangle)
        self.rectangle = None
        if mode == RECTANGLE:
            self._add_rectangle_layer()
        self.touch()

    def _add_rectangle_layer(self) -> None:
        axes: dict[str, Any] = {"ndim": 2}
        fullest = max(self.viewer.layers, key=lambda layer: layer.ndim, default=None)
        if fullest is not None:
            # A layer with other steps would change the sliders' own, and move them.
            axes = {"ndim": fullest.ndim, **Placement.of(fullest).keywords()}
        self.rectangle = self.viewer.add_shapes(
            name="preview region", face_color="transparent", edge_color="yellow", **axes
        )
        self.rectangle.mode = "add_rectangle"
        self.rectangle.events.data.connect(self.touch)

    def _views(self) -> list[ResultView]:
        previews = [view for view in self.registry.views if view.is_preview]
        return [view for view in previews if view.result.model.name == self.model_type.name]

    def _remove_results(self, *, except_of: list[Any] | None = None) -> None:
        """Remove this model's previews, but for those made from the layers `except_of`."""
        with steady_camera(self.viewer):
            for view in self._views():
                if view.origins == except_of:
                    continue
                for layer in list(view.layers.values()):
                    self.viewer.layers.remove(layer)

    def part_to_run(self, settings: Settings) -> Settings | None:
        """Return the settings for the region, or None if they are those of the last time."""
        slab = 0 if self.mode == SLICE else _SLAB
        region = region_about(self.viewer, settings.source, settings.layout, self._corners(), slab)
        self.trimmed = region.trimmed
        request = _Request(settings.model, settings.options, settings.layout, region.slices, settings.layers)
        if request == self._last_request:
            return None
        self._remove_results(except_of=settings.layers)
        source = cropped(settings.source, region.slices)
        self._last_request = request
        layout = replace(settings.layout, shape=source.data.shape)
        return replace(settings, source=source, layout=layout)

    def _corners(self) -> list[np.ndarray]:
        """Return points of the world about the region, or none for the whole plane."""
        if self.mode == RECTANGLE:
            return rectangle_corners(self.viewer, self.rectangle)
        if self.mode == VISIBLE and len(self.viewer.dims.displayed) == 2:
            return canvas_corners(self.viewer)
        return []

    def with_its_ladder(self, settings: Settings) -> Settings:
        """Return the settings with the levels of the preview on show, if that was made with them."""
        for view in self._views():
            result = view.result
            if (result.model, result.options, view.origins) == (settings.model, settings.options, settings.layers):
                ladder = replace(settings.options, lambda0=result.reports[0].lam, levels=len(result.reports), stop=None)
                return replace(settings, options=ladder)
        return settings
