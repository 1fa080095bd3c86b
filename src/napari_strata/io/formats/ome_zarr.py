"""OME-Zarr up to 0.5, and plain Zarr arrays."""

import functools
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ...core.image import SPATIAL_LETTERS, Image
from ..axis_letters import UNKNOWN
from ..detecting import is_zarr
from ..errors import UnreadableError
from ..lazy import lazily
from ..series import PICK_A_SERIES, chosen, listed
from ..units import Step, in_one_unit, seconds

_DEEPEST_IMAGE = 3  # a plate has rows, wells and fields
_AXES_OF_EARLY_VERSIONS = "tczyx"
_LETTERS_BY_TYPE = {"time": "T", "channel": "C"}


def _attributes(node: Any) -> dict[str, Any]:
    """Version 0.5 keeps them under "ome", and earlier ones at the top."""
    return dict(node.attrs.get("ome", node.attrs))


def _in_natural_order(path: Path) -> tuple[int, str]:
    """Sort "2" before "10"."""
    return len(path.name), path.name


def _images(path: Path, depth: int = _DEEPEST_IMAGE) -> list[Path]:
    """Find the images of a store: itself, the series of a converted file, or the fields of a plate."""
    if not is_zarr(path):
        return []
    node = zarr.open(path, mode="r")
    if isinstance(node, zarr.Array) or "multiscales" in _attributes(node):
        return [path]
    if depth == 0:
        return []
    subfolders = [child for child in path.iterdir() if child.is_dir()]
    images = []
    for subfolder in sorted(subfolders, key=_in_natural_order):
        images += _images(subfolder, depth - 1)
    return images


def _chosen_image(path: Path, series: int | None) -> Path:
    images = _images(path)
    if not images:
        raise UnreadableError(f"{path} is a Zarr store with no image in it.")
    names = [image.relative_to(path).as_posix() for image in images]
    if series is None and len(images) > 1:
        raise UnreadableError(f"{path} holds {listed(names)}. {PICK_A_SERIES}.")
    return images[chosen(path, series, names)]


def _lazy(path: Path) -> Any:
    opener = functools.partial(zarr.open_array, path, mode="r")
    array = opener()
    return lazily(path, opener, array.shape, array.dtype, array.chunks)


def _letter_by_name(name: Any) -> str:
    letter = str(name).upper()
    return letter if letter in ("T", "C", "Z", "Y", "X") else UNKNOWN


def _letters(axes: list[dict[str, Any]]) -> str:
    """Name the axes by type, else by name. Axes of space with other names become X, Y and Z from the last."""
    letters = []
    for axis in axes:
        by_type = _LETTERS_BY_TYPE.get(axis.get("type", ""))
        letters.append(by_type or _letter_by_name(axis.get("name")))
    for number in reversed(range(len(axes))):
        unused = [letter for letter in "XYZ" if letter not in letters]
        if letters[number] == UNKNOWN and axes[number].get("type") == "space" and unused:
            letters[number] = unused[0]
    return "".join(letters)


def _steps(multiscale: dict[str, Any], axes: list[dict[str, Any]], letters: str) -> dict[str, Step]:
    """Return the steps of the finest level: its own scale, times the one that all levels share."""
    scales = []
    for owner in (multiscale["datasets"][0], multiscale):
        for transform in owner.get("coordinateTransformations") or ():
            if "scale" in transform:
                scales.append(transform["scale"])
    if not scales:
        return {}
    steps = [Step(size, axis.get("unit")) for size, axis in zip(np.prod(scales, axis=0), axes, strict=True)]
    return dict(zip(letters, steps, strict=True))


def _read_plain_array(folder: Path, array: Any) -> Image:
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")
    if not names:
        names = [None] * array.ndim
    return Image(data=_lazy(folder), axes="".join(_letter_by_name(name) for name in names))


def _read_multiscale(folder: Path, multiscale: dict[str, Any]) -> Image:
    levels = [_lazy(folder / dataset["path"]) for dataset in multiscale["datasets"]]
    declared_axes = multiscale.get("axes", _AXES_OF_EARLY_VERSIONS)
    axes = [axis if isinstance(axis, dict) else {"name": axis} for axis in declared_axes]
    letters = _letters(axes)

    steps = _steps(multiscale, axes, letters)
    voxel_size = in_one_unit({letter: step for letter, step in steps.items() if letter in SPATIAL_LETTERS})
    time_step = None
    if "T" in steps:
        time_step = seconds(steps["T"].size, str(steps["T"].unit))

    return Image(
        data=levels[0],
        axes=letters,
        spacing=voxel_size.spacing,
        unit=voxel_size.unit,
        time_step=time_step,
        pyramid=tuple(levels[1:]),
    )


def read_zarr(path: Path, series: int | None) -> Image:
    folder = _chosen_image(path, series)
    node = zarr.open(folder, mode="r")
    if isinstance(node, zarr.Array):
        return _read_plain_array(folder, node)
    return _read_multiscale(folder, _attributes(node)["multiscales"][0])
