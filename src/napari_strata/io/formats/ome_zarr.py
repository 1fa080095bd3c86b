"""OME-Zarr up to 0.5, and plain Zarr arrays."""

import functools
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ...core.image import Image
from ..common import PICK_A_SERIES, SECONDS, UnreadableError, chosen, in_one_unit, lazily, listed
from ..detecting import is_zarr


def _attributes(node: Any) -> dict[str, Any]:
    return dict(node.attrs.get("ome", node.attrs))


def _images(path: Path, depth: int = 3) -> list[Path]:
    """Find the images of a store: itself, the series of a converted file, or the fields of a plate."""
    if not is_zarr(path):
        return []
    node = zarr.open(path, mode="r")
    if isinstance(node, zarr.Array) or "multiscales" in _attributes(node):
        return [path]
    children = sorted(filter(Path.is_dir, path.iterdir()), key=lambda child: (len(child.name), child.name))
    return [image for child in children if depth for image in _images(child, depth - 1)]


def _lazy(path: Path) -> Any:
    opener = functools.partial(zarr.open_array, path, mode="r")
    array = opener()
    return lazily(path, opener, array.shape, array.dtype, array.chunks)


def _letter(axis: dict[str, Any]) -> str:
    name = str(axis.get("name")).upper()
    by_name = name if name in tuple("TCZYX") else "Q"
    return {"time": "T", "channel": "C"}.get(axis.get("type", ""), by_name)


def read_zarr(path: Path, series: int | None) -> Image:
    images = _images(path)
    names = [image.relative_to(path).as_posix() for image in images]
    if not images:
        raise UnreadableError(f"{path} is a Zarr store with no image in it.")
    if series is None and len(images) > 1:
        raise UnreadableError(f"{path} holds {listed(names)}. {PICK_A_SERIES}.")
    folder = images[chosen(path, series or 0, names)]
    node = zarr.open(folder, mode="r")
    if isinstance(node, zarr.Array):
        known = getattr(node.metadata, "dimension_names", None) or node.attrs.get("_ARRAY_DIMENSIONS")
        labels: Any = known or [None] * node.ndim
        return Image(data=_lazy(folder), axes="".join(_letter({"name": name}) for name in labels))

    multiscale = _attributes(node)["multiscales"][0]
    levels = [_lazy(folder / dataset["path"]) for dataset in multiscale["datasets"]]
    axes = [axis if isinstance(axis, dict) else {"name": axis} for axis in multiscale.get("axes", "tczyx")]
    letters = [_letter(axis) for axis in axes]
    for number in reversed(range(len(axes))):
        if letters[number] == "Q" and axes[number].get("type") == "space":
            letters[number] = next((letter for letter in "XYZ" if letter not in letters), "Q")
    transforms = [
        t for owner in (multiscale["datasets"][0], multiscale) for t in owner.get("coordinateTransformations") or ()
    ]
    scales = [transform["scale"] for transform in transforms if "scale" in transform]
    steps = (
        dict(zip(letters, zip(np.prod(scales, axis=0), (a.get("unit") for a in axes), strict=True), strict=True))
        if scales
        else {}
    )
    spacing, unit = in_one_unit({letter: step for letter, step in steps.items() if letter in "ZYX"})
    interval, time_unit = steps.get("T", (0, None))
    return Image(
        data=levels[0], axes="".join(letters), spacing=spacing, unit=unit, pyramid=tuple(levels[1:]),
        time_step=float(interval) * SECONDS.get(str(time_unit), 0) or None,
    )  # fmt: skip
