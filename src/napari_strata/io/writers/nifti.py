"""Writing an array as NIfTI."""

from pathlib import Path
from typing import Any

import numpy as np

from ...core.image import Origin
from ..metadata.nifti_extras import add_extras
from .file_axes import FileAxes, merged_shape
from .nifti_header import place_in_space, place_in_time

_SPATIAL_AXES = 3
_TYPES = (np.uint8, np.int16, np.uint16, np.int32, np.float32, np.float64)  # those that other tools read
_TOO_LONG_FOR_NIFTI_1 = 2**15


def _in_file_order(data: Any, file_axes: FileAxes, fewest_axes: int) -> np.ndarray:
    """Return the values as X, Y and Z, followed by time and channel where those are needed."""
    groups = [file_axes.x, file_axes.y, file_axes.z, file_axes.time, file_axes.channel]
    shape = merged_shape(data.shape, groups)
    while len(shape) > fewest_axes and shape[-1] == 1:
        shape.pop()
    order = [axis for group in groups for axis in group]
    values = np.asarray(data)
    if values.dtype not in _TYPES:
        values = values.astype(np.float32 if values.itemsize < 4 else np.float64)
    return values.transpose(order).reshape(shape)


def write_nifti(path: Path, data: Any, axes: str, origin: Origin, stamp: str) -> None:
    """Write `data`, which has one letter of `axes` for each axis, in its own type and placed as `origin` is.

    The file is first written under its name in lower case, so give a path from `atomic.writing`.
    """
    import nibabel

    file_axes = FileAxes.of(axes)
    values = _in_file_order(data, file_axes, fewest_axes=origin.nifti["ndim"] if origin.nifti else _SPATIAL_AXES)
    image_type = nibabel.Nifti1Image if max(values.shape) < _TOO_LONG_FOR_NIFTI_1 else nibabel.Nifti2Image
    scan: Any = image_type(values, None)
    place_in_space(scan.header, origin)
    place_in_time(scan.header, origin, has_time=file_axes.has_true_time(axes) or not file_axes.time)
    add_extras(scan.header, origin)
    scan.header["descrip"] = stamp

    lower_case_path = path.with_name(path.name.lower())  # nibabel does not keep a suffix of mixed case
    scan.to_filename(lower_case_path)
    lower_case_path.rename(path)


def read_stamp(path: Path) -> str:
    import nibabel

    scan: Any = nibabel.load(path)
    scan.dataobj[(-1,) * scan.ndim]  # fails if the file is cut short
    return str(scan.header["descrip"].item().decode())
