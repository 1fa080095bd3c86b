"""The answer of a job as ordinary layers, one for each layer of its source, and in that one's look."""

from typing import Any

import numpy as np

from ..parts.thumbnails import keep_thumbnail_right
from .contents import layer_data, part_of
from .contrast import limits_of, sample_of
from .scene import is_present, remove_if_present, steady_camera
from .source import Part, Source

_CONTRAST_QUANTILES = (0.001, 0.9995)


def _as_colours(values: Any, source: Source, part: Part) -> Any:
    """napari knows colours best in the type that they came in."""
    if source.data.dtype.kind in "iu":
        limits = np.iinfo(source.data.dtype)
        values = np.clip(np.rint(values), limits.min, limits.max).astype(source.data.dtype)
    if part.alpha is not None and part.alpha.shape[:-1] == values.shape[:-1]:
        values = np.concatenate([values, np.asarray(part.alpha, values.dtype)], axis=-1)
    return values


class AnswerLayers:
    """Each `show` takes over the layers of the one before, as far as they are still there."""

    def __init__(self, viewer: Any) -> None:
        self.viewer = viewer
        self.layers: list[Any] = []

    def show(
        self, scales: list[Any], source: Source, name: str, metadata: dict[str, Any], *, own_contrast: bool = False
    ) -> None:
        """`scales` are the answer and its reduced copies. `name` follows that of each part."""
        earlier, self.layers = list(self.layers), []
        with steady_camera(self.viewer):
            for part in source.parts:
                arrays = [part_of(scale, source, part) for scale in scales]
                look = dict(part.look)
                if own_contrast and (sample := sample_of(arrays)).size:
                    look["contrast_limits"] = limits_of(np.quantile(sample, _CONTRAST_QUANTILES), rgb=source.rgb)
                if source.rgb:
                    arrays = [_as_colours(array, source, part) for array in arrays]
                layer: Any = earlier.pop(0) if earlier else None
                if is_present(self.viewer, layer) and _can_take(layer, arrays, source):
                    layer.data = layer_data(arrays)
                    layer.metadata.update(metadata)
                    layer.visible = True
                    source.placement.apply_to(layer)
                    if own_contrast:
                        layer.contrast_limits = look["contrast_limits"]
                else:
                    remove_if_present(self.viewer, layer)
                    details = {"rgb": source.rgb, "multiscale": len(arrays) > 1, "metadata": dict(metadata)}
                    details |= look | source.placement.keywords()
                    layer = self.viewer.add_image(layer_data(arrays), name=f"{part.name} {name}", **details)
                    keep_thumbnail_right(layer)
                self.layers.append(layer)
            for layer in earlier:
                remove_if_present(self.viewer, layer)

    def cover_what_is_below(self) -> None:
        """Let the channels add up among themselves only."""
        self.layers[0].blending = "translucent_no_depth"
        self.layers[0].opacity = 1

    def remove(self) -> None:
        layers, self.layers = self.layers, []
        with steady_camera(self.viewer):
            for layer in layers:
                remove_if_present(self.viewer, layer)


def _can_take(layer: Any, arrays: list[Any], source: Source) -> bool:
    is_alike = layer.rgb == source.rgb and layer.ndim == source.placement.ndim
    return is_alike and not layer.multiscale and len(arrays) == 1
