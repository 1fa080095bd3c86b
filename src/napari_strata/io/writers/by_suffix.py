"""Writing an array in the format that the name of the file asks for."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from ...core import atomic
from ...core.image import Origin
from . import nifti, ome_zarr, tiff


class Format(NamedTuple):
    #: Takes a path, an array, a letter for each axis, an origin and a stamp.
    write: Callable[[Path, Any, str, Origin, str], None]
    read_stamp: Callable[[Path], str]
    #: Whether it reads the array a part at a time.
    in_pieces: bool = True


_TIFF = Format(tiff.write_tiff, tiff.read_stamp)
_NIFTI = Format(nifti.write_nifti, nifti.read_stamp, in_pieces=False)
_OME_TIFF = Format(tiff.write_ome_tiff, tiff.read_stamp)
#: A longer suffix stands before the shorter one that it ends in.
_FORMATS = {
    **dict.fromkeys([".ome.tif", ".ome.tiff", ".btf"], _OME_TIFF),
    **dict.fromkeys([".tif", ".tiff"], _TIFF),
    **dict.fromkeys([".nii", ".nii.gz"], _NIFTI),
    ".ome.zarr": Format(ome_zarr.write_ome_zarr, ome_zarr.read_stamp),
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
        f"{path}: the name must end in .tif, .ome.tif, .ome.zarr, .nii or .nii.gz, which picks the format."
    )


def checked_file_target(path: str | PathLike[str], *, overwrite: bool) -> Path:
    """Refuse a name of no format; and a folder that something else has written, even when asked to overwrite."""
    checked_format(path)
    target = atomic.checked_target(path, overwrite)
    if target.is_dir() and any(target.iterdir()) and not ome_zarr.is_written_here(target):
        raise FileExistsError(f"{path} is a folder of other data, so it is left alone. Choose another name.")
    return target


def write_array(
    path: str | PathLike[str], data: Any, axes: str, origin: Origin, *, overwrite: bool, stamp: str = ""
) -> None:
    """Write an array, with one letter of `axes` for each axis. The file appears whole or not at all.

    `stamp` is a line of at most 79 characters that says how it was made.
    """
    checked_file_target(path, overwrite=overwrite)
    with atomic.writing(path, overwrite=overwrite) as file:
        checked_format(path).write(file, data, axes, origin, stamp)


def stamp_in(path: Path) -> str:
    """Return the stamp of a file, or nothing if it has none or is damaged."""
    try:
        return checked_format(path).read_stamp(path)
    except Exception:  # each library has its own errors
        return ""
