"""Where the axes of an image go in the OME-Zarr images of a store."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..core.image import SPATIAL_LETTERS, Origin
from ..core.layout import Layout

_UNIT_NAMES = {"nm": "nanometer", "um": "micrometer", "mm": "millimeter"}

_PYRAMID_FROM = 2048

_PYRAMID_TO = 1024


class StoredAxes:
    """Which axes of the image go where."""

    def __init__(self, layout: Layout, origin: Origin, tile: tuple[int, ...] | None = None) -> None:
        """With a `tile`, on the axes of the grid, no chunk belongs to two tiles."""
        self.layout, self.origin, self.tile = layout, origin, tile
        letters, batch = origin.axes, layout.batch_axes
        space = list(layout.spatial_axes if len(layout.spatial_axes) <= 3 else layout.grid_axes)
        self.space = sorted([*space, *(axis for axis in batch if letters[axis] in SPATIAL_LETTERS)][:3])
        self.time = [axis for axis in batch if letters[axis] == "T"][:1]
        self.split = [axis for axis in range(len(letters)) if axis not in (*self.space, *self.time)]
        longest = max(layout.shape[axis] for axis in self.space[-2:])
        #: The number of resolutions, each half the one before in the last two axes of space.
        self.scales = 1 + (math.ceil(math.log2(longest / _PYRAMID_TO)) if longest > _PYRAMID_FROM else 0)

    def factors(self, scale: int) -> tuple[int, ...]:
        return tuple(2**scale if axis in self.space[-2:] else 1 for axis in range(len(self.layout.shape)))

    def shape(self, scale: int) -> tuple[int, ...]:
        return tuple(-(-size // factor) for size, factor in zip(self.layout.shape, self.factors(scale), strict=True))

    @cached_property
    def chunk(self) -> tuple[int, ...]:
        """A chunk's extent on each axis of the image. It never spans two frames."""
        solved = [axis for axis in self.space if axis in self.layout.grid_axes]
        sides = dict(zip(reversed(solved), (64, 64, 64) if len(solved) == 3 else (512, 512), strict=False))
        for axis, length in zip(self.layout.grid_axes, self.tile or (), strict=False):
            if length < self.layout.shape[axis]:
                sides[axis] = next(side for side in range(min(sides[axis], length), 0, -1) if length % side == 0)
        return tuple(min(sides.get(axis, 1), size) for axis, size in enumerate(self.layout.shape))

    def stored(self, values: Any, level: list[Any], filler: Any) -> list[Any]:
        """Order values for the image's axes as the stored axes are."""
        return [
            *(values[a] for a in self.time),
            *level,
            *[filler] * (len(self.space) < 2),
            *(values[a] for a in self.space),
        ]

    def metadata(self, name: str, levelled: bool) -> dict[str, Any]:
        origin, layout = self.origin, self.layout
        unit = {"unit": _UNIT_NAMES[origin.unit]} if origin.unit in _UNIT_NAMES else {}
        own = [origin.axes[axis].lower() for axis in self.space]
        names = own if len(own) > 1 and set(own) <= set("zyx") else "zyx"[-max(len(own), 2) :]
        axes = [{"name": "t", "type": "time", **({"unit": "second"} if origin.time_step else {})}] * len(self.time)
        axes += [{"name": "level", "type": "level"}] * levelled + [{"name": n, "type": "space", **unit} for n in names]
        steps = np.array([layout.step(a) if a in layout.spatial_axes else step for a, step in enumerate(origin.steps)])
        steps[self.time] = origin.time_step or 1.0
        datasets = []
        for scale in range(self.scales):
            lengths = steps * self.factors(scale)
            transforms = [
                {"type": "scale", "scale": self.stored(lengths.tolist(), [1.0] * levelled, 1.0)},
                {
                    "type": "translation",
                    "translation": self.stored(((lengths - steps) / 2).tolist(), [0.0] * levelled, 0.0),
                },
            ]
            datasets.append({"path": str(scale), "coordinateTransformations": transforms})
        return {"version": "0.5", "multiscales": [{"name": name, "axes": axes, "datasets": datasets}]}
