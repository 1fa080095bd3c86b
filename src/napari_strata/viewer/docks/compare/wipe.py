"""Dragging the line of a wipe with the mouse."""

from collections.abc import Callable, Iterator
from typing import Any

from ...parts.compat import camera_of
from .overlay import WIPE, Overlay

_GRIP = 14  # screen pixels about the line


def grabs_the_line(viewer: Any, overlay: Overlay, event: Any) -> bool:
    """Tell whether a press of the mouse is meant for the wipe."""
    if overlay.mode != WIPE or viewer.dims.ndisplay != 2 or not overlay.layer.visible:
        return False
    tool = getattr(viewer.layers.selection.active, "mode", "pan_zoom")
    if tool != "pan_zoom":  # the user is drawing
        return False
    share_from_line = abs(overlay.share_at(event.position) - overlay.amount)
    return share_from_line * overlay.screen_width() <= _GRIP


def drag_the_line(viewer: Any, overlay: Overlay, event: Any, move_to: Callable[[float], None]) -> Iterator[None]:
    """Follow the mouse, with the camera held still. napari updates `event` at each yield."""
    camera = camera_of(viewer)
    could_pan = camera.mouse_pan
    camera.mouse_pan = False
    try:
        yield
        while event.type == "mouse_move":
            move_to(overlay.share_at(event.position))
            yield
    finally:
        camera.mouse_pan = could_pan
