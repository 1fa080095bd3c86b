"""Something to look at before the first level is done: its solution on a coarser grid."""

from typing import Any

import numpy as np

from ...core.layout import Layout
from .contents import part_of
from .result_view import steady_camera
from .source import Source


class Sketch:
    """Layers that cover the first frame, and go when the result comes."""

    def __init__(self, viewer: Any, source: Source, layout: Layout) -> None:
        self.viewer, self.source, self.layout = viewer, source, layout
        self.layers: list[Any] = []

    def show(self, frame: np.ndarray) -> None:
        layout, source = self.layout, self.source
        sizes = dict(zip(layout.grid_axes, frame.shape[1:], strict=False)) | dict.fromkeys(layout.batch_axes, 1)
        block = np.empty([sizes.get(axis, size) for axis, size in enumerate(layout.shape)], frame.dtype)
        layout.arranged(block, [slice(0, size) for size in frame.shape[1:]])[...] = frame
        factors = [size / sizes[axis] if axis in layout.grid_axes else 1 for axis, size in enumerate(layout.shape)]
        own = np.array(source.on_layer_axes(factors))
        placement = source.placement.resampled(own, (own - 1) / 2)
        with steady_camera(self.viewer):
            for number, part in enumerate(source.parts):
                data = part_of(block, source, part)
                if number < len(self.layers):
                    self.layers[number].data = data
                    self.layers[number].scale, self.layers[number].translate = placement.scale, placement.translate
                else:
                    details = {"name": f"{part.name} sketch", "rgb": source.rgb, "metadata": {"strata": None}}
                    self.layers.append(self.viewer.add_image(data, **details, **part.look, **placement.keywords()))

    def remove(self) -> None:
        layers, self.layers = self.layers, []
        for layer in layers:
            if layer in self.viewer.layers:
                self.viewer.layers.remove(layer)
