"""The layers that mark what the BMO widget has found."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...core.layout import Layout
from ...results.outlines import Boxes, cubes_at
from ...run.oscillation import BmoNorm, Oscillation
from ..layers.annotations import Annotations, Meaning
from ..layers.metadata import RESULT_KEY
from ..layers.scene import is_present, move_to_top
from ..layers.shapes import Outlines, line_width, on_layer_axes
from ..layers.source import Source


@dataclass
class Subject:
    """The frame under the sliders when Find was pressed, and what is known of it so far."""

    source: Source
    layout: Layout
    #: The index in the source of the frame's first pixel.
    first_pixel: np.ndarray
    oscillation: Oscillation | None = None
    norm: BmoNorm | None = None

    def boxes(self, corners: Any, values: Any) -> Boxes:
        """Return cubes of the norm's side, at corners within the frame."""
        assert self.norm is not None
        assert self.norm.side is not None
        low = np.tile(self.first_pixel, (len(corners), 1))
        low[:, self.layout.spatial_axes] = corners
        cubes = cubes_at(low, self.norm.side, self.layout, value=values)
        return on_layer_axes(cubes, self.source)

    def labels(self, mask: np.ndarray) -> np.ndarray:
        """Return a mask on the spatial axes as the data of a layer that covers the frame."""
        layout = self.layout
        frame_shape = [1 if axis in layout.batch_axes else size for axis, size in enumerate(layout.shape)]
        other_axes = [axis for axis in range(len(frame_shape)) if axis not in layout.spatial_axes]
        labels = np.broadcast_to(np.expand_dims(mask, other_axes), frame_shape)
        if self.source.colour_axis is not None:
            labels = labels.take(0, axis=self.source.colour_axis)
        return labels.astype(np.uint8)


class Pen(NamedTuple):
    """One layer of outlines: the end of its name, and how it is drawn."""

    kind: str
    colour: str
    boldness: float
    meaning: str


BEST_SQUARE = Pen("square", "yellow", 1.2, "the square that deviates most")
NEAR_SQUARES = Pen("near squares", "cyan", 0.4, "squares of that size that come near")

_SENTENCE = "The BMO norm is the largest mean deviation from the mean within a square."
_MASK_COLOUR = "orangered"
_MASK_MEANINGS = {
    "union": "the outline of all that come near",
    "open set": "the region of any shape that deviates most",
}


class Marks:
    """Outlines and one mask. Each search reuses the layers of the last."""

    def __init__(self, viewer: Any, annotations: Annotations) -> None:
        self.viewer, self._annotations = viewer, annotations
        self._outlines: dict[Pen, Outlines] = {}
        self._mask: Any = None

    def clear_outlines(self) -> None:
        for outlines in self._outlines.values():
            outlines.show(Boxes.none(outlines.layer.ndim))

    def outline(self, subject: Subject, pen: Pen, boxes: Boxes) -> None:
        layer = None
        earlier = self._outlines.get(pen)
        if earlier is not None:
            earlier.release()
            layer = self._reusable(earlier.layer, subject)
        name = f"{subject.source.name} BMO {pen.kind}"
        outlines = Outlines(self.viewer, name, subject.source.placement, pen.colour, layer, pen.boldness)
        self._annotations.add(outlines.layer, Meaning(_SENTENCE, ((pen.colour, pen.meaning),)))
        self._outlines[pen] = outlines
        outlines.layer.name = name
        outlines.show(boxes)

    def bring_to_top(self, pen: Pen) -> None:
        layer = self._outlines[pen].layer
        if is_present(self.viewer, layer):
            move_to_top(self.viewer, layer)

    def show_mask(self, subject: Subject, kind: str, mask: np.ndarray) -> None:
        source = subject.source
        labels = subject.labels(mask)
        first_pixel = source.on_layer_axes(list(subject.first_pixel))
        placement = source.placement.starting_at(np.array(first_pixel))
        if self._reusable(self._mask, subject) is None:
            colours = {None: "transparent", 0: "transparent", 1: _MASK_COLOUR}
            # As an ordinary layer, its level axis would pass for a volume's, and results would make room for that.
            look = {"opacity": 1, "colormap": colours, "metadata": {RESULT_KEY: None}}
            self._mask = self.viewer.add_labels(labels, **look, **placement.keywords())
        else:
            self._mask.data = labels
            placement.apply_to(self._mask)
        self._mask.name = f"{source.name} BMO {kind}"
        self._annotations.add(self._mask, Meaning(_SENTENCE, ((_MASK_COLOUR, _MASK_MEANINGS[kind]),)))
        self._mask.contour = max(1, round(line_width(subject.layout)))

    def _reusable(self, layer: Any, subject: Subject) -> Any:
        """Return the layer if it can show this subject. One with other axes is removed."""
        if not is_present(self.viewer, layer):
            return None
        if layer.ndim != subject.source.placement.ndim:
            self.viewer.layers.remove(layer)
            return None
        return layer
