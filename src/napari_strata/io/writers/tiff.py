"""Writing an array as an ImageJ TIFF."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...core.image import Origin
from .file_axes import FileAxes, merged_shape

_UNIT_NAMES = {"um": "micron", None: "pixel"}
_MOST_COMPOSITE_CHANNELS = 7  # ImageJ overlays no more


def _planes(data: Any, file_axes: FileAxes) -> Iterator[np.ndarray]:
    """Yield the YX planes in the order of the file, so that a lazy array is never held whole."""
    outer_axes = file_axes.time + file_axes.z + file_axes.channel
    plane_axes = file_axes.y + file_axes.x
    x_comes_first = plane_axes != sorted(plane_axes)
    outer_shape = [data.shape[axis] for axis in outer_axes]
    for index in np.ndindex(*outer_shape):
        position = dict(zip(outer_axes, index, strict=True))
        selection = tuple(position.get(axis, slice(None)) for axis in range(data.ndim))
        plane = np.asarray(data[selection], np.float32)
        if x_comes_first:
            plane = plane.T
        yield np.ascontiguousarray(np.atleast_2d(plane))


def write_tiff(path: Path, data: Any, axes: str, origin: Origin, stamp: str) -> None:
    """Write `data`, which has one letter of `axes` for each axis, as float32 with the voxel size of `origin`."""
    import tifffile

    file_axes = FileAxes.of(axes)
    steps = dict(zip(origin.axes, origin.steps, strict=True))
    (channels,) = merged_shape(data.shape, [file_axes.channel])

    is_composite = 1 < channels <= _MOST_COMPOSITE_CHANNELS
    metadata: dict[str, Any] = {"axes": "TZCYX", "mode": "composite" if is_composite else "grayscale"}
    if origin.spacing:
        metadata["unit"] = _UNIT_NAMES.get(origin.unit, origin.unit)
        metadata["spacing"] = steps.get("Z", 1)
    if origin.time_step and file_axes.has_true_time(axes):
        metadata["finterval"] = origin.time_step

    if stamp:
        metadata["Info"] = stamp

    tifffile.imwrite(
        path,
        _planes(data, file_axes),
        shape=merged_shape(data.shape, file_axes),
        dtype=np.float32,
        imagej=True,
        resolution=(1 / steps.get("X", 1), 1 / steps.get("Y", 1)),
        metadata=metadata,
    )


def read_stamp(path: Path) -> str:
    import tifffile

    with tifffile.TiffFile(path) as file:
        series = file.series[0]
        is_whole = (series.dataoffset or 0) + series.nbytes <= file.filehandle.size
        return str((file.imagej_metadata or {}).get("Info", "")) if is_whole else ""
