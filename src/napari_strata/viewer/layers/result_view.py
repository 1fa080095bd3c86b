"""One result as napari layers, stacked along a "level" slider."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...results.decomposition import Decomposition
from ...results.outlines import Boxes, boxes_of
from ...results.stacks import named_stacks
from ..parts.compat import name_slider
from ..parts.thumbnails import keep_thumbnail_right
from .contents import Content, contents_of, first_kinds, result_name
from .contrast import reach_of, sample_of
from .metadata import LAYER_KEY, RESULT_KEY, LayerKey
from .placement import Placement, Span
from .scene import is_among, move_to_top, set_data, steady_camera
from .shapes import Outlines, line_width, on_layer_axes
from .source import Source

_SLIDER_REACHES = 4  # how far beyond the fitted contrast its slider goes
_KEPT_LOOK = ("visible", "opacity", "blending", "colormap", "gamma", "contrast_limits")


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
        #: The viewer's axes between that of the levels and those of the image.
        self.spans: tuple[Span, ...] = ()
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
        return self.viewer.dims.ndim - self.source.placement.ndim - len(self.spans) - 1

    @property
    def level(self) -> int:
        """The level under the slider."""
        position = round(self.viewer.dims.point[self._level_axis]) if self._level_axis >= 0 else 0
        return min(max(position, 0), self.last_level)

    @level.setter
    def level(self, level: int) -> None:
        if self._level_axis >= 0:
            self.viewer.dims.set_point(self._level_axis, level)

    @property
    def kinds(self) -> list[str]:
        """The stacks that have a layer."""
        offered = named_stacks(self.result)
        return list(dict.fromkeys(key.kind for key in self.layers if key.kind in offered))

    @property
    def _placement(self) -> Placement:
        return self.source.placement.with_level_axis(self.spans)

    def _contents(self, kinds: list[str]) -> list[Content]:
        return list(contents_of(self.result, self.source, kinds, self.spans, preview=self.is_preview))

    def show(self, replaced: "ResultView | None" = None) -> None:
        """Add the layers, or take over those of an earlier result of the same source."""
        level = self.last_level
        answer = kinds = first_kinds(self.result)
        spare_layers = {}
        if replaced is not None:
            if self.is_preview and replaced.level != replaced.suggested:  # the user has moved the slider
                level = replaced.level
            kinds = list(dict.fromkeys(answer + replaced.kinds))
            spare_layers = replaced.hand_over()

        is_hidden = not any(layer.visible for key, layer in spare_layers.items() if key.kind in kinds)
        for content in self._contents(kinds):
            layer = self._layer_for(content, spare_layers)
            layer.visible |= is_hidden and content.key.kind in answer
            self._own(content, layer)
        for kind in boxes_of(self.result):
            self._outline(kind, spare_layers.pop(LayerKey(kind), None))
        for layer in spare_layers.values():
            self.viewer.layers.remove(layer)
        for layer in self.layers.values() if replaced is not None else ():
            move_to_top(self.viewer, layer)

        if not self.is_preview:
            self._hide_what_shines_through()
        visible_layers = [layer for layer in self.layers.values() if layer.visible]
        self.viewer.layers.selection.active = visible_layers[0] if visible_layers else None
        self.level = level
        self.follow_level()

    def add(self, kind: str) -> None:
        """Put another stack of the result on top."""
        with steady_camera(self.viewer):
            for content in self._contents([kind]):
                if content.key in self.layers:
                    self.layers[content.key].visible = content.details.get("visible", True)
                    move_to_top(self.viewer, self.layers[content.key])
                else:
                    self._own(content, self._layer_for(content, {}))
        self.follow_level()

    def _layer_for(self, content: Content, spare_layers: dict[LayerKey, Any]) -> Any:
        """Take a fitting layer out of `spare_layers` and fill it, or add a new one."""
        layer = spare_layers.get(content.key)
        if layer is None or layer.multiscale != content.details["multiscale"] or layer.ndim != self._placement.ndim:
            layer = self.viewer.add_image(content.data, **content.details)
            keep_thumbnail_right(layer)
            return layer
        del spare_layers[content.key]
        set_data(layer, content.data)
        self._placement.apply_to(layer)
        return layer

    def make_room(self, spans: tuple[Span, ...]) -> None:
        """Move the level axis before these. A layer keeps its number of axes, so each is made anew."""
        level, has_more_axes = self.level, len(spans) > len(self.spans)
        self.spans = spans
        if not has_more_axes:
            for layer in self.layers.values():
                self._placement.apply_to(layer)
            return
        kinds, old_layers = self.kinds, self.hand_over()
        for content in self._contents(kinds):
            if (old := old_layers.get(content.key)) is not None:
                look = {name: getattr(old, name) for name in _KEPT_LOOK}
                self._own(content, self._layer_for(replace(content, details=content.details | look), {}))
        for kind in boxes_of(self.result):
            self._outline(kind, None)
        for key, old in old_layers.items():
            if key in self.layers:
                self.viewer.layers.move(self.viewer.layers.index(self.layers[key]), self.viewer.layers.index(old))
            name = old.name
            self.viewer.layers.remove(old)
            if key in self.layers:
                self.layers[key].name = name
        self.level = level

    def suggest(self, level: int) -> None:
        """Put the slider on the denoised level, unless the user has moved it."""
        self.suggested = level
        if self.level == self.last_level:
            self.level = level

    def adopt(self, layer: Any) -> None:
        """Take charge of a layer that the reader made from the result."""
        key = layer.metadata[LAYER_KEY]
        for content in self._contents([key.kind] if key.kind in named_stacks(self.result) else []):
            if content.key == key:
                keep_thumbnail_right(layer)
                self._own(content, layer)
                self.follow_level()
                return
        self._outline(key.kind, layer)

    def _own(self, content: Content, layer: Any) -> None:
        self.layers[content.key] = layer
        layer.metadata.update(content.details["metadata"])
        name_slider(self.viewer, self._level_axis, layer.axis_labels[0])
        if content.centre is not None:
            self._signed[content.key] = _SignedContrast(content.centre)
            layer.events.visible.connect(self.follow_level)

    def _outline(self, kind: str, layer: Any) -> None:
        if layer is not None and layer.ndim != self._placement.ndim:
            self.viewer.layers.remove(layer)
            layer = None
        outlines = Outlines(self.viewer, f"{self.name} {kind}", self._placement, outline_style(self.result), layer)
        outlines.show(self._on_own_axes(boxes_of(self.result)[kind]))
        self._outlines[kind] = outlines
        self.layers[LayerKey(kind)] = outlines.layer

    def _on_own_axes(self, boxes: Boxes) -> Boxes:
        boxes = on_layer_axes(boxes, self.source, leading=1)
        places = [1] * len(self.spans)
        return Boxes(np.insert(boxes.low, places, 0, axis=1), np.insert(boxes.high, places, 1, axis=1), boxes.features)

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
        for content in self._contents(self.kinds):
            if content.key in self.layers:
                layer = self.layers[content.key]
                set_data(layer, content.data)
                layer.metadata[RESULT_KEY] = result
        for kind, boxes in boxes_of(result).items():
            self._outlines[kind].show(self._on_own_axes(boxes))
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
