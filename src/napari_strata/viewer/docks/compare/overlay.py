"""Two images of one shape as a single layer: wiped, chequered, blended or subtracted."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ....core.lazy_array import LazyArray, Region, Remembering
from ...layers.contents import layer_data
from ...layers.contrast import DIVERGING, reach_of, sample_of
from ...layers.metadata import COMPARED_KEY, RESULT_KEY
from ...layers.scene import displayed_axes
from ...layers.source import RGB_SIZE
from ...parts.compat import camera_of, canvas_size
from ...parts.thumbnails import keep_thumbnail_right
from .sides import Shape, Side, common_shapes, in_colour, read

WIPE = "wipe"
CHECKERBOARD = "checkerboard"
BLEND = "blend"
DIFFERENCE = "difference"
FLIP = "one at a time"
MODES = (WIPE, CHECKERBOARD, BLEND, DIFFERENCE, FLIP)

_LOOK = ("colormap", "contrast_limits", "gamma")
_PLAIN_LOOK = {"colormap": "gray", "contrast_limits": (0, 1), "gamma": 1}
_SQUARE_HALVINGS = 4  # from one end of the slider to the other
_MOST_PROFILE_STEPS = 4000


class Profiles(NamedTuple):
    """The two images along a line."""

    distances: np.ndarray
    #: One array for each side.
    values: list[np.ndarray]


class Overlay:
    """Two images in one look share the contrast of this layer. Any others are drawn in colour, each in its own look."""

    def __init__(self, viewer: Any, first: Side, second: Side) -> None:
        self.viewer = viewer
        self.sides = (first, second)
        self.shapes = common_shapes(first, second)
        self.mode = WIPE
        #: From 0 to 1: the place of the wipe, the fineness of the squares, or the share of the blend.
        self.amount = 0.5
        self.flipped = False
        self._is_drawn = self._looks_differ()
        colours = (RGB_SIZE,) if self._is_drawn and not first.layer.rgb else ()
        shown_shapes = [(*shape, *colours) for shape in self.shapes]
        read_both = self._draw_both if self._is_drawn else self._read_both
        self._readers = {shape: Remembering(partial(read_both, shape), 2) for shape in shown_shapes}
        arrays = [LazyArray(shape, np.float32, partial(self._compose, shape)) for shape in shown_shapes]
        factors = np.divide(first.full_shape, self.shapes[0])
        self.placement = first.placement.coarsened(factors[: first.placement.ndim])
        self._look = _PLAIN_LOOK if self._is_drawn else _look_of(first.layer)
        self.layer = viewer.add_image(
            layer_data(arrays),
            name="comparison",
            rgb=first.layer.rgb or self._is_drawn,
            multiscale=len(arrays) > 1,
            metadata={
                RESULT_KEY: None,
                COMPARED_KEY: {id(layer) for side in self.sides for layer in (side.layer, *side.channels)},
            },
            **self._look,
            **self.placement.keywords(),
        )
        keep_thumbnail_right(self.layer)

    def _looks_differ(self) -> bool:
        first, second = (side.layer for side in self.sides)
        same_contrast = (
            np.allclose(first.contrast_limits, second.contrast_limits, atol=0) and first.gamma == second.gamma
        )
        has_channels = any(side.channels for side in self.sides)
        return has_channels or not same_contrast or first.colormap.name != second.colormap.name

    def _draw_both(self, shape: Shape, region: Region) -> list[np.ndarray]:
        return [in_colour(side, shape[:-1], region[:-1])[..., region[-1]] for side in self.sides]

    @property
    def fits(self) -> bool:
        """Whether both layers still have the shapes and the looks that the overlay was made for."""
        has_shapes = all(shape in side.scales() for side in self.sides for shape in self.shapes)
        return has_shapes and (self._is_drawn or not self._looks_differ())

    @property
    def shown_axes(self) -> list[int]:
        return displayed_axes(self.viewer, self.placement.ndim)

    @property
    def _horizontal_axis(self) -> int:
        return self.shown_axes[-1]

    def plane(self, shape: Shape) -> Region:
        """Return the region on the screen, at one of the resolutions."""
        zoom = np.divide(shape, self.shapes[0])[: self.placement.ndim]
        position = self.placement.to_data(self.viewer.dims.point) * zoom
        region: list[int | slice] = [slice(None)] * len(shape)
        for axis, coordinate in enumerate(position):
            if axis not in self.shown_axes:
                region[axis] = int(np.clip(round(coordinate), 0, shape[axis] - 1))
        return tuple(region)

    def _read_both(self, shape: Shape, region: Region) -> list[np.ndarray]:
        return [read(side.scales()[shape], shape, region) for side in self.sides]

    def _compose(self, shape: Shape, region: Region) -> np.ndarray:
        first, second = self._readers[shape](region)
        if self.flipped:
            first, second = second, first
        if self.mode == FLIP:
            return first
        if self.mode == DIFFERENCE:
            return first - second
        if self.mode == BLEND:
            return first + np.float32(self.amount) * (second - first)
        if self.mode == WIPE:
            return self._wiped(first, second, shape, region)
        return self._chequered(first, second, shape, region)

    def _wiped(self, first: np.ndarray, second: np.ndarray, shape: Shape, region: Region) -> np.ndarray:
        across = _pixel_centres(shape, region, self._horizontal_axis)
        return np.where(across < self.amount, first, second).reshape(first.shape)

    def _chequered(self, first: np.ndarray, second: np.ndarray, shape: Shape, region: Region) -> np.ndarray:
        squares_across = 2 ** (1 + _SQUARE_HALVINGS * self.amount)
        square_side = max(shape[axis] for axis in self.shown_axes) / squares_across
        square_indices = []
        for axis in self.shown_axes:
            pixels = _pixel_centres(shape, region, axis) * shape[axis]
            square_indices.append((pixels // square_side).astype(int))
        is_odd = sum(square_indices) % 2
        return np.where(is_odd, second, first).reshape(first.shape)

    def set_mode(self, mode: str) -> None:
        """A difference has a look of its own. The images get theirs back afterwards."""
        was_difference = self.mode == DIFFERENCE
        self.mode = mode
        if mode == DIFFERENCE and not was_difference:
            self._look = _look_of(self.layer)
            self._apply(self._signed_look())
        elif mode != DIFFERENCE and was_difference:
            self._apply(self._look)
        self.redraw()

    def _signed_look(self) -> dict[str, Any]:
        reach = reach_of(sample_of(self.layer.data), centre=0)
        colormap = "gray" if self.layer.rgb else DIVERGING
        return {"colormap": colormap, "contrast_limits": (-reach, reach), "gamma": 1}

    def _apply(self, look: dict[str, Any]) -> None:
        for name, value in look.items():
            setattr(self.layer, name, value)

    def redraw(self) -> None:
        self.layer.refresh(thumbnail=False, extent=False)

    def reread(self) -> None:
        for reader in self._readers.values():
            reader.forget()
        self.redraw()

    def share_at(self, point: Any) -> float:
        """Return how far across the image a point of the world lies."""
        axis = self._horizontal_axis
        from_the_edge = self.placement.to_data(point)[axis] + 0.5
        return float(from_the_edge / self.shapes[0][axis])

    def point_at(self, across: float, down: float) -> np.ndarray:
        """Return the point on the two axes of the screen that lies so far across and down the image."""
        pixel = self.placement.to_data(self.viewer.dims.point)
        for axis, share in zip(self.shown_axes, (down, across), strict=True):
            pixel[axis] = share * self.shapes[0][axis] - 0.5
        return (self.placement.matrix @ [*pixel, 1])[self.shown_axes]

    def share_in_view(self) -> float:
        """Return how far across the image the middle of what is on the screen lies."""
        camera, point = camera_of(self.viewer), np.array(self.viewer.dims.point, float)
        point[list(self.viewer.dims.displayed)] = camera.center[-len(self.viewer.dims.displayed) :]
        reach = canvas_size(self.viewer)[1] / 2 / self.screen_width()
        return float(np.clip(self.share_at(point) + np.array([-reach, reach]), 0, 1).mean())

    def screen_width(self) -> float:
        """Return the width of the image in pixels of the screen."""
        axis = self._horizontal_axis
        step_in_world = np.linalg.norm(self.placement.matrix[:-1, axis])
        return float(self.shapes[0][axis] * step_in_world * camera_of(self.viewer).zoom)

    def profiles(self, points: np.ndarray) -> Profiles:
        """Sample both images along a line of the world, in the plane on the screen. Colours are averaged."""
        from scipy.ndimage import map_coordinates

        axes = sorted(self.shown_axes)
        start = self.placement.to_data(points[0])[axes]
        end = self.placement.to_data(points[-1])[axes]
        step_count = int(np.clip(np.linalg.norm(end - start), 1, _MOST_PROFILE_STEPS))
        shares = np.linspace(0, 1, step_count + 1)
        positions = start + np.outer(shares, end - start)

        # Only the box about the line is read.
        shape = self.shapes[0]
        last_pixel = np.take(shape, axes) - 1
        low = np.clip(np.floor(np.minimum(start, end)), 0, last_pixel).astype(int)
        high = np.maximum(np.maximum(start, end) + 2, low + 1)
        region = list(self.plane(shape))
        for axis, first, stop in zip(axes, low, high, strict=True):
            region[axis] = slice(int(first), int(stop))
        planes = self._read_both(shape, tuple(region))
        if self.sides[0].layer.rgb:
            planes = [plane.mean(axis=-1) for plane in planes]

        coordinates = (positions - low).T
        values = [map_coordinates(plane, coordinates, order=1, cval=np.nan) for plane in planes]
        steps = np.take(self.placement.lengths().steps, axes)
        length = np.linalg.norm((end - start) * steps)
        return Profiles(distances=shares * length, values=values)


def _look_of(layer: Any) -> dict[str, Any]:
    return {name: getattr(layer, name) for name in _LOOK}


def _pixel_centres(shape: Shape, region: Region, axis: int) -> np.ndarray:
    """Return the pixel centres along an axis as shares of its length, shaped to broadcast over the region."""
    indices = np.arange(shape[axis])[region[axis]]
    shares = (indices + 0.5) / shape[axis]
    later_axes = [1 for part in region[axis + 1 :] if isinstance(part, slice)]
    return np.reshape(shares, (-1, *later_axes))
