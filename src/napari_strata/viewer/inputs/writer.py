"""File > Save Selected Layers: any image layer with its voxel size, and several of one shape as channels."""

from pathlib import Path
from typing import Any

import napari
from napari.layers import Image

from ...io.writers.by_suffix import write_array
from ..layers.lineage.open_files import OpenFiles
from ..layers.metadata import in_channel_order
from ..layers.origins import origin_for
from ..layers.source import Source, can_join


def _layer_for(data: Any, details: dict[str, Any]) -> Any:
    """napari hands over a description. The layer itself also knows its file."""
    viewer = napari.current_viewer()
    own = [
        layer for layer in (viewer.layers if viewer else ()) if layer.name == details.get("name") and layer.data is data
    ]
    return own[0] if own else Image(data, **details)


def write_layers(path: str, layer_data: list[tuple[Any, dict[str, Any], str]]) -> list[str]:
    first, *others = layers = [_layer_for(data, details) for data, details, _ in layer_data]
    if not all(can_join(first, other) for other in others):
        raise ValueError("Only grey layers of one shape can be saved together, as channels. Save them one by one.")
    OpenFiles(napari.current_viewer()).check(Path(path))
    source = Source.of(in_channel_order(layers))
    origin = origin_for(source, source.layout(source.guessed_roles()))
    write_array(path, source.data, origin.axes, origin, overwrite=True)  # napari's dialog has asked
    return [path]
