"""napari takes colours in floating point to end at 1 when it draws a thumbnail, whatever the contrast says."""

from typing import Any

import numpy as np

from .compat import pixels_on_show


def _redraw(event: Any) -> None:
    layer = event.source
    pixels = pixels_on_show(layer)
    if pixels.dtype.kind != "f" or not pixels.size:
        return
    step = -(-max(pixels.shape[-3:-1]) // len(layer.thumbnail))
    plane = pixels[len(pixels) // 2] if pixels.ndim > 3 else pixels
    low, high = layer.contrast_limits
    shades = np.clip(np.nan_to_num((plane[::step, ::step, :3] - low) / (high - low)), 0, 1)
    with layer.events.thumbnail.blocker(_redraw):
        layer.thumbnail = (255 * np.dstack([shades, np.ones(shades.shape[:2])])).astype(np.uint8)


def keep_thumbnail_right(layer: Any) -> None:
    if layer.rgb:
        layer.events.thumbnail.connect(_redraw)
        layer.events.thumbnail()
