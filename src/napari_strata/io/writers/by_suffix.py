"""Writing an array in the format that the name of the file asks for."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from ...core import atomic
from ...core.image import Origin
from . import nifti, tiff


class Format(NamedTuple):
    #: Takes a path, an array, a letter for each axis, an origin and a stamp.
    write: Callable[[Path, Any, str, Origin, str], None]
    read_stamp: Callable[[Path], str]


_TIFF = Format(tiff.write_tiff, tiff.read_stamp)
_NIFTI = Format(nifti.write_nifti, nifti.read_stamp)
_FORMATS = {".tif": _TIFF, ".tiff": _TIFF, ".nii": _NIFTI, ".nii.gz": _NIFTI}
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
    raise ValueError(f"{path}: the name must end in .tif, .nii or .nii.gz, which picks the format.")


def write_array(
    path: str | PathLike[str], data: Any, axes: str, origin: Origin, *, overwrite: bool, stamp: str = ""
) -> None:
    """Write an array, with one letter of `axes` for each axis. The file appears whole or not at all.

    `stamp` is a line of at most 79 characters that says how it was made.
    """
    write = checked_format(path).write
    with atomic.writing(path, overwrite=overwrite) as file:
        write(file, data, axes, origin, stamp)


def stamp_in(path: Path) -> str:
    """Return the stamp of a file, or nothing if it has none or is damaged."""
    try:
        return checked_format(path).read_stamp(path)
    except Exception:  # each library has its own errors
        return ""
