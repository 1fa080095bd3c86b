"""What a layer's file knows about it, and napari does not."""

import functools
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core.image import Origin
from .metadata import ORIGIN_KEY, Header

_NIFTI_AXES = "XYZTCRQ"


def file_of(layer: Any) -> Path | None:
    """Return the file of a layer, or of the layer that it was made from."""
    while layer is not None:
        if layer.source.path:
            return Path(layer.source.path)
        parent_reference = layer.source.parent
        if parent_reference is None:
            return None
        layer = parent_reference()
    return None


def origin_of(layer: Any) -> Origin | None:
    """Return the file's description of the layer's data, which may be one channel of the file."""
    header = _header_of(layer)
    if header is None:
        return None
    return _fitted_to(tuple(layer.data.shape), header)


def _header_of(layer: Any) -> Header | None:
    header = layer.metadata.get(ORIGIN_KEY)
    if header is not None:
        return header
    path = file_of(layer)
    if path is None:
        return None
    try:
        return _read_header(path, path.stat().st_mtime_ns)
    except Exception:  # the layer is open and usable, whatever has become of its file
        return None


@functools.lru_cache(maxsize=64)
def _read_header(path: Path, _modified: int) -> Header | None:
    """The time of modification is there so that the cache forgets a file that has changed."""
    from ...io.detecting import format_of
    from ...io.reading import open_image

    kind = format_of(path)
    if kind == "nifti":
        import nibabel

        scan: Any = nibabel.load(path)
        axes = _NIFTI_AXES[: scan.ndim]
        return Header(Origin(axes=axes[::-1], affine=scan.affine), scan.shape[::-1])
    if kind == "tiff":
        image = open_image(path)
        return Header(image.origin, image.data.shape)
    return None


def _fitted_to(shape: tuple[int, ...], header: Header) -> Origin | None:
    """Describe an array of `shape` that a reader has made from the file's, or return None if it cannot be one."""
    origin, stored_shape = header
    for dropped_letter in (None, "C", "S"):  # all of the file, one channel, or one colour
        kept_axes = [axis for axis, letter in enumerate(origin.axes) if letter != dropped_letter]
        kept_shape = tuple(stored_shape[axis] for axis in kept_axes)
        if shape == kept_shape:
            kept_letters = "".join(origin.axes[axis] for axis in kept_axes)
            return replace(origin, axes=kept_letters)
    if origin.axes.endswith("S"):
        plane_shape = stored_shape[-3:-1]
        as_planes_of_colour = (*stored_shape[:-3], stored_shape[-1], *plane_shape)
        if shape == as_planes_of_colour:
            return replace(origin, axes=origin.axes[:-3] + "CYX")
    return None
