"""Writing an array in the format that the name of the file asks for."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

from ...core import atomic
from ...core.image import Origin
from .nifti import write_nifti
from .tiff import write_tiff

Writer = Callable[[Path, Any, str, Origin], None]

_WRITERS: dict[str, Writer] = {
    ".tif": write_tiff,
    ".tiff": write_tiff,
    ".nii": write_nifti,
    ".nii.gz": write_nifti,
}


def checked_writer(path: str | PathLike[str]) -> Writer:
    """Return the writer for a name, or refuse the name."""
    name = Path(path).name.lower()
    for suffix, writer in _WRITERS.items():
        if name.endswith(suffix):
            return writer
    raise ValueError(f"{path}: the name must end in .tif, .nii or .nii.gz, which picks the format.")


def write_array(path: str | PathLike[str], data: Any, axes: str, origin: Origin, *, overwrite: bool) -> None:
    """Write an array, with one letter of `axes` for each axis. The file appears whole or not at all."""
    write = checked_writer(path)
    with atomic.writing(path, overwrite=overwrite) as file:
        write(file, data, axes, origin)
