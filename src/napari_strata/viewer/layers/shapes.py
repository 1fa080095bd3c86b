"""Boxes as a Shapes layer: a rectangle on each slice that a box crosses."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.layout import Layout
from ...results.outlines import Boxes
from .placement import Placement
from .source import Source

_AXIS_COLOURS = ("yellow", "cyan", "magenta")
_MOST_SHAPES = 600  # napari takes about a millisecond to add one


def on_layer_axes(boxes: Boxes, source: Source, leading: int = 0) -> Boxes:
    """Drop the axis of colours, which the source's layers do not count."""
    axes = [*range(leading), *source.on_layer_axes(range(leading, boxes.low.shape[1]))]
    return Boxes(boxes.low[:, axes], boxes.high[:, axes], boxes.features)


def line_width(layout: Layout) -> float:
    return max(layout.grid.shape) / 300


def _faces(low: np.ndarray, high: np.ndarray, shown: list[int]) -> Iterator[np.ndarray]:
    """Outline a box on one slice: a rectangle, or in a 3D view its faces."""
    near, far = low - 0.5, high - 0.5
    for first, second in itertools.combinations(shown, 2):
        for side in (near, far)[: len(shown) - 1]:
            corners = np.tile(low.astype(float), (4, 1))
            corners[:, shown] = side[shown]
            corners[:, first] = near[first], near[first], far[first], far[first]
            corners[:, second] = near[second], far[second], far[second], near[second]
            yield corners


def drawing(
    boxes: Boxes, shown: list[int], style: dict[str, Any], here: list[int] | None = None
) -> tuple[list[np.ndarray], dict[str, np.ndarray], dict[str, Any]]:
    """Return the rectangles, their features and their style: on all slices, or on the one at `here`."""
    hidden = [axis for axis in range(boxes.low.shape[1]) if axis not in shown]
    rectangles: list[np.ndarray] = []
    rows: list[int] = []
    for row, (low, high) in enumerate(zip(boxes.low.copy(), boxes.high, strict=True)):
        for position in [here] if here is not None else itertools.product(*map(range, low[hidden], high[hidden])):
            low[hidden] = position
            rectangles += _faces(low, high, shown)
        rows += [row] * (len(rectangles) - len(rows))
    features = {name: values[rows] for name, values in boxes.features.items()}
    colours = [_AXIS_COLOURS[axis % 3] for axis in features.get("component", ())]
    return rectangles, features, {"face_color": "transparent", **style, **({"edge_color": colours} if colours else {})}


class Outlines:
    """Keeps a Shapes layer filled. If all slices together have too many shapes, it follows the sliders."""

    def __init__(self, viewer: Any, name: str, placement: Placement, style: dict[str, Any], layer: Any = None) -> None:
        self.viewer, self.style = viewer, style
        if layer is None:
            layer = viewer.add_shapes(name=name, ndim=len(placement.scale), opacity=1, **placement.keywords())
            layer.editable = False
        else:
            placement.apply_to(layer)
        self.layer = layer
        self._view: Any = None
        self._boxes = Boxes.none(layer.ndim)
        for event in self._events():
            event.connect(self._draw)

    def _events(self) -> list[Any]:
        dims = self.viewer.dims.events
        return [dims.point, dims.order, dims.ndisplay, self.layer.events.visible]

    def release(self) -> None:
        for event in self._events():
            event.disconnect(self._draw)

    def show(self, boxes: Boxes) -> None:
        """Show these boxes; where even one slice has too many, its first ones."""
        self._boxes, self._view = boxes, None
        self._draw()

    def _draw(self, _event: Any = None) -> None:
        dims, layer, boxes = self.viewer.dims, self.layer, self._boxes
        offset = dims.ndim - layer.ndim
        shown = sorted(axis - offset for axis in dims.displayed if axis >= offset)
        if len(shown) < 2 or not layer.visible or layer not in self.viewer.layers:
            return
        hidden = [axis for axis in range(layer.ndim) if axis not in shown]
        limit, here = _MOST_SHAPES // (1 if len(shown) == 2 else 6), None
        if (boxes.high - boxes.low)[:, hidden].prod(axis=1).sum() > limit:
            here = np.rint(layer.world_to_data(dims.point)).astype(int)[hidden].tolist()
            boxes = boxes[np.all((boxes.low[:, hidden] <= here) & (here < boxes.high[:, hidden]), axis=1)][:limit]
        if self._view == (shown, here):
            return
        self._view = shown, here
        layer.data = []
        if len(boxes):
            rectangles, features, style = drawing(boxes, shown, self.style, here)
            layer.add_rectangles(rectangles, **style)
            layer.features = features
