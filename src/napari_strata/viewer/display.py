"""One result as napari layers, stacked along a "level" slider."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..outlines import boxes_of
from ..result import Decomposition
from .contents import Stack, parts_of, stacks_of
from .shapes import Outlines, line_width, on_layer_axes
from .source import Part, Source

_DIVERGING = {"name": "strata signed", "colors": ["#173f8f", "#5fa2d6", "#f7f7f7", "#ee8a5a", "#9c1127"]}
_CONTRAST_SAMPLES = 20_000
_CONTRAST_QUANTILE = 0.998

LayerKey = tuple[str, int | None]


def _reach(data: Any, level: int, centre: float) -> float:
    """Return how far from `centre` nearly all values of a level lie."""
    long_axes = max(1, sum(size > 4 for size in data.shape[1:]))
    stride = max(1, round((np.prod(data.shape[1:]) / _CONTRAST_SAMPLES) ** (1 / long_axes)))
    sample = np.asarray(data[(level, *(slice(None, None, stride if size > 4 else 1) for size in data.shape[1:]))])
    distances = np.abs(sample[np.isfinite(sample)] - centre)
    if not distances.size:
        return 1.0
    return float(np.quantile(distances, _CONTRAST_QUANTILE) or distances.max() or 1.0)


class ResultView:
    """Keeps a result's layers in step with it, and with the level slider."""

    def __init__(self, viewer: Any, source: Source, result: Decomposition, origins: list[Any]) -> None:
        self.viewer, self.source, self.result = viewer, source, result
        #: The layers that the result was made from.
        self.origins = origins
        self.layers: dict[LayerKey, Any] = {}
        self._outlines: dict[str, Outlines] = {}
        self._signed: dict[LayerKey, tuple[float, tuple[float, ...] | None]] = {}

    @property
    def name(self) -> str:
        return f"{self.source.name} {self.result.model.name}"

    @property
    def unit(self) -> str:
        return self.source.unit(self.result.layout)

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

    def _contents(self) -> Iterator[tuple[LayerKey, Stack, Part, Any]]:
        for stack in stacks_of(self.result):
            for part, data in parts_of(stack, self.source):
                yield (stack.kind, part.channel), stack, part, data

    def show(self, replaced: "ResultView | None" = None) -> None:
        """Add the layers, or take over those of an earlier result of the same source."""
        spare = replaced.hand_over() if replaced else {}
        placement = self.source.placement.with_level_axis()
        for key, stack, part, data in self._contents():
            if key in spare:
                layer = spare.pop(key)
                layer.data = data
                placement.apply_to(layer)
            else:
                name = f"{part.name} {self.result.model.name} {stack.kind}"
                details = {"metadata": {"strata": self.result}, **self._look(stack, part), **placement.keywords()}
                rgb = self.source.rgb and not stack.overlay
                layer = self.viewer.add_image(
                    data, name=name, rgb=rgb, multiscale=False, visible=stack.visible, **details
                )
            self.layers[key] = layer
            layer.metadata["strata"] = self.result
            if stack.centre is not None:
                self._signed[key] = stack.centre, None
                layer.events.visible.connect(self.follow_level)
        for kind, boxes in boxes_of(self.result).items():
            style = {"edge_color": "yellow", "edge_width": line_width(self.result.layout)}
            outlines = Outlines(self.viewer, f"{self.name} {kind}", placement, style, spare.pop((kind, None), None))
            outlines.show(on_layer_axes(boxes, self.source, leading=1))
            self._outlines[kind], self.layers[kind, None] = outlines, outlines.layer
        for layer in spare.values():
            self.viewer.layers.remove(layer)
        self._hide_what_shines_through()
        self.viewer.layers.selection.active = next((layer for layer in self.layers.values() if layer.visible), None)
        self.level = len(self.result.reports) - 1
        self.follow_level()

    def _look(self, stack: Stack, part: Part) -> dict[str, Any]:
        if stack.centre is None:
            return stack.overlay or part.look
        # Colour images show signs as shades about mid-grey.
        return {"contrast_limits": (-1, 1), **({} if self.source.rgb else {"colormap": _DIVERGING})}

    def _hide_what_shines_through(self) -> None:
        for layer, part in zip(self.origins, self.source.parts, strict=False):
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
        for key, _, _, data in self._contents():
            if key in self.layers:
                self.layers[key].data = data
                self.layers[key].metadata["strata"] = result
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
        """Fit the contrast of signed layers to the level, until the user sets their own."""
        for key, (centre, fitted) in self._signed.items():
            layer = self.layers.get(key)
            if layer is None or not (layer.visible or fitted is None):
                continue
            if fitted is not None and not np.allclose(layer.contrast_limits, fitted, rtol=1e-3, atol=0):
                continue
            reach = _reach(layer.data, self.level, centre)
            if fitted != (centre - reach, centre + reach):
                layer.contrast_limits = centre - reach, centre + reach
                layer.contrast_limits_range = centre - 4 * reach, centre + 4 * reach
                self._signed[key] = centre, tuple(layer.contrast_limits)
