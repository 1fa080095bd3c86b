"""Small operations on the viewer's list of layers, its axes and its camera."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..parts.compat import camera_of
from .placement import Span


@contextmanager
def steady_camera(viewer: Any) -> Iterator[None]:
    """napari zooms out to everything when the level axis comes or goes."""
    camera = camera_of(viewer)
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


def spans_beyond(layers: Iterable[tuple[Any, int]], ndim: int) -> tuple[Span, ...]:
    """Return the axes that lie before the last `ndim`, of layers that each come with a count of last axes to heed.

    napari aligns axes from the right, so a level axis must stand before all of these to get a slider of its own.
    """
    heeded = list(layers)
    spans = []
    for axis in range(-max((count for _, count in heeded), default=0), -ndim):
        having = [layer for layer, count in heeded if count >= -axis]
        ends = np.nan_to_num([layer.extent.world[:, axis] for layer in having])
        step = max(abs(layer.extent.step[axis]) for layer in having)
        middle, length = (ends.min() + ends.max()) / 2, np.ptp(ends) + step
        spans.append(Span(float(middle), float(length), having[0].units[axis], having[0].axis_labels[axis]))
    return tuple(spans)


def set_data(layer: Any, data: Any) -> None:
    """napari leaves a hidden layer's extent as it was, and a slider that rests on it then goes stale."""
    layer.data = data
    if not layer.visible:
        layer.refresh(thumbnail=False, data_displayed=False, force=True)
        layer.events.data(value=layer.data)
