"""What a layer's file knows about it, and napari does not."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core.image import Origin
from .metadata import CHANNEL_KEY, ORIGIN_KEY, Header

#: The axes that a reader or the user may have split an image along, the likeliest first.
_SPLIT_FIRST = "CSLQTRZ"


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
    origin = _fitted_to(tuple(layer.data.shape), header)
    channel, whole = layer.metadata.get(CHANNEL_KEY), header.origin
    if origin is None or channel is None or channel >= len(whole.optics.wavelengths):
        return origin
    microscope = whole.microscopes[channel] if channel < len(whole.microscopes) else whole.optics.microscope
    optics = whole.optics._replace(microscope=microscope, wavelengths=(whole.optics.wavelengths[channel],))
    return replace(origin, optics=optics, microscopes=())


def with_optics_of(layers: Sequence[Any], origin: Origin) -> Origin:
    """Return the origin of a stack of these layers, with the optics of each as a channel's."""
    each = [(origin_of(layer) or Origin(axes="")).optics for layer in layers]
    are_known = all(len(optics.wavelengths) == 1 for optics in each)
    wavelengths = tuple(optics.wavelengths[0] for optics in each) if are_known else ()
    kinds = tuple(optics.microscope for optics in each if optics.microscope)
    microscopes = kinds if len(kinds) == len(each) and len(set(kinds)) > 1 else ()
    return replace(origin, optics=origin.optics._replace(wavelengths=wavelengths), microscopes=microscopes)


def _header_of(layer: Any) -> Header | None:
    header = layer.metadata.get(ORIGIN_KEY)
    if header is not None:
        return header
    path = file_of(layer)
    if path is None:
        return None
    try:
        return _read_header(path, path.stat().st_mtime_ns, is_stack=layer.ndim > 2)
    except Exception:  # the layer is open and usable, whatever has become of its file
        return None


def remember_file(layer: Any) -> None:
    """Split Stack hands a layer's metadata on, but not its file."""
    if hasattr(layer, "multiscale") and (header := _header_of(layer)) is not None:
        layer.metadata[ORIGIN_KEY] = header


@functools.lru_cache(maxsize=64)
def _read_header(path: Path, _modified: int, is_stack: bool) -> Header | None:
    """The time of modification is there so that the cache forgets a file that has changed."""
    from ...io.detecting import format_of
    from ...io.reading import open_image

    kind = format_of(path)
    if kind == "nifti":
        import nibabel

        from ...io.formats import nifti

        scan: Any = nibabel.load(path)
        return Header(replace(nifti.origin_of(path, scan), name=path.name), scan.shape[::-1])
    if kind in (None, "picture", "result"):
        return None
    image = open_image(path)
    if kind != "dicom":
        return Header(image.origin, image.data.shape)
    if is_stack and image.data.ndim < 3:
        image = open_image(path.parent)
    # Another reader may have put the slices in another order.
    return Header(replace(image.origin, affine=None), image.data.shape)


def _fitted_to(shape: tuple[int, ...], header: Header) -> Origin | None:
    """Describe an array of `shape` that has been made from the file's, or return None if it cannot be one."""
    origin, stored_shape = header
    droppable = [axis for letter in _SPLIT_FIRST for axis, own in enumerate(origin.axes) if own == letter]
    for dropped in itertools.combinations(droppable, max(len(stored_shape) - len(shape), 0)):
        kept = [axis for axis in range(len(stored_shape)) if axis not in dropped]
        if len(kept) == len(shape) and all(
            stored_shape[axis] in (0, size) for axis, size in zip(kept, shape, strict=True)
        ):
            return _with_axes(origin, "".join(origin.axes[axis] for axis in kept))
    if origin.axes.endswith("S"):
        plane_shape = stored_shape[-3:-1]
        as_planes_of_colour = (*stored_shape[:-3], stored_shape[-1], *plane_shape)
        if shape == as_planes_of_colour:
            return replace(origin, axes=origin.axes[:-3] + "CYX")
    return None


def _with_axes(origin: Origin, letters: str) -> Origin:
    if "C" in origin.axes and "C" not in letters and len(origin.optics.wavelengths) > 1:
        # The channel is unknown.
        origin = replace(origin, optics=origin.optics._replace(wavelengths=()), microscopes=())
    if "Z" in origin.axes and "Z" not in letters:  # the slice is unknown
        origin = replace(origin, affine=None, nifti=None, translation={})
    return replace(origin, axes=letters)
