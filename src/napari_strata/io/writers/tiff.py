"""Writing an array as TIFF: ImageJ's, or for what that cannot hold, a tiled BigTIFF with OME's metadata."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...core.image import Origin
from .file_axes import FileAxes, InFileOrder
from .ome_xml import completed_xml

_IMAGEJ_UNITS = {"um": "micron", None: "pixel"}
_MOST_COMPOSITE_CHANNELS = 7  # ImageJ overlays no more
_MOST_IMAGEJ_VALUES = 10**9  # a plain TIFF file ends at 4 GB
_LARGEST_PLANE = 2**25  # pixels that are held at once
_COLOURS = ["red", "green", "blue", "alpha"]
_TILE = 512
_WHOLE = slice(None)


def _shape(ordered: InFileOrder) -> tuple[int, ...]:
    return ordered.frames, ordered.depth, ordered.channels, ordered.height, ordered.width


def _time_step(axes: str, origin: Origin) -> float | None:
    return origin.time_step if FileAxes.of(axes).has_true_time(axes) else None


def _channel_names(ordered: InFileOrder, axes: str, origin: Origin) -> list[str]:
    if "S" in axes:
        return _COLOURS[: ordered.channels] if ordered.channels in (3, 4) else []
    return list(origin.channel_names) if len(origin.channel_names) == ordered.channels else []


def write_tiff(path: Path, data: Any, axes: str, origin: Origin, stamp: str) -> None:
    """Write `data`, which has one letter of `axes` for each axis, with the voxel size of `origin`."""
    import tifffile

    ordered = InFileOrder(data, axes)
    if math.prod(data.shape) > _MOST_IMAGEJ_VALUES or ordered.height * ordered.width > _LARGEST_PLANE:
        write_ome_tiff(path, data, axes, origin, stamp)
        return
    steps = dict(zip(origin.axes, origin.steps, strict=True))
    is_composite = 1 < ordered.channels <= _MOST_COMPOSITE_CHANNELS
    metadata: dict[str, Any] = {"axes": "TZCYX", "mode": "composite" if is_composite else "grayscale"}
    if origin.spacing:
        metadata["unit"] = _IMAGEJ_UNITS.get(origin.unit, origin.unit)
        metadata["spacing"] = steps.get("Z", 1)
    for letter, place in origin.translation.items():
        metadata[f"{letter.lower()}origin"] = -place / steps.get(letter, 1)  # the pixel at which the scale is zero
    if time_step := _time_step(axes, origin):
        metadata["finterval"] = time_step
    if names := _channel_names(ordered, axes, origin):
        metadata["Labels"] = names * (ordered.frames * ordered.depth)
    if stamp:
        metadata["Info"] = stamp

    tifffile.imwrite(
        path,
        (ordered.block(frame, channel, (slice(z, z + 1), _WHOLE, _WHOLE))[0] for frame, z, channel in ordered.planes()),
        shape=_shape(ordered),
        dtype=ordered.dtype,
        imagej=True,
        resolution=(1 / steps.get("X", 1), 1 / steps.get("Y", 1)),
        metadata=metadata,
    )


def _tiles(ordered: InFileOrder) -> Iterator[np.ndarray]:
    for frame, z, channel in ordered.planes():
        for top in range(0, ordered.height, _TILE):
            (band,) = ordered.block(frame, channel, (slice(z, z + 1), slice(top, top + _TILE), _WHOLE))
            for left in range(0, ordered.width, _TILE):
                yield band[:, left : left + _TILE]


def write_ome_tiff(path: Path, data: Any, axes: str, origin: Origin, stamp: str) -> None:
    import tifffile

    ordered = InFileOrder(data, axes)
    tifffile.imwrite(
        path,
        _tiles(ordered),
        shape=_shape(ordered),
        dtype=ordered.dtype,
        bigtiff=True,
        ome=True,
        photometric="minisblack",
        tile=(_TILE, _TILE),
        compression="zlib",
        compressionargs={"level": 1},  # enough for the padding of the tiles
        buffersize=4 * _LARGEST_PLANE // 8,
        metadata={"axes": "TZCYX"},
    )
    names, time_step = _channel_names(ordered, axes, origin), _time_step(axes, origin)
    tifffile.tiffcomment(path, completed_xml(str(tifffile.tiffcomment(path)), origin, names, time_step, stamp))


def read_stamp(path: Path) -> str:
    import tifffile

    with tifffile.TiffFile(path) as file:
        if file.is_ome:  # its description is written last
            return ElementTree.fromstring(file.ome_metadata or "").findtext("{*}Image/{*}Description", "")
        series = file.series[0]
        is_whole = (series.dataoffset or 0) + series.nbytes <= file.filehandle.size
        return str((file.imagej_metadata or {}).get("Info", "")) if is_whole else ""
