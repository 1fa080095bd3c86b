"""Small operations on the viewer's list of layers, its axes and its camera."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def steady_camera(viewer: Any) -> Iterator[None]:
    """napari zooms out to everything when the level axis comes or goes."""
    camera = viewer.scene.camera
    centre = camera.center
    zoom = camera.zoom
    yield
    camera.center = centre
    camera.zoom = zoom


def displayed_axes(viewer: Any, ndim: int) -> list[int]:
    """Return the axes on the screen, as a layer with `ndim` axes counts them. Those are the viewer's last."""
    offset = viewer.dims.ndim - ndim
    return [axis - offset for axis in viewer.dims.displayed if axis >= offset]


def is_among(layer: Any, layers: Iterable[Any]) -> bool:
    return any(layer is other for other in layers)


def is_present(viewer: Any, layer: Any) -> bool:
    """Tell whether a layer, which may be None, is in the viewer. The user can remove one at any time."""
    return layer is not None and layer in viewer.layers


def remove_if_present(viewer: Any, layer: Any) -> None:
    if is_present(viewer, layer):
        viewer.layers.remove(layer)


def move_to_top(viewer: Any, layer: Any) -> None:
    viewer.layers.move(viewer.layers.index(layer), len(viewer.layers))
