"""`read_image`: one way in for every format."""

import hashlib
import importlib
import warnings
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from ..core.image import SPATIAL_LETTERS, Image
from .common import UnreadableError, explained
from .detecting import dicom_files, format_of, stem_of

_READERS = {
    "tiff": ("tiff", "read_tiff"),
    "picture": ("pictures", "read_picture"),
    "nifti": ("nifti", "read_nifti"),
    "dicom": ("dicom", "read_dicom"),
    "zarr": ("ome_zarr", "read_zarr"),
}
_MOST_CHANNELS = 4


def fingerprint(path: Path, series: int | None) -> str:
    """Digest the sizes and times of the files behind an image."""
    files = [path] if path.is_file() else dicom_files(path) or sorted(filter(Path.is_file, path.rglob("*")))
    facts = [(file.stat().st_size, file.stat().st_mtime_ns) for file in files]
    return hashlib.sha256(repr((facts, series)).encode()).hexdigest()[:32]


def _assumed(axes: str, shape: Sequence[int]) -> str:
    """Name the unknown axes, Q, from the last: a short one is channels, and long ones are space, then time."""
    letters = list(axes)
    for axis in reversed([axis for axis, letter in enumerate(axes) if letter == "Q"]):
        short = 1 < shape[axis] <= _MOST_CHANNELS and len(shape) > 2 and not {"C", "S"} & set(letters)
        wanted = "C" if short and (axis == len(shape) - 1 or "Y" in letters) else "XYZTR"
        letters[axis] = next((letter for letter in wanted if letter not in letters), "Q")
    return "".join(letters)


def _checked_axes(axes: str, image: Image) -> str:
    letters = str(axes).upper()
    if (
        len(letters) != image.data.ndim
        or len(set(letters)) < len(letters)
        or not set(letters) <= set("TCZYXSR")
        or "S" in letters[:-1]
    ):
        raise ValueError(
            f"axes must have one letter of TCZYXSR, each at most once and S last, for each axis of the shape "
            f"{image.data.shape}, not {axes!r}. The file was read as {_assumed(image.axes, image.data.shape)}."
        )
    return letters


def open_image(path: Path, axes: str | None = None, series: int | None = None) -> Image:
    """Like `read_image`, but leave the notes to the caller."""
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist.")
    kind = format_of(path)
    if kind == "result":
        raise UnreadableError(f"{path} is a saved result, not an image: open it with load, or with strata info.")
    if kind is None:
        formats = "a DICOM series or a Zarr store" if path.is_dir() else "TIFF, PNG, JPEG, NIfTI or DICOM"
        raise UnreadableError(f"{path} is not {formats}. Export the image as OME-TIFF, or pick another.")
    module, reader = _READERS[kind]
    with explained(path):
        image: Image = getattr(importlib.import_module(f"{__package__}.formats.{module}"), reader)(
            path.resolve(), series
        )
    notes, letters = list(image.notes), _assumed(image.axes, image.data.shape)
    if axes is not None:
        letters = _checked_axes(axes, image)
    elif any(letter == "Q" and size > 1 for letter, size in zip(image.axes, image.data.shape, strict=True)):
        notes.append(
            f"{path.name} does not name its axes. Its shape {image.data.shape} is taken as {letters}; "
            f'to change that, give axes="{letters}" or --axes {letters} with your own letters.'
        )
    spacing = {letter: step for letter, step in image.spacing.items() if letter in letters}
    long = [x for x, size in zip(letters, image.data.shape, strict=True) if x in SPATIAL_LETTERS and size > 1]
    if spacing and (unknown := [letter for letter in long if letter not in spacing]):
        notes.append(
            f"{path.name} gives no step along {' and '.join(unknown)}. It is taken as {max(spacing.values()):.4g}; "
            "to change that, give spacing or --spacing."
        )
    affine = image.affine if image.affine is not None and np.isfinite(image.affine).all() else None
    return replace(
        image, axes=letters, spacing=spacing, affine=affine, notes=tuple(notes),
        name=stem_of(path.resolve()), fingerprint=fingerprint(path, series),
    )  # fmt: skip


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
