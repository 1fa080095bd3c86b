"""Which pixels a preview is made of."""

from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...core.layout import Layout
from ..layers.scene import displayed_axes
from ..layers.source import Source
from ..parts.compat import camera_of, canvas_size


class PreviewRegion(NamedTuple):
    #: One for each axis of the source.
    slices: tuple[slice, ...]
    #: Whether it had to be cut down to stay quick.
    trimmed: bool


def rectangle_corners(viewer: Any, rectangles: Any) -> list[np.ndarray]:
    """Return the corners, in the world, of the last rectangle of a Shapes layer."""
    if rectangles not in viewer.layers or not rectangles.data:
        raise ValueError("Draw a rectangle on the image to preview it.")
    ndim = viewer.dims.ndim
    corners = []
    for corner in rectangles.data[-1]:
        # The layer's axes are the last ones of the viewer, which may have more.
        padded = np.concatenate([np.zeros(ndim), rectangles.data_to_world(corner)])
        in_world = padded[-ndim:]
        corners.append(_on_current_slice(viewer, in_world[list(viewer.dims.displayed)]))
    return corners


def canvas_corners(viewer: Any) -> list[np.ndarray]:
    """Return the corners, in the world, of what a 2D view shows."""
    camera = camera_of(viewer)
    centre = np.array(camera.center[-2:])
    half_size = np.array(canvas_size(viewer)) / (2 * camera.zoom)
    return [_on_current_slice(viewer, centre + half_size * signs) for signs in product((-1, 1), repeat=2)]


def _on_current_slice(viewer: Any, displayed_coordinates: np.ndarray) -> np.ndarray:
    point = np.array(viewer.dims.point, float)
    point[list(viewer.dims.displayed)] = displayed_coordinates
    return point


def region_about(
    viewer: Any, source: Source, layout: Layout, corners: list[np.ndarray], slab: int, most_pixels: int
) -> PreviewRegion:
    """Return the pixels between `corners`, or with none the whole plane, and `slab` slices to each side."""
    shape = np.array(source.data.shape)
    shown_axes = displayed_axes(viewer, source.placement.ndim)
    is_shown_on_layer = [axis in shown_axes for axis in range(source.placement.ndim)]
    is_shown = np.array(source.per_axis(is_shown_on_layer, colours=False))

    here = np.array(source.index_at(viewer.dims.point))
    reach = np.array([slab if axis in layout.spatial_axes else 0 for axis in range(len(shape))])
    slab_low = np.maximum(here - reach, 0)
    slab_high = np.minimum(here + reach + 1, shape)

    plane_low = np.zeros_like(shape)
    plane_high = shape
    if corners:
        indices = np.array([source.index_at(list(corner)) for corner in corners])
        plane_low = indices.min(axis=0)
        plane_high = indices.max(axis=0) + 1

    low = np.where(is_shown, plane_low, slab_low)
    high = np.where(is_shown, plane_high, slab_high)
    for axis in (layout.channel_axis, source.colour_axis):
        if axis is not None:
            low[axis] = 0
            high[axis] = shape[axis]

    margins = _margins_to_trim(high - low, is_shown, most_pixels)
    starts = (low + margins).tolist()
    stops = (high - margins).tolist()
    slices = tuple(slice(start, stop) for start, stop in zip(starts, stops, strict=True))
    return PreviewRegion(slices, trimmed=bool(margins.any()))


def _margins_to_trim(sizes: np.ndarray, is_shown: np.ndarray, most_pixels: int) -> np.ndarray:
    """Return what to take off both ends of each axis on the screen, to leave few enough pixels."""
    share_of_pixels = min(1.0, most_pixels / np.prod(sizes, dtype=float))
    share_per_axis = share_of_pixels ** (1 / max(1, is_shown.sum()))
    margins = sizes * (1 - share_per_axis) / 2
    return np.where(is_shown, margins, 0).astype(int)


def cropped(source: Source, slices: tuple[slice, ...]) -> Source:
    """Return part of a source, in its place."""
    parts = []
    for part in source.parts:
        alpha = None if part.alpha is None else part.alpha[slices[:-1]]
        parts.append(replace(part, alpha=alpha))
    first_pixel = source.on_layer_axes([extent.start for extent in slices])
    placement = source.placement.starting_at(np.array(first_pixel))
    return replace(source, data=source.data[slices], parts=tuple(parts), placement=placement)
