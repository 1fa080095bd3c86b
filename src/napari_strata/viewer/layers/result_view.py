"""One result as napari layers, stacked along a "level" slider."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...results.decomposition import Decomposition
from ...results.outlines import boxes_of
from .contents import Content, LayerKey, contents_of, sample_of
from .shapes import Outlines, line_width, on_layer_axes
from .source import Source

_CONTRAST_QUANTILE = 0.998


def reach_of(sample: np.ndarray, centre: float) -> float:
    """Return how far from `centre` nearly all values lie."""
    distances = np.abs(sample - centre)
    return float(np.quantile(distances, _CONTRAST_QUANTILE) or distances.max() or 1.0) if sample.size else 1.0


@contextmanager
def steady_camera(viewer: Any) -> Iterator[None]:
    """napari zooms out to everything when the level axis comes or goes."""
    camera = viewer.scene.camera
    centre, zoom = camera.center, camera.zoom
    yield
    camera.center, camera.zoom = centre, zoom


def outline_style(result: Decomposition) -> dict[str, Any]:
    return {"edge_color": "yellow", "edge_width": line_width(result.layout)}


class ResultView:
    """Keeps a result's layers in step with it, and with the level slider."""

    def __init__(
        self, viewer: Any, source: Source, result: Decomposition, origins: list[Any], suffix: str = ""
    ) -> None:
        self.viewer, self.source, self.result, self.suffix = viewer, source, result, suffix
        #: The layers that the result was made from.
        self.origins = origins
        self.layers: dict[LayerKey, Any] = {}
        #: The denoised level, once it is known.
        self.suggested: int | None = None
        self._outlines: dict[str, Outlines] = {}
        self._signed: dict[LayerKey, tuple[float, tuple[float, ...] | None]] = {}

    @property
    def name(self) -> str:
        return f"{self.source.name} {self.result.model.name}{self.suffix}"

    @property
    def unit(self) -> str:
        return self.result.origin.unit_label

    @property
    def _level_axis(self) -> int:
        return self.viewer.dims.ndim - len(self.source.placement.scale) - 1

    @property
    def level(self) -> int:
        """The level under the slider."""
        position = round(self.viewer.dims.point[self._level_axis]) if self._level_axis >= 0 else 0
        return min(max(position, 0), len(self.result.reports) - 1)

    @level.setter
    def level(self, level: int) -> None:
        if self._level_axis >= 0:
            self.viewer.dims.set_point(self._level_axis, level)

    def _contents(self) -> list[Content]:
        return list(contents_of(self.result, self.source, self.suffix))

    def show(self, replaced: "ResultView | None" = None) -> None:
        """Add the layers, or take over those of an earlier result of the same source."""
        moved_to = replaced.level if replaced and self.suffix and replaced.level != replaced.suggested else None
        spare = replaced.hand_over() if replaced else {}
        placement = self.source.placement.with_level_axis()
        for content in self._contents():
            if content.key in spare and spare[content.key].multiscale == content.details["multiscale"]:
                layer = spare.pop(content.key)
                layer.data = content.data
                placement.apply_to(layer)
            else:
                layer = self.viewer.add_image(content.data, **content.details)
            self._own(content, layer)
        for kind in boxes_of(self.result):
            self._outline(kind, spare.pop((kind, None), None))
        for layer in spare.values():
            self.viewer.layers.remove(layer)
        self._hide_what_shines_through()
        self.viewer.layers.selection.active = next((layer for layer in self.layers.values() if layer.visible), None)
        self.level = len(self.result.reports) - 1 if moved_to is None else moved_to
        self.follow_level()

    def suggest(self, level: int) -> None:
        """Put the slider on the denoised level, unless the user has moved it."""
        self.suggested = level
        if self.level == len(self.result.reports) - 1:
            self.level = level

    def adopt(self, layer: Any) -> None:
        """Take charge of a layer that the reader made from the result."""
        key = layer.metadata["strata key"]
        if content := next((content for content in self._contents() if content.key == key), None):
            self._own(content, layer)
            self.follow_level()
        else:
            self._outline(key[0], layer)

    def _own(self, content: Content, layer: Any) -> None:
        self.layers[content.key], layer.metadata["strata"] = layer, self.result
        if content.centre is not None:
            self._signed[content.key] = content.centre, None
            layer.events.visible.connect(self.follow_level)

    def _outline(self, kind: str, layer: Any) -> None:
        placement = self.source.placement.with_level_axis()
        outlines = Outlines(self.viewer, f"{self.name} {kind}", placement, outline_style(self.result), layer)
        outlines.show(on_layer_axes(boxes_of(self.result)[kind], self.source, leading=1))
        self._outlines[kind], self.layers[kind, None] = outlines, outlines.layer

    def _hide_what_shines_through(self) -> None:
        for layer, part in zip(self.origins if not self.suffix else (), self.source.parts, strict=False):
            covered = part.look["blending"] in ("translucent", "translucent_no_depth", "opaque")
            if part.channel is not None or part.alpha is not None or part.look["opacity"] < 1 or not covered:
                layer.visible = False

    def hand_over(self) -> dict[LayerKey, Any]:
        for outlines in self._outlines.values():
            outlines.release()
        layers, self.layers = self.layers, {}
        return layers

    def update(self, result: Decomposition) -> None:
        """Show more levels. The slider goes along, unless the user has moved it back."""
        at_the_end = self.level == len(self.result.reports) - 1
        self.result = result
        for content in self._contents():
            if content.key in self.layers:
                self.layers[content.key].data = content.data
                self.layers[content.key].metadata["strata"] = result
        for kind, boxes in boxes_of(result).items():
            self._outlines[kind].show(on_layer_axes(boxes, self.source, leading=1))
        if at_the_end and self.layers:
            self.level = len(result.reports) - 1

    def is_only(self, layer: Any) -> bool:
        """Tell whether the result has no layer besides this one."""
        return all(own is layer for own in self.layers.values())

    def forget(self, layer: Any) -> None:
        self.layers = {key: kept for key, kept in self.layers.items() if kept is not layer}
        self.origins = [] if any(origin is layer for origin in self.origins) else self.origins

    def follow_level(self, _event: Any = None) -> None:
        """Fit the contrast of the signed layers on show to the level, until the user sets their own."""
        for key, (centre, fitted) in self._signed.items():
            layer = self.layers.get(key)
            if layer is None or not layer.visible:
                continue
            if fitted is not None and not np.allclose(layer.contrast_limits, fitted, rtol=1e-3, atol=0):
                continue
            reach = reach_of(sample_of(layer.data, self.level), centre)
            if fitted != (centre - reach, centre + reach):
                layer.contrast_limits = centre - reach, centre + reach
                layer.contrast_limits_range = centre - 4 * reach, centre + 4 * reach
                self._signed[key] = centre, tuple(layer.contrast_limits)
