"""One array of a result, kept as OME-Zarr images.

An image may have a time axis, one more, and two or three of space. The level takes the one more,
so there is an image for each channel, and for each index of any other axis.
"""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import BloscCodec

from ..core.lazy_array import LazyArray, Region
from .stored_axes import StoredAxes


class Stack(LazyArray):
    """Reads and writes by the axes ``(level, *image axes)``. With `levels` None, there is no level axis."""

    def __init__(self, path: Path, stored_axes: StoredAxes, dtype: Any, levels: int | None, scale: int = 0) -> None:
        self.path, self.stored_axes, self.levels, self.scale = path, stored_axes, levels, scale
        self._lead = [] if levels is None else [levels]
        self.shape, self.dtype = (*self._lead, *stored_axes.shape(scale)), np.dtype(dtype)
        self.chunks = (*[1] * len(self._lead), *stored_axes.chunk)
        self._opened: dict[tuple[int, ...], Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Stack, (self.path, self.stored_axes, self.dtype, self.levels, self.scale)

    def at_scale(self, scale: int) -> "Stack":
        return Stack(self.path, self.stored_axes, self.dtype, self.levels, scale)

    def reduced_scales(self) -> list["Stack"]:
        """Return the stack at half the resolution, a quarter, and so on, as far as the store has them."""
        return [self.at_scale(scale) for scale in range(1, self.stored_axes.scales)]

    def _indices(self) -> Iterator[tuple[int, ...]]:
        return np.ndindex(*(self.stored_axes.layout.shape[axis] for axis in self.stored_axes.split))

    def _folder(self, index: tuple[int, ...]) -> Path:
        return self.path / ("_".join(map(str, index)) or "0")

    def _array(self, index: tuple[int, ...], mode: Any = "r") -> Any:
        if (*index, mode) not in self._opened:
            array = zarr.open_array(self._folder(index) / str(self.scale), mode=mode, zarr_format=3)
            self._opened[*index, mode] = array.with_config({"write_empty_chunks": True})
        return self._opened[*index, mode]

    def create(self) -> None:
        """Write the metadata of all images and scales; where they exist, set their number of levels."""
        stored_axes = self.stored_axes
        zarr.open_group(self.path, mode="a", zarr_format=3)
        for index in self._indices():
            metadata = stored_axes.metadata(f"{self.path.name} {self._folder(index).name}", bool(self._lead))
            group = zarr.open_group(self._folder(index), mode="a", zarr_format=3, attributes={"ome": metadata})
            for scale in range(stored_axes.scales):
                shape = tuple(stored_axes.stored(stored_axes.shape(scale), self._lead, 1))
                if str(scale) in group:
                    zarr.open_array(self._folder(index) / str(scale), mode="r+").resize(shape)
                    continue
                group.create_array(
                    str(scale), shape=shape, dtype=self.dtype,
                    chunks=tuple(stored_axes.stored(stored_axes.chunk, [1] * len(self._lead), 1)),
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
        return self.stored_axes.stored(self.stored_axes.shape(self.scale), self._lead, 1)

    def _pieces(
        self, block: np.ndarray, region: Region
    ) -> Iterator[tuple[tuple[int, ...], tuple[Any, ...], np.ndarray]]:
        """Yield each image's index, the selection in it, and the view of the block that matches."""
        stored_axes, lead = self.stored_axes, len(self._lead)
        order = [
            *(a + lead for a in (*stored_axes.split, *stored_axes.time)),
            *range(lead),
            *(a + lead for a in stored_axes.space),
        ]
        selection = tuple(stored_axes.stored(region[lead:], list(region[:lead]), 0))
        chosen = [enumerate(range(*region[axis + lead].indices(self.shape[axis + lead]))) for axis in stored_axes.split]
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
        axes = [axis + len(self._lead) for axis in self.stored_axes.space[-2:]]
        finer = tuple(slice(2 * s.start, 2 * s.stop) if axis in axes else s for axis, s in enumerate(region))
        block = self.at_scale(self.scale - 1)[finer]
        for axis in axes:
            count = block.shape[axis]
            block = (
                block.take(range(0, count, 2), axis) + block.take(np.arange(1, count + 1, 2), axis, mode="clip")
            ) / 2
        self.write(region, block.astype(self.dtype))
