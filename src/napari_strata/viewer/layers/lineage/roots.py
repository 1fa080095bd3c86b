"""The image with which a chain of steps began, and whether a file holds it."""

from pathlib import Path
from typing import Any

import numpy as np

from ....core.image import Image
from ....core.layout import Layout
from ....io.reading import open_image
from ..calibration import file_of
from ..metadata import Root
from ..origins import origin_for
from ..source import Source

_COMPARED_SIDE = 32  # of the block by which a layer is recognised in its file
_COMPARED_FRAMES = 2


def _middle_block(shape: tuple[int, ...], letters: str) -> tuple[slice, ...]:
    sides = (_COMPARED_SIDE if letter in "YXCS" else _COMPARED_FRAMES for letter in letters)
    return tuple(slice(max(size - side, 0) // 2, (size + side) // 2) for size, side in zip(shape, sides, strict=True))


def _resolution_of(source: Source, layer: Any) -> int:
    """Return the level of a layer's pyramid that the source was taken from."""
    shape = tuple(source.on_layer_axes(source.data.shape))
    level_shapes = [tuple(level_shape[: len(shape)]) for level_shape in layer.level_shapes]
    return next(level for level, level_shape in enumerate(level_shapes) if level_shape == shape)


def expression_in_viewer(layers: list[Any], source: Source) -> str:
    arrays = [f"viewer.layers[{layer.name!r}].data" for layer in layers]
    if layers[0].multiscale:
        arrays = [f"{array}[{_resolution_of(source, layers[0])}]" for array in arrays]
    if len(arrays) > 1:
        return f"np.stack([{', '.join(arrays)}])"
    return f"{arrays[0]}[..., :3]" if source.rgb else arrays[0]


def root_of(layers: list[Any], source: Source, layout: Layout) -> Root:
    if source.root is not None:
        return source.root
    origin, data = origin_for(source, layout), source.data
    middle = np.array(data[_middle_block(data.shape, origin.axes)]) if source.path else None
    return Root(source.path, origin, data.shape, data.dtype, middle, expression_in_viewer(layers, source))


def image_on_file(root: Root) -> Image | None:
    """Return the root as its file gives it, if that holds just these pixels. Its axes may be in another order."""
    try:
        stored = None if root.path is None else open_image(root.path)
    except (ValueError, OSError):
        return None
    if stored is None or len(stored.axes) != len(root.shape):
        return None
    has_its_letters = sorted(stored.axes) == sorted(root.origin.axes) and len(set(stored.axes)) == len(stored.axes)
    order = [stored.axes.index(letter) for letter in root.origin.axes] if has_its_letters else range(len(root.shape))
    values = stored.without_alpha.transpose(list(order))
    if values.shape != root.shape:
        return None
    middle = np.asarray(values[_middle_block(root.shape, root.origin.axes)])
    return stored if np.array_equal(middle, root.middle, equal_nan=True) else None


def file_holding(layer: Any) -> Path | None:
    """Return the file of a mask, labels or a PSF, unless the layer has been painted on or cropped since."""
    file = file_of(layer)
    if file is None or layer.multiscale:
        return None
    try:
        stored = np.asarray(open_image(file).data)
    except (ValueError, OSError):
        return None
    return file if np.array_equal(np.asarray(layer.data), stored, equal_nan=True) else None
