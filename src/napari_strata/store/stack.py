"""One array of a result, kept as OME-Zarr images.

An image may have a time axis, one more, and two or three of space. The level takes the one more,
so there is an image for each channel, and for each index of any other axis.
"""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import BloscCodec

from ..core.image import SPATIAL_LETTERS, Origin
from ..core.layout import Layout
from ..results.stacks import LazyArray, Region

_UNIT_NAMES = {"nm": "nanometer", "um": "micrometer", "mm": "millimeter"}
_PYRAMID_FROM = 2048
_PYRAMID_TO = 1024


class Arrangement:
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


class Stack(LazyArray):
    """Reads and writes by the axes ``(level, *image axes)``. With `levels` None, there is no level axis."""

    def __init__(self, path: Path, arrangement: Arrangement, dtype: Any, levels: int | None, scale: int = 0) -> None:
        self.path, self.arrangement, self.levels, self.scale = path, arrangement, levels, scale
        self._lead = [] if levels is None else [levels]
        self.shape, self.dtype = (*self._lead, *arrangement.shape(scale)), np.dtype(dtype)
        self.chunks = (*[1] * len(self._lead), *arrangement.chunk)
        self._opened: dict[tuple[int, ...], Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Stack, (self.path, self.arrangement, self.dtype, self.levels, self.scale)

    def at_scale(self, scale: int) -> "Stack":
        return Stack(self.path, self.arrangement, self.dtype, self.levels, scale)

    def _indices(self) -> Iterator[tuple[int, ...]]:
        return np.ndindex(*(self.arrangement.layout.shape[axis] for axis in self.arrangement.split))

    def _folder(self, index: tuple[int, ...]) -> Path:
        return self.path / ("_".join(map(str, index)) or "0")

    def _array(self, index: tuple[int, ...], mode: Any = "r") -> Any:
        if (*index, mode) not in self._opened:
            array = zarr.open_array(self._folder(index) / str(self.scale), mode=mode, zarr_format=3)
            self._opened[*index, mode] = array.with_config({"write_empty_chunks": True})
        return self._opened[*index, mode]

    def create(self) -> None:
        """Write the metadata of all images and scales; where they exist, set their number of levels."""
        plan = self.arrangement
        zarr.open_group(self.path, mode="a", zarr_format=3)
        for index in self._indices():
            metadata = plan.metadata(f"{self.path.name} {self._folder(index).name}", bool(self._lead))
            group = zarr.open_group(self._folder(index), mode="a", zarr_format=3, attributes={"ome": metadata})
            for scale in range(plan.scales):
                shape = tuple(plan.stored(plan.shape(scale), self._lead, 1))
                if str(scale) in group:
                    zarr.open_array(self._folder(index) / str(scale), mode="r+").resize(shape)
                    continue
                group.create_array(
                    str(scale), shape=shape, dtype=self.dtype,
                    chunks=tuple(plan.stored(plan.chunk, [1] * len(self._lead), 1)),
                    fill_value=np.nan if self.dtype.kind == "f" else 0,
                    compressors=BloscCodec(cname="lz4", clevel=3, shuffle="shuffle"),
                    dimension_names=[axis["name"] for axis in metadata["multiscales"][0]["axes"]],
                )  # fmt: skip
        self._opened.clear()

    def check_whole(self) -> None:
        """Zarr would fill in missing chunks without a word."""
        for index in self._indices():
            folder = self._folder(index) / str(self.scale)
            whole = (folder / "zarr.json").exists() and list(
                (array := self._array(index)).shape
            ) == self._stored_shape()
            if not whole or sum(file.name.isdecimal() and file.is_file() for file in folder.rglob("*")) < array.nchunks:
                raise ValueError(f"Part of {folder} is missing. Copy the whole .strata.zarr folder again.")

    def _stored_shape(self) -> list[int]:
        return self.arrangement.stored(self.arrangement.shape(self.scale), self._lead, 1)

    def _pieces(
        self, block: np.ndarray, region: Region
    ) -> Iterator[tuple[tuple[int, ...], tuple[Any, ...], np.ndarray]]:
        """Yield each image's index, the selection in it, and the view of the block that matches."""
        plan, lead = self.arrangement, len(self._lead)
        order = [*(a + lead for a in (*plan.split, *plan.time)), *range(lead), *(a + lead for a in plan.space)]
        selection = tuple(plan.stored(region[lead:], list(region[:lead]), 0))
        chosen = [enumerate(range(*region[axis + lead].indices(self.shape[axis + lead]))) for axis in plan.split]
        for pairs in itertools.product(*chosen):
            yield (
                tuple(index for _, index in pairs),
                selection,
                block.transpose(order)[tuple(place for place, _ in pairs)],
            )

    def _compute(self, key: Region) -> np.ndarray:
        region = tuple(part if isinstance(part, slice) else slice(part, part + 1) for part in key)
        block = np.empty(np.broadcast_to(0, self.shape)[region].shape, self.dtype)
        for index, selection, view in self._pieces(block, region) if block.size else ():
            try:
                view[...] = self._array(index)[selection]
            except (RuntimeError, ValueError) as error:
                raise ValueError(f"{self._folder(index)} is damaged ({error}). Copy the store again.") from error
        return block[tuple(slice(None) if isinstance(part, slice) else 0 for part in key)]

    def write(self, region: Region, block: np.ndarray) -> None:
        """Set a region that has a slice for every axis."""
        for index, selection, view in self._pieces(block, region):
            self._array(index, "r+")[selection] = view

    def regions(self, most_values: int = 2**23) -> Iterator[Region]:
        """Cover the stack with blocks of whole chunks."""
        sides = list(self.chunks)
        for axis in reversed(range(len(self._lead), self.ndim)):
            sides[axis] *= max(1, min(-(-self.shape[axis] // sides[axis]), most_values // math.prod(sides)))
        return itertools.product(
            *(
                [slice(at, min(at + side, size)) for at in range(0, size, side)]
                for size, side in zip(self.shape, sides, strict=True)
            )
        )

    def fill_from_finer(self, region: Region) -> None:
        """Write a region of a reduced scale, as means of the scale before."""
        axes = [axis + len(self._lead) for axis in self.arrangement.space[-2:]]
        finer = tuple(slice(2 * s.start, 2 * s.stop) if axis in axes else s for axis, s in enumerate(region))
        block = self.at_scale(self.scale - 1)[finer]
        for axis in axes:
            count = block.shape[axis]
            block = (
                block.take(range(0, count, 2), axis) + block.take(np.arange(1, count + 1, 2), axis, mode="clip")
            ) / 2
        self.write(region, block.astype(self.dtype))
