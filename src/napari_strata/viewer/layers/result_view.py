"""One result as napari layers, stacked along a "level" slider."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...results.decomposition import Decomposition
from ...results.outlines import boxes_of
from .contents import Content, contents_of, result_name
from .contrast import reach_of, sample_of
from .metadata import LAYER_KEY, RESULT_KEY, LayerKey
from .placement import Placement
from .scene import is_among
from .shapes import Outlines, line_width, on_layer_axes
from .source import Source

_SLIDER_REACHES = 4  # how far beyond the fitted contrast its slider goes


@dataclass
class _SignedContrast:
    """The contrast of a layer whose colours diverge about `centre`."""

    centre: float
    #: The limits as last fitted. If the layer has others, the user has set them.
    fitted: tuple[float, ...] | None = None


def outline_style(result: Decomposition) -> dict[str, Any]:
    return {"edge_color": "yellow", "edge_width": line_width(result.layout)}


class ResultView:
    """Keeps a result's layers in step with it, and with the level slider."""

    def __init__(
        self, viewer: Any, source: Source, result: Decomposition, origins: list[Any], *, preview: bool = False
    ) -> None:
        self.viewer = viewer
        self.source = source
        self.result = result
        self.is_preview = preview
        #: The layers that the result was made from.
        self.origins = origins
        self.layers: dict[LayerKey, Any] = {}
        #: The denoised level, once it is known.
        self.suggested: int | None = None
        self._outlines: dict[str, Outlines] = {}
        self._signed: dict[LayerKey, _SignedContrast] = {}

    @property
    def name(self) -> str:
        return result_name(self.source.name, self.result, preview=self.is_preview)

    @property
    def unit(self) -> str:
        return self.result.origin.unit_label

    @property
    def last_level(self) -> int:
        return len(self.result.reports) - 1

    @property
    def _level_axis(self) -> int:
        """The viewer's axis of levels. It is negative while no layer has one."""
        return self.viewer.dims.ndim - self.source.placement.ndim - 1

    @property
    def level(self) -> int:
        """The level under the slider."""
        position = round(self.viewer.dims.point[self._level_axis]) if self._level_axis >= 0 else 0
        return min(max(position, 0), self.last_level)

    @level.setter
    def level(self, level: int) -> None:
        if self._level_axis >= 0:
            self.viewer.dims.set_point(self._level_axis, level)

    def _contents(self) -> list[Content]:
        return list(contents_of(self.result, self.source, preview=self.is_preview))

    def show(self, replaced: "ResultView | None" = None) -> None:
        """Add the layers, or take over those of an earlier result of the same source."""
        level = self.last_level
        spare_layers = {}
        if replaced is not None:
            if self.is_preview and replaced.level != replaced.suggested:  # the user has moved the slider
                level = replaced.level
            spare_layers = replaced.hand_over()

        placement = self.source.placement.with_level_axis()
        for content in self._contents():
            self._own(content, self._layer_for(content, placement, spare_layers))
        for kind in boxes_of(self.result):
            self._outline(kind, spare_layers.pop(LayerKey(kind), None))
        for layer in spare_layers.values():
            self.viewer.layers.remove(layer)

        if not self.is_preview:
            self._hide_what_shines_through()
        visible_layers = [layer for layer in self.layers.values() if layer.visible]
        self.viewer.layers.selection.active = visible_layers[0] if visible_layers else None
        self.level = level
        self.follow_level()

    def _layer_for(self, content: Content, placement: Placement, spare_layers: dict[LayerKey, Any]) -> Any:
        """Take a fitting layer out of `spare_layers` and fill it, or add a new one."""
        layer = spare_layers.get(content.key)
        if layer is None or layer.multiscale != content.details["multiscale"]:
            return self.viewer.add_image(content.data, **content.details)
        del spare_layers[content.key]
        layer.data = content.data
        placement.apply_to(layer)
        return layer

    def suggest(self, level: int) -> None:
        """Put the slider on the denoised level, unless the user has moved it."""
        self.suggested = level
        if self.level == self.last_level:
            self.level = level

    def adopt(self, layer: Any) -> None:
        """Take charge of a layer that the reader made from the result."""
        key = layer.metadata[LAYER_KEY]
        for content in self._contents():
            if content.key == key:
                self._own(content, layer)
                self.follow_level()
                return
        self._outline(key.kind, layer)

    def _own(self, content: Content, layer: Any) -> None:
        self.layers[content.key] = layer
        layer.metadata[RESULT_KEY] = self.result
        if content.centre is not None:
            self._signed[content.key] = _SignedContrast(content.centre)
            layer.events.visible.connect(self.follow_level)

    def _outline(self, kind: str, layer: Any) -> None:
        placement = self.source.placement.with_level_axis()
        outlines = Outlines(self.viewer, f"{self.name} {kind}", placement, outline_style(self.result), layer)
        boxes = boxes_of(self.result)[kind]
        outlines.show(on_layer_axes(boxes, self.source, leading=1))
        self._outlines[kind] = outlines
        self.layers[LayerKey(kind)] = outlines.layer

    def _hide_what_shines_through(self) -> None:
        for layer, part in zip(self.origins, self.source.parts, strict=False):
            if part.is_see_through:
                layer.visible = False

    def hand_over(self) -> dict[LayerKey, Any]:
        """Let go of the layers, and return them."""
        for outlines in self._outlines.values():
            outlines.release()
        layers = self.layers
        self.layers = {}
        return layers

    def update(self, result: Decomposition) -> None:
        """Show more levels. The slider goes along, unless the user has moved it back."""
        at_the_end = self.level == self.last_level
        self.result = result
        for content in self._contents():
            if content.key in self.layers:
                layer = self.layers[content.key]
                layer.data = content.data
                layer.metadata[RESULT_KEY] = result
        for kind, boxes in boxes_of(result).items():
            self._outlines[kind].show(on_layer_axes(boxes, self.source, leading=1))
        if at_the_end and self.layers:
            self.level = self.last_level

    def is_only(self, layer: Any) -> bool:
        """Tell whether the result has no layer besides this one."""
        return all(own is layer for own in self.layers.values())

    def forget(self, layer: Any) -> None:
        self.layers = {key: kept for key, kept in self.layers.items() if kept is not layer}
        if is_among(layer, self.origins):
            self.origins = []

    def follow_level(self, _event: Any = None) -> None:
        """Fit the contrast of the signed layers on show to the level, until the user sets their own."""
        for key, contrast in self._signed.items():
            layer = self.layers.get(key)
            if layer is not None and layer.visible:
                self._fit_contrast(layer, contrast)

    def _fit_contrast(self, layer: Any, contrast: _SignedContrast) -> None:
        if contrast.fitted is not None and not np.allclose(layer.contrast_limits, contrast.fitted, rtol=1e-3, atol=0):
            return
        centre = contrast.centre
        reach = reach_of(sample_of(layer.data, level=self.level), centre)
        limits = (centre - reach, centre + reach)
        if limits != contrast.fitted:
            layer.contrast_limits = limits
            layer.contrast_limits_range = (centre - _SLIDER_REACHES * reach, centre + _SLIDER_REACHES * reach)
            contrast.fitted = tuple(layer.contrast_limits)
