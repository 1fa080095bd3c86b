"""`read_image`: one way in for every format."""

import hashlib
import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from ..core.image import SPATIAL_LETTERS, Image
from .axis_letters import UNKNOWN, assumed_axes, checked_axes
from .detecting import dicom_files, format_of, stem_of, visible_children
from .errors import UnreadableError, explained, unknown_orientation
from .kinds import KINDS, module_for
from .numbering import numbering_of
from .series import Series

_FINGERPRINT_DIGITS = 32


def files_of(path: Path) -> list[Path]:
    """Return the files that make up the image of a file, with the one to open first."""
    kind = format_of(path)
    if kind not in KINDS or not hasattr(module := module_for(kind), "files_of"):
        return [path]
    try:
        return list(module.files_of(path))
    except Exception:  # reading it will say why
        return [path]


def _files_behind(path: Path, kind: str) -> list[Path]:
    if path.is_file():
        return files_of(path)
    if kind == "planes":
        return list(module_for(kind).files_of(path))
    return dicom_files(path) or sorted(file for file in path.rglob("*") if file.is_file())


def _fingerprint(path: Path, kind: str, series: int | None) -> str:
    """Digest the sizes and times of the files behind an image."""
    statuses = [file.stat() for file in _files_behind(path, kind)]
    facts = [(status.st_size, status.st_mtime_ns) for status in statuses]
    digest = hashlib.sha256(repr((facts, series)).encode())
    return digest.hexdigest()[:_FINGERPRINT_DIGITS]


def _in_a_plain_folder(folder: Path) -> tuple[Path, str] | None:
    """Return the one image that the files of a folder make up."""
    files = [child for child in visible_children(folder) if child.is_file() and format_of(child)]
    if files and len(parts := files_of(files[0])) > 1 and set(files) <= set(parts):
        return parts[0], format_of(parts[0]) or "tiff"
    return (folder, "planes") if numbering_of(folder) else None


def located(path: Path) -> tuple[Path, str]:
    """Return what to hand to which reader, or say why there is none."""
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist.")
    kind = format_of(path)
    if kind == "result":
        raise UnreadableError(f"{path} is a saved result, not an image: open it with load, or with strata info.")
    if kind is not None:
        return path, kind
    if path.is_file():
        titles = ", ".join(kind.title for kind in KINDS.values() if kind.suffixes)
        raise UnreadableError(f"{path} is not one of {titles}. Export the image as OME-TIFF, or pick another.")
    if (found := _in_a_plain_folder(path)) is None:
        raise UnreadableError(
            f"{path} is not a DICOM series, a Zarr store, an OME set or a folder of numbered planes. Pick a file in it."
        )
    return found


def series_in(path: Path) -> list[Series]:
    """Return the images of a file or folder that are read one at a time. Empty if it is one image."""
    path, kind = located(path)
    with explained(path):
        module = module_for(kind)
        found: list[Series] = module.series_in(path.resolve()) if hasattr(module, "series_in") else []
    return found if len(found) > 1 else []


def _as_the_file_has_it(path: Path, kind: str, series: int | None) -> Image:
    with explained(path):
        module = module_for(kind)
        image: Image = module.read(path.resolve(), series)
    if series and not hasattr(module, "series_in"):
        return replace(image, notes=(*image.notes, f"{path.name} holds one image, so series has no effect."))
    return image


def _long_axes(letters: str, shape: tuple[int, ...]) -> list[str]:
    return [letter for letter, size in zip(letters, shape, strict=True) if size > 1]


def open_image(path: Path, axes: str | None = None, series: int | None = None) -> Image:
    """Like `read_image`, but leave the notes to the caller."""
    file, kind = located(path)
    image = _as_the_file_has_it(file, kind, series)
    shape = image.data.shape
    if 0 in shape:
        raise UnreadableError(f"{path} holds no pixels: its shape is {shape}. Export it again.")
    notes = list(image.notes)

    if axes is not None:
        letters = checked_axes(axes, image)
        notes = [note for note in notes if "--axes" not in note]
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

    is_turned = any(new in SPATIAL_LETTERS and new != old for new, old in zip(letters, image.axes, strict=True))
    if image.affine is not None and (is_turned or not np.isfinite(image.affine).all()):
        image = replace(image, affine=None, nifti=None)
        notes.append(unknown_orientation(path))
    channels = shape[letters.index("C")] if "C" in letters else 0
    has_names = len(image.channel_names) == channels and all(image.channel_names)

    return replace(
        image,
        axes=letters,
        spacing=spacing,
        translation={letter: place for letter, place in image.translation.items() if letter in letters},
        channel_names=image.channel_names if has_names else (),
        notes=tuple(notes),
        name=stem_of(path.resolve()),
        fingerprint=_fingerprint(file, kind, series),
    )


def read_image(path: str | PathLike[str], *, axes: str | None = None, series: int | None = None) -> Image:
    """Read the file of a microscope or a scanner, with physical values, axes and voxel size.

    Parameters
    ----------
    path : path
        A file, an OME-Zarr folder, or a folder with a DICOM series, an OME set or numbered planes.
    axes : str, optional
        One letter of TCZYXSR per axis, in place of what the file says or what is assumed.
    series : int, optional
        Which image, from 0, of a file or folder that holds several.

    Returns
    -------
    Image
        Its pixels are read on demand, where the format allows.

    Warns
    -----
    UserWarning
        For each thing that had to be assumed.

    Examples
    --------
    >>> import numpy as np, napari_strata as ns
    >>> stack = ns.Image(data=np.zeros((3, 8, 8), "u1"), axes="ZYX", spacing={"Z": 2, "Y": 0.5, "X": 0.5}, unit="um")
    >>> ns.export(stack, "stack.tif", stack.data)
    >>> image = ns.read_image("stack.tif")
    >>> image.axes, image.steps, image.unit
    ('ZYX', (2.0, 0.5, 0.5), 'um')
    """
    image = open_image(Path(path).expanduser(), axes, series)
    for note in image.notes:
        warnings.warn(note, stacklevel=2)
    return image
