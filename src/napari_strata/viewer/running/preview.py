"""Trying a model on part of a source."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from qtpy.QtCore import QObject, QTimer

from ...core.layout import Layout
from ...models.base import Model
from ..inputs.settings import Settings
from ..layers.placement import Placement
from ..layers.registry import Registry
from ..layers.result_view import ResultView, steady_camera
from ..layers.source import Source

OFF, VISIBLE, SLICE, RECTANGLE = MODES = ("off", "visible region", "current slice", "rectangle")
SUFFIX = " preview"

_DELAY_MS = 350
_SLAB = 4  # slices to each side, so that a volume's preview is solved in 3D too
_MOST_PIXELS = 2**20


def _cropped(source: Source, region: tuple[slice, ...]) -> Source:
    parts = tuple(replace(part, alpha=None if part.alpha is None else part.alpha[region[:-1]]) for part in source.parts)
    placement = source.placement.resampled(1, np.array(source.on_layer_axes([part.start for part in region])))
    return replace(source, data=source.data[region], parts=parts, placement=placement)


class Preview:
    """Calls `refresh` shortly after anything that the preview depends on has changed."""

    def __init__(
        self, registry: Registry, model_type: type[Model], refresh: Callable[[], None], owner: QObject
    ) -> None:
        self.registry, self.model_type, self.viewer, self.mode = registry, model_type, registry.viewer, OFF
        #: Whether the region had to be cut down to stay quick.
        self.trimmed = False
        self._last: Any = None
        self.rectangle: Any = None
        self.timer = QTimer(owner, singleShot=True, interval=_DELAY_MS)
        self.timer.timeout.connect(refresh)
        camera, dims = self.viewer.scene.camera.events, self.viewer.dims.events
        for event in (camera.center, camera.zoom, dims.point, dims.order):
            event.connect(self.touch)

    def touch(self, *_: Any) -> None:
        if self.mode != OFF:
            with contextlib.suppress(RuntimeError):  # the window has closed
                self.timer.start()

    def set_mode(self, mode: str) -> None:
        self.mode, self._last = mode, None
        self._remove_results()
        self.timer.stop()
        if self.rectangle is not None and self.rectangle in self.viewer.layers:
            self.viewer.layers.remove(self.rectangle)
        self.rectangle = None
        if mode == RECTANGLE:
            style = {"face_color": "transparent", "edge_color": "yellow"}
            fullest = max(self.viewer.layers, key=lambda layer: layer.ndim, default=None)
            # A layer with other steps would change the sliders' own, and move them.
            axes = {"ndim": 2} if fullest is None else {"ndim": fullest.ndim, **Placement.of(fullest).keywords()}
            self.rectangle = self.viewer.add_shapes(name="preview region", **axes, **style)
            self.rectangle.mode = "add_rectangle"
            self.rectangle.events.data.connect(self.touch)
        self.touch()

    def _views(self) -> list[ResultView]:
        return [view for view in self.registry.views if view.suffix and view.result.model.name == self.model_type.name]

    def _remove_results(self, but_of: list[Any] | None = None) -> None:
        with steady_camera(self.viewer):
            for view in self._views():
                for layer in list(view.layers.values()) if view.origins != but_of else ():
                    self.viewer.layers.remove(layer)

    def part_to_run(self, chosen: Settings) -> Settings | None:
        """Return the settings for the region, or None if they are those of the last time."""
        region = self._region(chosen.source, chosen.layout)
        if self._last == (job := (chosen.model, chosen.options, chosen.layout, region, chosen.layers)):
            return None
        self._remove_results(but_of=chosen.layers)
        self._last, source = job, _cropped(chosen.source, region)
        return replace(chosen, source=source, layout=replace(chosen.layout, shape=source.data.shape))

    def with_its_ladder(self, chosen: Settings) -> Settings:
        """Return the settings with the levels of the preview on show, if that was made with them."""
        for view in self._views():
            result = view.result
            if (result.model, result.options, view.origins) == (chosen.model, chosen.options, chosen.layers):
                ladder = replace(chosen.options, lambda0=result.reports[0].lam, levels=len(result.reports), stop=None)
                return replace(chosen, options=ladder)
        return chosen

    def _corners(self) -> list[np.ndarray] | None:
        """Return points of the world about the region, or None for the whole plane."""
        viewer, shown = self.viewer, list(self.viewer.dims.displayed)
        if self.mode == RECTANGLE:
            if self.rectangle not in viewer.layers or not self.rectangle.data:
                raise ValueError("Draw a rectangle on the image to preview it.")
            flat = [
                np.r_[[0] * viewer.dims.ndim, self.rectangle.data_to_world(c)][-viewer.dims.ndim :][shown]
                for c in self.rectangle.data[-1]
            ]
        elif self.mode == VISIBLE and len(shown) == 2:
            half = np.array(viewer.canvas.size) / (2 * viewer.scene.camera.zoom)
            flat = [np.array(viewer.scene.camera.center[-2:]) + half * signs for signs in product((-1, 1), repeat=2)]
        else:
            return None
        points = np.tile(np.array(viewer.dims.point, float), (len(flat), 1))
        points[:, shown] = flat
        return list(points)

    def _region(self, source: Source, layout: Layout) -> tuple[slice, ...]:
        """Return a slice for each axis of the source."""
        dims, shape = self.viewer.dims, np.array(source.data.shape)
        offset = dims.ndim - len(source.placement.scale)
        shown = np.array(
            source.per_axis([axis + offset in dims.displayed for axis in range(dims.ndim - offset)], False)
        )
        here, slab = np.array(source.index_at(dims.point)), 0 if self.mode == SLICE else _SLAB
        reach = np.array([slab if axis in layout.spatial_axes else 0 for axis in range(len(shape))])
        low, high = (
            np.where(shown, 0, np.maximum(here - reach, 0)),
            np.where(shown, shape, np.minimum(here + reach + 1, shape)),
        )
        if corners := self._corners():
            indices = np.array([source.index_at(list(corner)) for corner in corners])
            low, high = np.where(shown, indices.min(axis=0), low), np.where(shown, indices.max(axis=0) + 1, high)
        for axis in {layout.channel_axis, source.colour_axis} - {None}:
            low[axis], high[axis] = 0, shape[axis]
        kept = min(1.0, _MOST_PIXELS / np.prod(high - low, dtype=float)) ** (1 / max(1, shown.sum()))
        trimmed = (shown * (high - low) * (1 - kept) / 2).astype(int)
        self.trimmed = bool(trimmed.any())
        return tuple(map(slice, (low + trimmed).tolist(), (high - trimmed).tolist()))
