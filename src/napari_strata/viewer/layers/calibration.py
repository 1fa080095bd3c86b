"""What a layer's file knows about it, and napari does not."""

import functools
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core.image import Origin

ORIGIN_KEY = "strata origin"


def file_of(layer: Any) -> Path | None:
    while layer is not None and not layer.source.path:
        layer = layer.source.parent and layer.source.parent()
    return Path(layer.source.path) if layer is not None else None


@functools.lru_cache(maxsize=64)
def _header(path: Path, _changed: int) -> tuple[Origin, tuple[int, ...]] | None:
    from ...io.detecting import format_of
    from ...io.reading import open_image

    kind = format_of(path)
    if kind == "nifti":
        import nibabel

        scan: Any = nibabel.load(path)
        return Origin(axes="XYZTCRQ"[: scan.ndim][::-1], affine=scan.affine), scan.shape[::-1]
    if kind != "tiff":
        return None
    image = open_image(path)
    return image.origin, image.data.shape


def origin_of(layer: Any) -> Origin | None:
    """Return the file's description of the layer's data, which may be one channel of the file."""
    shape, found = tuple(layer.data.shape), layer.metadata.get(ORIGIN_KEY)
    if found is None and (path := file_of(layer)) is not None:
        try:
            found = _header(path, path.stat().st_mtime_ns)
        except Exception:  # the layer is open and usable, whatever has become of its file
            return None
    if found is None:
        return None
    origin, stored = found
    for dropped in ("", "C", "S"):
        kept = [axis for axis, letter in enumerate(origin.axes) if letter != dropped]
        if shape == tuple(stored[axis] for axis in kept):
            return replace(origin, axes="".join(origin.axes[axis] for axis in kept))
    if origin.axes.endswith("S") and shape == (*stored[:-3], stored[-1], *stored[-3:-1]):  # planes of colour
        return replace(origin, axes=origin.axes[:-3] + "CYX")
    return None
