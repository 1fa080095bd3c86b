"""Two images of one shape as a single layer: wiped, chequered, blended or subtracted."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.lazy_array import LazyArray, Region, Remembering, at_level
from .contents import DIVERGING, sample_of
from .placement import Placement
from .result_view import ResultView, reach_of

WIPE, CHECKERBOARD, BLEND, DIFFERENCE, FLIP = MODES = ("wipe", "checkerboard", "blend", "difference", "one at a time")


@dataclass(frozen=True)
class Side:
    """An image layer; of a result's stack, one level, or with None the one under the slider."""

    layer: Any
    view: ResultView | None = None
    level: int | None = None

    @property
    def placement(self) -> Placement:
        placement = Placement.of(self.layer)
        return placement.without_level_axis() if self.view else placement

    def scales(self, level: int | None = None) -> dict[tuple[int, ...], Any]:
        """Return the image at each of its resolutions, by shape and without alpha."""
        arrays = list(self.layer.data) if self.layer.multiscale else [self.layer.data]
        if self.view is not None:
            chosen = next(one for one in (level, self.level, self.view.level) if one is not None)
            arrays = [at_level(array, min(chosen, array.shape[0] - 1)) for array in arrays]
        return {(*a.shape[:-1], 3) if self.layer.rgb else tuple(a.shape): a for a in arrays}


def read(array: Any, shape: tuple[int, ...], region: Region) -> np.ndarray:
    """Read a region of an image of `shape`, from an array that may have alpha too."""
    last = region[-1] if not isinstance(region[-1], slice) or region[-1].step else slice(*region[-1].indices(shape[-1]))
    return np.asarray(array[(*region[:-1], last)], np.result_type(array.dtype, np.float32))


def common_shapes(first: Side, second: Side) -> list[tuple[int, ...]]:
    shapes = [shape for shape in first.scales() if shape in second.scales()]
    if not shapes or first.layer.rgb != second.layer.rgb:
        described = (f"{side.layer.name} {next(iter(side.scales()))}" for side in (first, second))
        raise ValueError(f"Only images of one shape can be compared, not {' and '.join(described)}.")
    return shapes


class Overlay:
    """Its one pair of contrast limits serves both images."""

    def __init__(self, viewer: Any, first: Side, second: Side) -> None:
        self.viewer, self.sides, self.shapes = viewer, (first, second), common_shapes(first, second)
        self.mode, self.amount, self.flipped = WIPE, 0.5, False
        self._read = {shape: Remembering(functools.partial(self._read_both, shape), 2) for shape in self.shapes}
        arrays = [LazyArray(shape, np.float32, functools.partial(self._compose, shape)) for shape in self.shapes]
        shrunk = np.divide(next(iter(first.scales())), self.shapes[0])[: len(first.placement.scale)]
        self.placement = first.placement.resampled(shrunk, (shrunk - 1) / 2)
        self._look = {name: getattr(first.layer, name) for name in ("colormap", "contrast_limits", "gamma")}
        self._marked = self._look["contrast_limits"][1]
        self.layer = viewer.add_image(
            arrays if len(arrays) > 1 else arrays[0], name="comparison", rgb=first.layer.rgb,
            multiscale=len(arrays) > 1, metadata={"strata": None}, **self._look, **self.placement.keywords(),
        )  # fmt: skip

    @property
    def fits(self) -> bool:
        """Whether both layers still have the shapes that the overlay was made for."""
        return all(shape in side.scales() for side in self.sides for shape in self.shapes)

    def _read_both(self, shape: tuple[int, ...], region: Region) -> list[np.ndarray]:
        return [read(side.scales()[shape], shape, region) for side in self.sides]

    @property
    def shown_axes(self) -> list[int]:
        offset = self.viewer.dims.ndim - len(self.placement.scale)
        return [axis - offset for axis in self.viewer.dims.displayed if axis >= offset]

    def plane(self, shape: tuple[int, ...]) -> Region:
        """Return the region on the screen, at one of the resolutions."""
        here = (
            self.placement.to_data(self.viewer.dims.point)
            * np.divide(shape, self.shapes[0])[: len(self.placement.scale)]
        )
        hidden = {a: int(np.clip(round(at), 0, shape[a] - 1)) for a, at in enumerate(here) if a not in self.shown_axes}
        return tuple(hidden.get(axis, slice(None)) for axis in range(len(shape)))

    def _positions(self, shape: tuple[int, ...], region: Region, axis: int) -> np.ndarray:
        """Return the pixel centres along an axis as shares of its length, shaped to broadcast."""
        later = sum(isinstance(part, slice) for part in region[axis + 1 :])
        return np.reshape((np.arange(shape[axis])[region[axis]] + 0.5) / shape[axis], (-1, *[1] * later))

    def _compose(self, shape: tuple[int, ...], region: Region) -> np.ndarray:
        first, second = self._read[shape](region)[:: -1 if self.flipped else 1]
        if self.mode == FLIP:
            return first
        if self.mode == DIFFERENCE:
            return first - second
        if self.mode == BLEND:
            return first + np.float32(self.amount) * (second - first)
        across = self._positions(shape, region, self.shown_axes[-1])
        if self.mode == WIPE:
            line = abs(across - self.amount) < max(0.0015, 0.5 / shape[self.shown_axes[-1]])
            return np.where(line, np.float32(self._marked), np.where(across < self.amount, first, second)).reshape(
                first.shape
            )
        side = max(shape[axis] for axis in self.shown_axes) / 2 ** (1 + 4 * self.amount)
        cells = sum(
            (self._positions(shape, region, axis) * shape[axis] // side).astype(int) for axis in self.shown_axes
        )
        return np.where(cells % 2, second, first).reshape(first.shape)

    def set_mode(self, mode: str) -> None:
        if mode != self.mode and DIFFERENCE in (mode, self.mode):
            if mode == DIFFERENCE:
                self._look = {name: getattr(self.layer, name) for name in self._look}
            self.mode = mode
            reach = reach_of(sample_of(self.layer.data), 0) if mode == DIFFERENCE else 0
            signed = {
                "colormap": "gray" if self.layer.rgb else DIVERGING,
                "contrast_limits": (-reach, reach),
                "gamma": 1,
            }
            for name, value in (signed if reach else self._look).items():
                setattr(self.layer, name, value)
        self.mode = mode
        self.redraw()

    def redraw(self) -> None:
        self._marked = self.layer.contrast_limits[1]
        self.layer.refresh(thumbnail=False, extent=False)

    def reread(self) -> None:
        for reader in self._read.values():
            reader.forget()
        self.redraw()

    def share_at(self, point: Any) -> float:
        """Return how far across the image a point of the world lies."""
        axis = self.shown_axes[-1]
        return float((self.placement.to_data(point)[axis] + 0.5) / self.shapes[0][axis])

    def screen_width(self) -> float:
        axis = self.shown_axes[-1]
        return float(
            self.shapes[0][axis] * np.linalg.norm(self.placement.matrix[:-1, axis]) * self.viewer.scene.camera.zoom
        )

    def profiles(self, points: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        """Sample both images along a line of the world, in the plane on the screen. Colours are averaged."""
        from scipy.ndimage import map_coordinates

        axes, shape = sorted(self.shown_axes), self.shapes[0]
        ends = np.array([self.placement.to_data(point)[axes] for point in points[[0, -1]]])
        shares = np.linspace(0, 1, int(np.clip(np.linalg.norm(ends[1] - ends[0]), 1, 4000)) + 1)
        along, region = ends[0] + np.outer(shares, ends[1] - ends[0]), list(self.plane(shape))
        low = np.clip(np.floor(ends.min(axis=0)), 0, np.take(shape, axes) - 1).astype(int)
        for axis, start, stop in zip(axes, low.tolist(), np.maximum(ends.max(axis=0) + 2, low + 1), strict=True):
            region[axis] = slice(start, int(stop))
        planes = [plane.mean(axis=-1) if self.layer.rgb else plane for plane in self._read_both(shape, tuple(region))]
        length = np.linalg.norm((ends[1] - ends[0]) * np.take(self.placement.lengths()[0], axes))
        return shares * length, [map_coordinates(plane, (along - low).T, order=1, cval=np.nan) for plane in planes]
