"""Boxes that belong to a result, in the coordinates of its image."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.layout import Layout
from ..core.report import Report
from ..models.adaptive import box_shape
from .decomposition import Decomposition

_MOST_SINGLE_BOXES = 500


@dataclass(frozen=True)
class Boxes:
    """Row k covers the pixels from ``low[k]`` up to, but not including, ``high[k]``."""

    low: np.ndarray
    high: np.ndarray
    features: dict[str, np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.low)

    def __getitem__(self, rows: np.ndarray | slice) -> "Boxes":
        return Boxes(self.low[rows], self.high[rows], {name: values[rows] for name, values in self.features.items()})

    @classmethod
    def none(cls, ndim: int) -> "Boxes":
        return cls(np.zeros((0, ndim), int), np.zeros((0, ndim), int))

    @classmethod
    def stacked(cls, levels: Sequence["Boxes"]) -> "Boxes":
        """Join the boxes of all levels, with the level as a new first axis."""
        level = np.repeat(np.arange(len(levels)), [len(boxes) for boxes in levels])
        return cls(
            np.c_[level, np.concatenate([boxes.low for boxes in levels])],
            np.c_[level + 1, np.concatenate([boxes.high for boxes in levels])],
            {name: np.concatenate([boxes.features[name] for boxes in levels]) for name in levels[0].features},
        )


def active_boxes(result: Decomposition, level: int) -> Boxes:
    """Return the boxes on which `AdaptiveBVL2` solved a level. Where they are many, neighbours in a row merge."""
    assert result.depth is not None
    layout = result.layout
    sides = dict(zip(layout.grid_axes, box_shape(layout.grid, level), strict=False))
    steps = [size if axis == layout.channel_axis else sides.get(axis, 1) for axis, size in enumerate(layout.shape)]
    one_pixel_a_box = tuple(slice(None, None, step) for step in steps)
    active = np.asarray(result.depth[one_pixel_a_box]) > level
    low = np.argwhere(active)
    boxes = Boxes(low, low + 1)
    if len(boxes) > _MOST_SINGLE_BOXES * layout.frame_count:
        boxes = _runs(active, max(layout.grid_axes))
    return Boxes(boxes.low * steps, np.minimum(boxes.high * steps, layout.shape))


def _runs(mask: np.ndarray, axis: int) -> Boxes:
    """Return the unbroken stretches of a mask along one axis."""
    changes = np.diff(np.moveaxis(mask, axis, -1).astype(np.int8), prepend=0, append=0)
    original_order = np.insert(np.arange(mask.ndim - 1), axis, -1)
    low = np.argwhere(changes > 0)[:, original_order]
    high = np.argwhere(changes < 0)[:, original_order] + 1
    high[:, axis] -= 1  # a fall already lies one past its stretch
    return Boxes(low, high)


def cubes_at(corners: np.ndarray, sides: np.ndarray | int, layout: Layout, **features: Any) -> Boxes:
    """Return cubes whose corners have an index for every axis. They span all channels, and one frame."""
    high = corners + 1
    high[:, layout.grid_axes] += np.reshape(sides, (-1, 1)) - 1
    if layout.channel_axis is not None:
        high[:, layout.channel_axis] = layout.channels
    columns = {name: np.broadcast_to(values, len(corners)) for name, values in {**features, "side": sides}.items()}
    return Boxes(corners, high, columns)


def optimal_squares(report: Report, layout: Layout) -> Boxes:
    squares = report.squares
    corners = np.array([square.corner for square in squares], int).reshape(-1, len(layout.shape))
    sides = np.array([square.side for square in squares], int)
    axes = np.array([square.axis for square in squares], int)
    return cubes_at(corners, sides, layout, value=[square.value for square in squares], component=axes)


def boxes_of(result: Decomposition) -> dict[str, Boxes]:
    """Return what there is to outline in a result, by name, with the level as the first axis."""
    levels = range(len(result.reports))
    if result.depth is not None:
        return {"boxes": Boxes.stacked([active_boxes(result, level) for level in levels])}
    if result.model.has_squares:
        return {"squares": Boxes.stacked([optimal_squares(report, result.layout) for report in result.reports])}
    return {}
