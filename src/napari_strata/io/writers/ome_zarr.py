"""Writing an array as one OME-Zarr 0.5 image, with a pyramid if it is large."""

import itertools
import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ... import engine
from ...core.image import Origin
from ...store.ome_metadata import OmeAxis, ome_metadata
from ...store.stored_axes import scale_count
from ..metadata.annotations import annotation
from .file_axes import FileAxes, InFileOrder

_STAMP_KEY = "strata answer"
_CHUNK = (8, 512, 512)
_LETTERS = "TCZYX"
_RGB = ("FF0000", "00FF00", "0000FF", "FFFFFF")
_CHANNEL_COLOURS = ("00FFFF", "FF00FF", "FFFF00", *_RGB)


def _chunk_boxes(shape: Sequence[int]) -> Iterator[tuple[slice, ...]]:
    starts = [range(0, size, side) for size, side in zip(shape, _CHUNK, strict=True)]
    for corner in itertools.product(*starts):
        yield tuple(slice(start, start + side) for start, side in zip(corner, _CHUNK, strict=True))


def _ome_axis(letter: str, origin: Origin, time_step: float | None) -> OmeAxis:
    if letter == "T":
        return OmeAxis.of_time(time_step)
    if letter == "C":
        return OmeAxis("c", "channel")
    step = dict(zip(origin.axes, origin.steps, strict=True)).get(letter, 1.0)
    return OmeAxis.of_space(letter, origin, step, is_halved=letter != "Z")


class _Level:
    """One resolution, reached by all five axes, of which the file has `letters`."""

    def __init__(self, group: Any, scale: int, letters: str, ordered: InFileOrder) -> None:
        from zarr.codecs import BloscCodec

        self._letters = letters
        self.volume = ordered.depth, math.ceil(ordered.height / 2**scale), math.ceil(ordered.width / 2**scale)
        self._array = group.create_array(
            str(scale),
            shape=self._stored((ordered.frames, ordered.channels, *self.volume)),
            chunks=self._stored((1, 1, *map(min, _CHUNK, self.volume))),
            dtype=ordered.dtype,
            compressors=BloscCodec(cname="lz4", clevel=3, shuffle="shuffle"),
            dimension_names=list(letters.lower()),
        )

    def _stored(self, values: Sequence[Any]) -> tuple[Any, ...]:
        return tuple(value for letter, value in zip(_LETTERS, values, strict=True) if letter in self._letters)

    def write(self, frame: int, channel: int, box: Sequence[slice], block: np.ndarray) -> None:
        self._array[self._stored((frame, channel, *box))] = block if "Z" in self._letters else block[0]

    def halved(self, frame: int, channel: int, box: Sequence[slice]) -> np.ndarray:
        """Return a box of the next resolution."""
        doubled = [slice(2 * part.start, 2 * part.stop) for part in box[1:]]
        block = self._array[self._stored((frame, channel, box[0], *doubled))]
        planes = block.reshape(-1, *block.shape[-2:]).astype(np.float32)
        return np.array([engine.block_means(plane, (2, 2)) for plane in planes])


def _channels(origin: Origin, ends: list[list[float]], *, is_colour: bool) -> list[dict[str, Any]]:
    """Return how viewers are to name and show each channel. Colours share their contrast."""
    names = origin.channel_names if len(origin.channel_names) == len(ends) and not is_colour else [""] * len(ends)
    colours = itertools.cycle(_RGB if is_colour else _CHANNEL_COLOURS if len(ends) > 1 else _RGB[-1:])
    channels = []
    for name, colour, own in zip(names, colours, ends, strict=False):
        values = [0, *itertools.chain(*ends)] if is_colour else own or [0, 1]
        window = {"min": min(values), "max": max(values), "start": min(values), "end": max(values)}
        channels.append({"color": colour, "window": window, "active": True} | ({"label": name} if name else {}))
    return channels


def write_ome_zarr(path: Path, data: Any, axes: str, origin: Origin, stamp: str) -> None:
    """Write `data`, which has one letter of `axes` for each axis, with the voxel size of `origin`."""
    import zarr

    file_axes, ordered = FileAxes.of(axes), InFileOrder(data, axes)
    present = {"T": file_axes.time, "C": file_axes.channel, "Z": file_axes.z}
    letters = "".join(letter for letter in _LETTERS if present.get(letter, True))
    scales = scale_count(max(ordered.height, ordered.width))
    time_step = origin.time_step if file_axes.has_true_time(axes) else None
    ome = ome_metadata(origin.name, [_ome_axis(letter, origin, time_step) for letter in letters], scales)
    attributes: dict[str, Any] = {"ome": ome, _STAMP_KEY: stamp, "strata annotation": annotation(origin, "")}
    group = zarr.open_group(
        path, mode="w-", zarr_format=3, attributes=attributes | {"strata colour": ordered.is_colour}
    )

    finer: InFileOrder | _Level = ordered
    ends: list[list[float]] = [[] for _ in range(ordered.channels)]
    for scale in range(scales):
        level = _Level(group, scale, letters, ordered)
        read = finer.halved if isinstance(finer, _Level) else finer.block
        for frame, channel in np.ndindex(ordered.frames, ordered.channels):
            for box in _chunk_boxes(level.volume):
                level.write(frame, channel, box, block := read(frame, channel, box))
                if (finite := block[np.isfinite(block)]).size:
                    ends[channel] += [float(finite.min()), float(finite.max())]
        finer = level
    group.attrs["ome"] = ome | {"omero": {"channels": _channels(origin, ends, is_colour=ordered.is_colour)}}


def is_written_here(path: Path) -> bool:
    try:
        return _STAMP_KEY in json.loads((path / "zarr.json").read_bytes())["attributes"]
    except (OSError, ValueError, KeyError):
        return False


def read_stamp(path: Path) -> str:
    return str(json.loads((path / "zarr.json").read_bytes())["attributes"][_STAMP_KEY])
