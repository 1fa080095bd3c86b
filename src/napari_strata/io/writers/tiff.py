"""Writing an array as TIFF: ImageJ's, or for what that cannot hold, with OME's metadata."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...core.image import Origin
from ..metadata.annotations import annotation, stamp_line
from .file_axes import FileAxes, InFileOrder
from .ome_xml import completed_xml

_IMAGEJ_UNITS = {"um": "micron", None: "pixel"}
_MOST_COMPOSITE_CHANNELS = 7  # ImageJ overlays no more
_MOST_IMAGEJ_VALUES = 10**9  # a plain TIFF file ends at 4 GB
_LARGEST_PLANE = 2**25  # pixels that are held at once
_IMAGEJ_TYPES = (np.uint8, np.uint16, np.int16, np.float32)
_TILE = 512
_IN_TILES: dict[str, Any] = {
    "bigtiff": True,
    "tile": (_TILE, _TILE),
    "compression": "zlib",
    "compressionargs": {"level": 1},  # enough for the padding of the tiles
    "buffersize": 4 * _LARGEST_PLANE // 8,
}


def _time_step(axes: str, origin: Origin) -> float | None:
    return origin.time_step if FileAxes.of(axes).has_true_time(axes) else None


def _channel_names(ordered: InFileOrder, axes: str, origin: Origin) -> list[str]:
    return list(origin.channel_names) if "S" not in axes and len(origin.channel_names) == ordered.channels else []


def _is_large(ordered: InFileOrder) -> bool:
    return math.prod(ordered.tiff_shape) > _MOST_IMAGEJ_VALUES or ordered.height * ordered.width > _LARGEST_PLANE


def _letters(ordered: InFileOrder) -> str:
    return "TZCYXS"[: len(ordered.tiff_shape)]


def write_tiff(path: Path, data: Any, axes: str, origin: Origin, stamp: str) -> None:
    """Write `data`, which has one letter of `axes` for each axis, with the voxel size of `origin`."""
    import tifffile

    ordered = InFileOrder(data, axes)
    is_plain_colour = ordered.dtype == np.uint8 and ordered.channels == 3
    if _is_large(ordered) or not (is_plain_colour if ordered.is_colour else ordered.dtype in _IMAGEJ_TYPES):
        write_ome_tiff(path, data, axes, origin, stamp)
        return
    steps = dict(zip(origin.axes, origin.steps, strict=True))
    is_composite = 1 < ordered.channels <= _MOST_COMPOSITE_CHANNELS
    metadata: dict[str, Any] = {"axes": _letters(ordered)}
    if not ordered.is_colour:
        metadata["mode"] = "composite" if is_composite else "grayscale"
    if origin.spacing:
        metadata["unit"] = _IMAGEJ_UNITS.get(origin.unit, origin.unit)
        metadata["spacing"] = steps.get("Z", 1)
    for letter, place in origin.translation.items():
        metadata[f"{letter.lower()}origin"] = -place / steps.get(letter, 1)  # the pixel at which the scale is zero
    if time_step := _time_step(axes, origin):
        metadata["finterval"] = time_step
    if names := _channel_names(ordered, axes, origin):
        metadata["Labels"] = names * (ordered.frames * ordered.depth)
    if text := annotation(origin, stamp):
        metadata["Info"] = text

    tifffile.imwrite(
        path,
        ordered.tiff_bands(ordered.height),
        shape=ordered.tiff_shape,
        dtype=ordered.dtype,
        imagej=True,
        resolution=(1 / steps.get("X", 1), 1 / steps.get("Y", 1)),
        metadata=metadata,
    )


def _tiles(ordered: InFileOrder) -> Iterator[np.ndarray]:
    for band in ordered.tiff_bands(_TILE):
        for left in range(0, ordered.width, _TILE):
            yield band[:, left : left + _TILE]


def write_ome_tiff(path: Path, data: Any, axes: str, origin: Origin, stamp: str) -> None:
    import tifffile

    ordered = InFileOrder(data, axes)
    # Fiji opens a TIFF file without tiles or compression by itself.
    is_plain = not _is_large(ordered) and not path.name.lower().endswith((".ome.tif", ".ome.tiff", ".btf"))
    tifffile.imwrite(
        path,
        ordered.tiff_bands(ordered.height) if is_plain else _tiles(ordered),
        shape=ordered.tiff_shape,
        dtype=ordered.dtype,
        ome=True,
        photometric="rgb" if ordered.is_colour else "minisblack",
        metadata={"axes": _letters(ordered)},
        **({} if is_plain else _IN_TILES),
    )
    names, time_step = _channel_names(ordered, axes, origin), _time_step(axes, origin)
    tifffile.tiffcomment(
        path, completed_xml(str(tifffile.tiffcomment(path)), origin, names, time_step, annotation(origin, stamp))
    )


def read_stamp(path: Path) -> str:
    import tifffile

    with tifffile.TiffFile(path) as file:
        if file.is_ome:  # its description is written last
            return stamp_line(ElementTree.fromstring(file.ome_metadata or "").findtext("{*}Image/{*}Description", ""))
        series = file.series[0]
        is_whole = (series.dataoffset or 0) + series.nbytes <= file.filehandle.size
        return stamp_line(str((file.imagej_metadata or {}).get("Info", ""))) if is_whole else ""
