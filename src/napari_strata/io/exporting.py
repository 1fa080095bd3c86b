"""Parts of a result as files for Fiji and for neuroimaging tools."""

import math
import operator
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..core import atomic
from ..core.image import Origin
from ..core.lazy_array import at_level
from ..results.decomposition import Decomposition
from ..results.stacks import named_stacks
from .common import microns

_NIFTI_UNITS = {"um": "micron", "nm": "micron", "mm": "mm"}


def _sorted_axes(axes: str) -> list[list[int]]:
    """Return the axes that go to T, Z, C, Y and X. All that have no place of their own go to T."""
    placed = [
        [axes.rindex(letter)] if letter in axes else [] for letter in ("Z", "S" if "S" in axes else "C", "Y", "X")
    ]
    return [[axis for axis in range(len(axes)) if [axis] not in placed], *placed]


def _planes(data: Any, groups: list[list[int]]) -> Iterator[np.ndarray]:
    outer, plane = [axis for group in groups[:3] for axis in group], [axis for group in groups[3:] for axis in group]
    for index in np.ndindex(*(data.shape[axis] for axis in outer)):
        chosen = dict(zip(outer, index, strict=True))
        values = np.asarray(data[tuple(chosen.get(axis, slice(None)) for axis in range(data.ndim))], np.float32)
        yield np.ascontiguousarray(np.atleast_2d(values if plane == sorted(plane) else values.T))


def _write_tiff(file: Path, data: Any, axes: str, origin: Origin) -> None:
    import tifffile

    groups, steps = _sorted_axes(axes), dict(zip(origin.axes, origin.steps, strict=True))
    shape = [math.prod(data.shape[axis] for axis in group) for group in groups]
    metadata: dict[str, Any] = {"axes": "TZCYX", "mode": "composite" if 1 < shape[2] <= 7 else "grayscale"}
    if origin.spacing:
        metadata |= {
            "unit": {"um": "micron", None: "pixel"}.get(origin.unit, origin.unit),
            "spacing": steps.get("Z", 1),
        }
    if origin.time_step and [axes[axis] for axis in groups[0]] == ["T"]:
        metadata["finterval"] = origin.time_step
    resolution = 1 / steps.get("X", 1), 1 / steps.get("Y", 1)
    planes = _planes(data, groups)
    tifffile.imwrite(file, planes, shape=shape, dtype=np.float32, imagej=True, resolution=resolution, metadata=metadata)


def _write_nifti(file: Path, data: Any, axes: str, origin: Origin) -> None:
    import nibabel

    time, z, channel, y, x = _sorted_axes(axes)
    groups = x, y, z, time, channel
    shape = [math.prod(data.shape[axis] for axis in group) for group in groups]
    while len(shape) > 3 and shape[-1] == 1:
        shape.pop()
    values = np.asarray(data).transpose([axis for group in groups for axis in group]).reshape(shape)
    unit, steps = _NIFTI_UNITS.get(origin.unit or "", "unknown"), dict(zip(origin.axes, origin.steps, strict=True))
    if origin.affine is None:
        affine = np.diag([*(steps.get(letter, 1) / (1e3 if origin.unit == "nm" else 1) for letter in "XYZ"), 1])
    else:
        affine = np.diag([*[1e3 / (microns(unit) or 1e3)] * 3, 1]) @ origin.affine
    scan: Any = (nibabel.Nifti1Image if max(shape) < 2**15 else nibabel.Nifti2Image)(values, affine)
    timed = bool(origin.time_step) and len(shape) > 3 and [axes[axis] for axis in time] == ["T"]
    scan.header.set_xyzt_units(unit, "sec" if timed else "unknown")
    scan.header["pixdim"][4] = origin.time_step if timed else 1
    scan.to_filename(file.with_name(file.name.lower()))
    file.with_name(file.name.lower()).rename(file)


def checked_writer(path: str | PathLike[str]) -> Any:
    name = Path(path).name.lower()
    if not name.endswith((".tif", ".tiff", ".nii", ".nii.gz")):
        raise ValueError(f"{path}: the name must end in .tif, .nii or .nii.gz, which picks the format.")
    return _write_tiff if name.endswith((".tif", ".tiff")) else _write_nifti


def export(
    result: Decomposition,
    path: str | PathLike[str],
    what: Any = "cumulative",
    *,
    level: int | None = None,
    overwrite: bool = False,
) -> None:
    """Write part of a result as an ImageJ TIFF or as NIfTI, by the suffix of `path`.

    Parameters
    ----------
    what : str or array_like
        "cumulative", "layers" or "residual"; where the model has them, "cartoon", "texture",
        "summed texture", "edges" or "depth". Or an array of the image's shape, such as a mix.
    level : int, optional
        One level of the stack; -1 is the last. By default all go along the file's time axis, and any
        frames with them: all frames of level 0 first.
    overwrite : bool
        Whether to replace an existing file.
    """
    write, data, axes = checked_writer(path), what, result.origin.axes
    if isinstance(what, str):
        stacks, count = named_stacks(result), len(result.reports)
        if what not in stacks:
            raise ValueError(f"This result has no {what!r}. It has: {', '.join(stacks)}.")
        if level is not None and not -count <= operator.index(level) < count:
            raise ValueError(f"This result has levels 0 to {count - 1}, and no level {level}.")
        data, axes = (stacks[what], "L" + axes) if level is None else (at_level(stacks[what], level % count), axes)
    elif np.shape(what) != result.layout.shape:
        raise ValueError(f"The array has the shape {np.shape(what)}, and the image {result.layout.shape}.")
    with atomic.writing(path, overwrite) as file:
        write(file, data, axes, result.origin)
