"""One result as napari layers, stacked along a "level" slider."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....results.decomposition import Decomposition
from ....results.outlines import Boxes, boxes_of
from ....results.shares import variance_shares
from ....results.stacks import named_stacks
from ...parts.thumbnails import keep_thumbnail_right
from ..annotations import Meaning
from ..answers import bring_into_view
from ..contents import Content, contents_of, first_kinds, result_name, shown_first
from ..contrast import reach_of, sample_of
from ..metadata import LAYER_KEY, RESULT_KEY, LayerKey
from ..placement import Placement, Span
from ..scene import is_among, move_to_top, set_data, steady_view
from ..shapes import AXIS_COLOURS, Outlines, line_width, on_layer_axes
from ..source import Part, Source, is_unnamed
from .slider import label_slider, opening_level
from .volumes import VolumeLook

_SLIDER_REACHES = 4  # how far beyond the fitted contrast its slider goes
_KEPT_LOOK = ("visible", "opacity", "blending", "colormap", "gamma", "contrast_limits")

_SOLVED_BOXES = Meaning("Flat regions are left alone at finer levels.", (("yellow", "where this level was solved"),))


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
        self._shares: np.ndarray | None = None
        self._outlines: dict[str, Outlines] = {}
        self._signed: dict[LayerKey, _SignedContrast] = {}
        self._volume_look = VolumeLook(viewer)
        viewer.dims.events.ndisplay.connect(self._dress_for_the_view)

    @property
    def name(self) -> str:
        return result_name(self.source.name, self.result, preview=self.is_preview)

    @property
    def unit(self) -> str:
        return self.result.origin.unit_label

    @property
    def shares(self) -> np.ndarray:
        """Those of the image's variance, by level."""
        if self._shares is None:
            self._shares = variance_shares(self.result)
        return self._shares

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
            if self.is_preview and replaced.level != replaced.opening_level:  # the user has moved the slider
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

        self._note_versions()
        visible_layers = [layer for layer in self.layers.values() if layer.visible]
        self.viewer.layers.selection.active = visible_layers[0] if visible_layers else None
        self.level = level
        self.follow_level()
        self._dress_for_the_view()

    def add(self, kind: str) -> None:
        """Put another stack of the result on top."""
        self._volume_look.restore()
        with steady_view(self.viewer):
            for content in self._contents([kind]):
                if content.key in self.layers:
                    self.layers[content.key].visible = content.details.get("visible", True)
                    move_to_top(self.viewer, self.layers[content.key])
                else:
                    self._own(content, self._layer_for(content, {}))
        self._note_versions()
        self.follow_level()
        self._dress_for_the_view()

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

    @property
    def opening_level(self) -> int | None:
        return None if self.suggested is None else opening_level(self.result, self.suggested)

    def suggest(self, level: int) -> None:
        """Hear which level is the denoised one. Go to a middle level, unless the user has moved the slider."""
        self.suggested = level
        if self.level == self.last_level:
            self.level = opening_level(self.result, level)

    def label_slider(self) -> None:
        if self._level_axis >= 0:
            label_slider(self.viewer.dims, self._level_axis, self.result)

    def look_of(self, part: Part) -> dict[str, Any]:
        """Return the colours and contrast in which a channel's main layer is shown now."""
        layer = self.layers.get(LayerKey(shown_first(self.result), part.channel))
        if layer is None:
            return part.look
        return {name: getattr(layer, name) for name in ("colormap", "contrast_limits", "gamma")}

    def meanings(self) -> Iterator[tuple[Any, Meaning]]:
        """Yield each layer of outlines, with what it marks."""
        for kind in self._outlines:
            if (layer := self.layers.get(LayerKey(kind))) is not None:
                yield layer, self._meaning_of_squares() if self.result.model.has_squares else _SOLVED_BOXES

    def _meaning_of_squares(self) -> Meaning:
        entries = []
        for axis in self.result.layout.spatial_axes:
            name = self.source.axis_names[axis]
            direction = f"axis {axis}" if is_unnamed(name) else name
            entries.append((AXIS_COLOURS[axis % len(AXIS_COLOURS)], f"for waves along {direction}"))
        return Meaning(
            "The square in which this level's texture is strongest. It alone sets its price.", tuple(entries)
        )

    def _dress_for_the_view(self, _event: Any = None) -> None:
        self._volume_look.restore()
        images = {key: layer for key, layer in self.layers.items() if key.kind not in self._outlines}
        if self.viewer.dims.ndisplay == 2 or not images or self.result.layout.grid.dimension < 3:
            return
        origin = self.result.origin
        is_a_scan = origin.affine is not None or origin.unit == "mm"
        signed = [layer for key, layer in images.items() if key in self._signed and not layer.rgb]
        solid = [layer for layer in images.values() if is_a_scan and not is_among(layer, signed)]
        stack = [layer for layer in self.viewer.layers if is_among(layer, [*self.origins, *images.values()])]
        opaque = [layer for layer in stack if layer.visible and layer.blending != "additive"]
        covered = [layer for layer in stack[: stack.index(opaque[-1])] if layer.visible] if opaque else []
        self._volume_look.apply(signed=signed, solid=solid, covered=covered, cut=is_a_scan)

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
        if content.centre is not None:
            self._signed[content.key] = _SignedContrast(content.centre)
            layer.events.visible.connect(self.follow_level)

    def _outline(self, kind: str, layer: Any) -> None:
        if layer is not None and layer.ndim != self._placement.ndim:
            self.viewer.layers.remove(layer)
            layer = None
        outlines = Outlines(self.viewer, f"{self.name} {kind}", self._placement, "yellow", layer)
        outlines.show(self._on_own_axes(boxes_of(self.result)[kind]))
        self._outlines[kind] = outlines
        self.layers[LayerKey(kind)] = outlines.layer

    def _on_own_axes(self, boxes: Boxes) -> Boxes:
        boxes = on_layer_axes(boxes, self.source, leading=1)
        places = [1] * len(self.spans)
        return Boxes(np.insert(boxes.low, places, 0, axis=1), np.insert(boxes.high, places, 1, axis=1), boxes.features)

    def _note_versions(self) -> None:
        """Hide the source, and earlier results of the same channels, where they would add to this one."""
        own = list(self.layers.values())
        for key, layer in self.layers.items() if not self.is_preview else ():
            number = key.channel or 0
            if key.kind not in self._outlines and number < len(self.origins):
                see_through = self.source.parts[number].is_see_through
                bring_into_view(self.viewer, layer, self.origins[number], see_through=see_through, spare=own)

    def hand_over(self) -> dict[LayerKey, Any]:
        """Let go of the layers, and return them."""
        self._volume_look.restore()
        for outlines in self._outlines.values():
            outlines.release()
        layers = self.layers
        self.layers = {}
        return layers

    def update(self, result: Decomposition) -> None:
        """Show more levels. The slider goes along, unless the user has moved it back."""
        at_the_end = self.level == self.last_level
        self.result, self._shares = result, None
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
