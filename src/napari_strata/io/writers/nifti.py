"""Writing an array as NIfTI."""

from pathlib import Path
from typing import Any

import numpy as np

from ...core.image import Origin
from ..units import MICRONS_PER_MM, microns
from .file_axes import FileAxes, merged_shape

_UNIT_NAMES = {"um": "micron", "nm": "micron", "mm": "mm"}  # NIfTI has no nanometres
_NM_PER_MICRON = 1e3
_SPATIAL_AXES = 3
_TYPES = (np.uint8, np.int16, np.uint16, np.int32, np.float32, np.float64)  # those that other tools read
_TOO_LONG_FOR_NIFTI_1 = 2**15
_TIME_IN_PIXDIM = 4


def _in_file_order(data: Any, file_axes: FileAxes) -> np.ndarray:
    """Return the values as X, Y and Z, followed by time and channel where those are needed."""
    groups = [file_axes.x, file_axes.y, file_axes.z, file_axes.time, file_axes.channel]
    shape = merged_shape(data.shape, groups)
    while len(shape) > _SPATIAL_AXES and shape[-1] == 1:
        shape.pop()
    order = [axis for group in groups for axis in group]
    values = np.asarray(data)
    if values.dtype not in _TYPES:
        values = values.astype(np.float32 if values.itemsize < 4 else np.float64)
    return values.transpose(order).reshape(shape)


def _affine(origin: Origin, file_unit: str) -> np.ndarray:
    """Return the map from indices to places, in the unit of the file."""
    if origin.affine is not None:
        units_per_mm = MICRONS_PER_MM / (microns(file_unit) or MICRONS_PER_MM)
        return np.diag([units_per_mm, units_per_mm, units_per_mm, 1]) @ origin.affine
    steps = dict(zip(origin.axes, origin.steps, strict=True))
    divisor = _NM_PER_MICRON if origin.unit == "nm" else 1
    x, y, z = (steps.get(letter, 1) / divisor for letter in "XYZ")
    return np.diag([x, y, z, 1])


def write_nifti(path: Path, data: Any, axes: str, origin: Origin, stamp: str) -> None:
    """Write `data`, which has one letter of `axes` for each axis, in its own type and placed as `origin` is.

    The file is first written under its name in lower case, so give a path from `atomic.writing`.
    """
    import nibabel

    file_axes = FileAxes.of(axes)
    values = _in_file_order(data, file_axes)
    unit = _UNIT_NAMES.get(origin.unit or "", "unknown")
    image_type = nibabel.Nifti1Image if max(values.shape) < _TOO_LONG_FOR_NIFTI_1 else nibabel.Nifti2Image
    scan: Any = image_type(values, _affine(origin, unit))

    scan.header["descrip"] = stamp

    if origin.time_step and values.ndim > _SPATIAL_AXES and file_axes.has_true_time(axes):
        scan.header.set_xyzt_units(unit, "sec")
        scan.header["pixdim"][_TIME_IN_PIXDIM] = origin.time_step
    else:
        scan.header.set_xyzt_units(unit, "unknown")
        scan.header["pixdim"][_TIME_IN_PIXDIM] = 1

    lower_case_path = path.with_name(path.name.lower())  # nibabel does not keep a suffix of mixed case
    scan.to_filename(lower_case_path)
    lower_case_path.rename(path)


def read_stamp(path: Path) -> str:
    import nibabel

    scan: Any = nibabel.load(path)
    scan.dataobj[(-1,) * scan.ndim]  # fails if the file is cut short
    return str(scan.header["descrip"].item().decode())
