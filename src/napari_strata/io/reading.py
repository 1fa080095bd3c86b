"""`read_image`: one way in for every format."""

import hashlib
import importlib
import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.image import SPATIAL_LETTERS, Image
from .axis_letters import UNKNOWN, assumed_axes, checked_axes
from .detecting import dicom_files, format_of, stem_of
from .errors import UnreadableError, explained

_FINGERPRINT_DIGITS = 32


class _Reader(NamedTuple):
    """A function in `formats`, by name, so that only the library of the format at hand is imported."""

    module: str
    function: str


_READERS = {
    "tiff": _Reader("tiff.reader", "read_tiff"),
    "picture": _Reader("pictures", "read_picture"),
    "nifti": _Reader("nifti", "read_nifti"),
    "dicom": _Reader("dicom.reader", "read_dicom"),
    "zarr": _Reader("ome_zarr", "read_zarr"),
}


def _files_behind(path: Path) -> list[Path]:
    if path.is_file():
        return [path]
    return dicom_files(path) or sorted(file for file in path.rglob("*") if file.is_file())


def fingerprint(path: Path, series: int | None) -> str:
    """Digest the sizes and times of the files behind an image."""
    statuses = [file.stat() for file in _files_behind(path)]
    facts = [(status.st_size, status.st_mtime_ns) for status in statuses]
    digest = hashlib.sha256(repr((facts, series)).encode())
    return digest.hexdigest()[:_FINGERPRINT_DIGITS]


def _checked_format(path: Path) -> str:
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist.")
    kind = format_of(path)
    if kind == "result":
        raise UnreadableError(f"{path} is a saved result, not an image: open it with load, or with strata info.")
    if kind is None:
        formats = "a DICOM series or a Zarr store" if path.is_dir() else "TIFF, PNG, JPEG, NIfTI or DICOM"
        raise UnreadableError(f"{path} is not {formats}. Export the image as OME-TIFF, or pick another.")
    return kind


def _as_the_file_has_it(path: Path, series: int | None) -> Image:
    reader = _READERS[_checked_format(path)]
    with explained(path):
        module = importlib.import_module(f"{__package__}.formats.{reader.module}")
        read = getattr(module, reader.function)
        image: Image = read(path.resolve(), series)
    return image


def _long_axes(letters: str, shape: tuple[int, ...]) -> list[str]:
    return [letter for letter, size in zip(letters, shape, strict=True) if size > 1]


def open_image(path: Path, axes: str | None = None, series: int | None = None) -> Image:
    """Like `read_image`, but leave the notes to the caller."""
    image = _as_the_file_has_it(path, series)
    shape = image.data.shape
    notes = list(image.notes)

    if axes is not None:
        letters = checked_axes(axes, image)
    else:
        letters = assumed_axes(image.axes, shape)
        if UNKNOWN in _long_axes(image.axes, shape):
            notes.append(
                f"{path.name} does not name its axes. Its shape {shape} is taken as {letters}; "
                f'to change that, give axes="{letters}" or --axes {letters} with your own letters.'
            )

    spacing = {letter: step for letter, step in image.spacing.items() if letter in letters}
    spatial = [letter for letter in _long_axes(letters, shape) if letter in SPATIAL_LETTERS]
    without_step = [letter for letter in spatial if letter not in spacing]
    if spacing and without_step:
        notes.append(
            f"{path.name} gives no step along {' and '.join(without_step)}. "
            f"It is taken as {max(spacing.values()):.4g}; to change that, give spacing or --spacing."
        )

    affine = image.affine
    if affine is not None and not np.isfinite(affine).all():
        affine = None

    return replace(
        image,
        axes=letters,
        spacing=spacing,
        affine=affine,
        notes=tuple(notes),
        name=stem_of(path.resolve()),
        fingerprint=fingerprint(path, series),
    )


def read_image(path: str | PathLike[str], *, axes: str | None = None, series: int | None = None) -> Image:
    """Read TIFF, PNG, JPEG, NIfTI, DICOM or OME-Zarr, with physical values, axes and voxel size.

    Parameters
    ----------
    path : path
        A file, an OME-Zarr folder, or a folder with a DICOM series.
    axes : str, optional
        One letter of TCZYXSR per axis, in place of what the file says or what is assumed.
    series : int, optional
        Which image, from 0, of a file or folder that holds several.

    Warns
    -----
    UserWarning
        For each thing that had to be assumed.
    """
    image = open_image(Path(path).expanduser(), axes, series)
    for note in image.notes:
        warnings.warn(note, stacklevel=2)
    return image
