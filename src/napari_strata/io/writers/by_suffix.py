"""Writing an array in the format that the name of the file asks for."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core import atomic
from ...core.image import Origin
from ..metadata.nifti_extras import sidecars_for, write_sidecars
from . import nifti, ome_zarr, png, tiff
from .file_axes import InFileOrder
from .rounding import InType


class Format(NamedTuple):
    #: Takes a path, an array, a letter for each axis, an origin and a stamp.
    write: Callable[[Path, Any, str, Origin, str], None]
    read_stamp: Callable[[Path], str]
    #: Whether it reads the array a part at a time.
    in_pieces: bool = True


_TIFF = Format(tiff.write_tiff, tiff.read_stamp)
_NIFTI = Format(nifti.write_nifti, nifti.read_stamp, in_pieces=False)
_OME_TIFF = Format(tiff.write_ome_tiff, tiff.read_stamp)
_PNG = Format(png.write_png, png.read_stamp, in_pieces=False)
#: A longer suffix stands before the shorter one that it ends in.
_FORMATS = {
    **dict.fromkeys([".ome.tif", ".ome.tiff", ".btf"], _OME_TIFF),
    **dict.fromkeys([".tif", ".tiff"], _TIFF),
    **dict.fromkeys([".nii", ".nii.gz"], _NIFTI),
    ".ome.zarr": Format(ome_zarr.write_ome_zarr, ome_zarr.read_stamp),
    ".png": _PNG,
}
SUFFIXES = tuple(_FORMATS)


def usual_suffix(origin: Origin) -> str:
    """Return that of the format which can say all that is known of where an image lies."""
    return ".tif" if origin.affine is None else ".nii.gz"


def checked_format(path: str | PathLike[str]) -> Format:
    """Return the format for a name, or refuse the name."""
    name = Path(path).name.lower()
    for suffix, found in _FORMATS.items():
        if name.endswith(suffix):
            return found
    raise ValueError(
        f"{path}: the name must end in .tif, .ome.tif, .ome.zarr, .nii, .nii.gz or .png, which picks the format."
    )


def checked_file_target(path: str | PathLike[str], *, overwrite: bool) -> Path:
    """Refuse a name of no format; and a folder that something else has written, even when asked to overwrite."""
    checked_format(path)
    target = atomic.checked_target(path, overwrite)
    if target.is_dir() and any(target.iterdir()) and not ome_zarr.is_written_here(target):
        raise FileExistsError(f"{path} is a folder of other data, so it is left alone. Choose another name.")
    return target


def type_for(path: str | PathLike[str], asked: Any, own: np.dtype) -> np.dtype | None:
    """Return the type to write, or None for the answer's. `own` is that of the image, which PNG gets unasked."""
    is_png = checked_format(path) is _PNG
    if asked is None and not is_png:
        return None
    dtype = np.dtype(own if asked is None or (isinstance(asked, str) and asked == "same") else asked)
    dtype = np.dtype(np.uint8) if dtype.kind == "b" else dtype.newbyteorder("=")
    if dtype.kind not in "iuf":
        raise ValueError(f"dtype must be that of integers or of real numbers, not {dtype}.")
    if is_png:
        png.check_type(dtype)
    return dtype


def check_fits(path: Path, shape: tuple[int, ...], axes: str) -> None:
    """Refuse, before a long run, an image that the format cannot hold."""
    if checked_format(path) is _PNG:
        png.check_fits(shape, axes)


def write_beside(
    file: Path, target: Path, data: Any, axes: str, origin: Origin, stamp: str, *, dtype: Any, overwrite: bool
) -> list[str]:
    """Write the `file` that is to become the target, and the target's sidecars."""
    typed = None if dtype is None else InType(data, dtype)
    checked_format(target).write(file, data if typed is None else typed, axes, origin, stamp)
    if checked_format(target) is _NIFTI:
        write_sidecars(sidecars_for(target, origin, InFileOrder(data, axes).frames), overwrite=overwrite)
    return [] if typed is None else typed.warnings


def write_array(
    path: str | PathLike[str],
    data: Any,
    axes: str,
    origin: Origin,
    *,
    overwrite: bool,
    stamp: str = "",
    dtype: Any = None,
) -> list[str]:
    """Write an array, with one letter of `axes` for each axis. The file appears whole or not at all.

    `stamp` is a line of at most 79 characters that says how it was made. Return the warnings of what `dtype` has cost.
    """
    target = checked_file_target(path, overwrite=overwrite)
    with atomic.writing(path, overwrite=overwrite) as file:
        return write_beside(file, target, data, axes, origin, stamp, dtype=dtype, overwrite=overwrite)


def stamp_in(path: Path) -> str:
    """Return the stamp of a file, or nothing if it has none or is damaged."""
    try:
        return checked_format(path).read_stamp(path)
    except Exception:  # each library has its own errors
        return ""
