"""OME-Zarr up to 0.5, and plain Zarr arrays."""

import functools
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ...core.image import SPATIAL_LETTERS, Image
from ..axis_letters import UNKNOWN
from ..detecting import is_zarr
from ..errors import UnreadableError
from ..lazy import lazily
from ..metadata.annotations import annotated
from ..series import PICK_A_SERIES, Series, chosen, listed
from ..units import Step, in_one_unit, seconds, translation_in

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


def series_in(path: Path) -> list[Series]:
    return [Series(number, image.relative_to(path).as_posix()) for number, image in enumerate(_images(path))]


def _chosen_image(path: Path, series: int | None) -> Path:
    found = series_in(path)
    if not found:
        raise UnreadableError(f"{path} is a Zarr store with no image in it.")
    if series is None and len(found) > 1:
        raise UnreadableError(f"{path} holds {listed(found)}. {PICK_A_SERIES}.")
    return path / found[chosen(path, series, found)].name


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


def _transforms(multiscale: dict[str, Any]) -> list[dict[str, Any]]:
    """Return those of the finest level: its own, and then those that all levels share."""
    owners = multiscale["datasets"][0], multiscale
    return [transform for owner in owners for transform in owner.get("coordinateTransformations") or ()]


def _steps_and_places(multiscale: dict[str, Any], axes: list[dict[str, Any]], letters: str) -> list[dict[str, Step]]:
    transforms = _transforms(multiscale)
    steps, places = np.ones(len(axes)), np.zeros(len(axes))
    for transform in transforms:
        steps *= transform.get("scale", 1)
        places = places * transform.get("scale", 1) + transform.get("translation", 0)
    if not any("scale" in transform for transform in transforms):
        steps[:] = 0
    return [
        {letter: Step(size, axis.get("unit")) for letter, size, axis in zip(letters, sizes, axes, strict=True)}
        for sizes in (steps, places)
    ]


def _in_space(steps: dict[str, Step]) -> dict[str, Step]:
    return {letter: step for letter, step in steps.items() if letter in SPATIAL_LETTERS}


def _read_plain_array(folder: Path, array: Any) -> Image:
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")
    if not names:
        names = [None] * array.ndim
    return Image(data=_lazy(folder), axes="".join(_letter_by_name(name) for name in names))


def _read_multiscale(folder: Path, attributes: dict[str, Any]) -> Image:
    multiscale = attributes["multiscales"][0]
    levels = [_lazy(folder / dataset["path"]) for dataset in multiscale["datasets"]]
    declared_axes = multiscale.get("axes", _AXES_OF_EARLY_VERSIONS)
    axes = [axis if isinstance(axis, dict) else {"name": axis} for axis in declared_axes]
    letters = _letters(axes)

    steps, places = _steps_and_places(multiscale, axes, letters)
    voxel_size = in_one_unit(_in_space(steps))
    channels = (attributes.get("omero") or {}).get("channels") or ()
    time_step = None
    if "T" in steps:
        time_step = seconds(steps["T"].size, str(steps["T"].unit))

    return Image(
        data=levels[0],
        axes=letters,
        spacing=voxel_size.spacing,
        unit=voxel_size.unit,
        time_step=time_step,
        translation=translation_in(voxel_size.unit, _in_space(places)),
        channel_names=tuple(str(channel.get("label") or "") for channel in channels),
        pyramid=tuple(levels[1:]),
    )


def _with_colours_last(image: Image) -> Image:
    """OME-Zarr has only channels."""
    data, *pyramid = (np.moveaxis(level, image.axes.index("C"), -1) for level in (image.data, *image.pyramid))
    return replace(image, data=data, pyramid=tuple(pyramid), axes=image.axes.replace("C", "") + "S")


def read(path: Path, series: int | None) -> Image:
    folder = _chosen_image(path, series)
    node = zarr.open(folder, mode="r")
    if isinstance(node, zarr.Array):
        return _read_plain_array(folder, node)
    image = replace(_read_multiscale(folder, _attributes(node)), **annotated(node.attrs.get("strata annotation", "")))
    return _with_colours_last(image) if node.attrs.get("strata colour") and "C" in image.axes else image
