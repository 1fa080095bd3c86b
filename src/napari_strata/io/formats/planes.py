"""A folder of numbered TIFF files or pictures, one plane in each."""

import functools
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import PIL.Image
import scipy.ndimage
import tifffile

from ...core.image import Image
from ..detecting import format_of
from ..errors import UnreadableError, explained
from ..kinds import module_for
from ..lazy import lazy_planes
from ..numbering import Numbering, numbering_of

_ALIKE = 0.5  # the correlation of two neighbours' detail
_COMPARED_SIDE = 256


def _read_one(file: Path) -> Image:
    with explained(file):
        image: Image = module_for(format_of(file) or "tiff").read(file, None)
    return image


def _plane_in(file: Path) -> Any:
    """Return what must be the same in all files; None if this one holds more than a plane."""
    with explained(file):
        if format_of(file) == "picture":
            with PIL.Image.open(file) as picture:
                return None if getattr(picture, "is_animated", False) else (picture.size, picture.mode)
        with tifffile.TiffFile(file) as tiff:
            first = tiff.series[0]
            return (first.shape, first.dtype) if first.axes in ("YX", "YXS") and len(tiff.series) == 1 else None


def checked_numbering(folder: Path) -> Numbering:
    numbering = numbering_of(folder)
    if numbering is None:
        raise UnreadableError(
            f"{folder} is no one image: the names of its pictures must differ in numbers alone, with none left out."
        )
    first = _plane_in(numbering.files[0])
    for file in numbering.files:
        if first is None or _plane_in(file) != first:
            raise UnreadableError(f"{folder} is no one image: {file.name} is not a single plane like the others.")
    return numbering


def _detail(file: Path) -> np.ndarray:
    """Leave out the noise, and the shading that all pictures of a microscope share."""
    plane = np.nan_to_num(np.asarray(_read_one(file).data, float))
    plane = plane.reshape(*plane.shape[:2], -1).mean(axis=2)
    step = max(plane.shape) // _COMPARED_SIDE + 1
    small = scipy.ndimage.uniform_filter(plane, step)[::step, ::step]
    detail = scipy.ndimage.gaussian_filter(small, 1) - scipy.ndimage.gaussian_filter(small, 8)
    return (detail - detail.mean()) / (detail.std() or 1)


def looks_like_a_stack(folder: Path) -> bool:
    """Fields of view are numbered too. So the names must speak of depth or time, or neighbours must look alike."""
    try:
        files, axes, _, _ = checked_numbering(folder)
        if "Z" in axes or "T" in axes:
            return True
        if axes != "Q" or len(files) < 3:
            return False
        starts = {len(files) * quarter // 4 for quarter in (1, 2, 3)}
        return bool(np.median([np.mean(_detail(files[at - 1]) * _detail(files[at])) for at in starts]) > _ALIKE)
    except (ValueError, OSError):
        return False


def _read_plane(numbering: Numbering, index: tuple[int, ...], window: tuple[slice, ...]) -> np.ndarray:
    file = numbering.files[int(np.ravel_multi_index(index, numbering.shape))]
    lazy = _read_one(file).data[window]
    return np.asarray(lazy if isinstance(lazy, np.ndarray) else lazy.compute(scheduler="synchronous"))


def files_of(path: Path) -> list[Path]:
    numbering = numbering_of(path)
    return [] if numbering is None else numbering.files


def read(path: Path, _series: int | None) -> Image:
    numbering = checked_numbering(path)
    first = _read_one(numbering.files[0])
    shape = (*numbering.shape, *first.data.shape)
    data = lazy_planes(path, functools.partial(_read_plane, numbering), shape, first.data.dtype, len(numbering.shape))
    notes = (
        (f"The numbers of the files in {path.name} have gaps: planes may be missing.",) if numbering.has_gaps else ()
    )
    # ImageJ gives a single plane a depth of 1, which says nothing.
    spacing = {letter: step for letter, step in first.spacing.items() if letter != "Z" or step != 1}
    return replace(first, data=data, axes=numbering.axes + first.axes, spacing=spacing, pyramid=(), notes=notes)
