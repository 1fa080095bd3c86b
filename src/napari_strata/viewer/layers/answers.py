"""The answer of a job as ordinary layers, one for each layer of its source, and in that one's look."""

from collections.abc import Iterable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from napari.layers import Image

from ..parts.thumbnails import keep_thumbnail_right
from .contents import layer_data, part_of
from .contrast import Limits, limits_of, sample_of_all_planes
from .metadata import COMPARED_KEY, TITLE_KEY, as_a_channel, is_by_product
from .scene import is_among, is_present, remove_if_present, steady_view
from .source import Part, Source

_CONTRAST_QUANTILES = (0.001, 0.9995)
_LIGHT_OVER_DARK = 2

#: A layer and the answers that stem from it are versions of one picture. They have the same token here.
_pictures: WeakKeyDictionary[Any, object] = WeakKeyDictionary()


def _own_limits(sample: np.ndarray, source: Source, part: Part) -> Limits:
    low, high = limits_of(np.quantile(sample, _CONTRAST_QUANTILES), rgb=False)
    is_mostly_light = high > (_LIGHT_OVER_DARK if source.rgb else 1) * -low
    if is_mostly_light and (source.rgb or (low < 0 and part.is_see_through)):
        return Limits(0.0, max(high, np.finfo(np.float32).tiny.item()))  # else empty areas add up to a haze
    return Limits(low, high)


def _widen_slider(layer: Any, values: np.ndarray) -> None:
    """napari ends it at the limits that a layer was given."""
    ends = [*layer.contrast_limits, np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)]
    layer.contrast_limits_range = float(np.nanmin(ends)), float(np.nanmax(ends))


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
        with steady_view(self.viewer):
            for part in source.parts:
                arrays = [part_of(scale, source, part) for scale in scales]
                look = dict(part.look)
                if own_contrast and (sample := sample_of_all_planes(arrays[-1], rgb=source.rgb)).size:
                    look["contrast_limits"] = _own_limits(sample, source, part)
                shows_negatives = own_contrast and look["contrast_limits"][0] < 0
                if source.rgb and not shows_negatives:
                    arrays = [_as_colours(array, source, part) for array in arrays]
                own_name = part.named_after(name)
                own_metadata = as_a_channel(metadata, part.channel) | {TITLE_KEY: (part.title, own_name)}
                layer: Any = earlier.pop(0) if earlier else None
                if is_present(self.viewer, layer) and _can_take(layer, arrays, source):
                    layer.data = layer_data(arrays)
                    _, earlier_name = layer.metadata[TITLE_KEY]
                    if earlier_name != own_name and layer.name.startswith(earlier_name):  # and not the user's
                        layer.name = own_name
                    layer.metadata.update(own_metadata)
                    layer.visible = True
                    source.placement.apply_to(layer)
                    if own_contrast:
                        layer.contrast_limits = look["contrast_limits"]
                else:
                    remove_if_present(self.viewer, layer)
                    details = {"rgb": source.rgb, "multiscale": len(arrays) > 1, "metadata": own_metadata}
                    details |= look | source.placement.keywords()
                    layer = self.viewer.add_image(layer_data(arrays), name=own_name, **details)
                    keep_thumbnail_right(layer)
                if not source.rgb and isinstance(arrays[-1], np.ndarray):
                    _widen_slider(layer, arrays[-1])
                self.layers.append(layer)
            for layer in earlier:
                remove_if_present(self.viewer, layer)
            uncover(self.viewer, self.layers)

    def cover_what_is_below(self) -> None:
        """Let the channels add up among themselves only."""
        self.layers[0].blending = "translucent_no_depth"
        self.layers[0].opacity = 1

    def remove(self) -> None:
        layers, self.layers = self.layers, []
        with steady_view(self.viewer):
            for layer in layers:
                remove_if_present(self.viewer, layer)


def _can_take(layer: Any, arrays: list[Any], source: Source) -> bool:
    is_alike = layer.rgb == source.rgb and layer.ndim == source.placement.ndim
    return is_alike and not layer.multiscale and len(arrays) == 1


def uncover(viewer: Any, shown: list[Any], *, lifts: bool = True) -> None:
    """Hide by-products and comparisons of other layers, and lift the layers over the images that still cover them."""
    own_ids = {id(layer) for layer in shown}
    others = [layer for layer in viewer.layers if isinstance(layer, Image) and id(layer) not in own_ids]
    for other in others:
        compares_others = COMPARED_KEY in other.metadata and not own_ids & other.metadata[COMPARED_KEY]
        if compares_others or is_by_product(other):
            other.visible = False
    covering = [
        other
        for other in others
        if other.visible and other.blending != "additive" and COMPARED_KEY not in other.metadata
    ]
    for layer in sorted(shown, key=viewer.layers.index, reverse=True) if lifts else ():
        top = max(map(viewer.layers.index, covering), default=-1)
        if viewer.layers.index(layer) < top:
            viewer.layers.move(viewer.layers.index(layer), top + 1)


def _other_versions(viewer: Any, layer: Any) -> list[Any]:
    if layer not in _pictures:
        return []
    return [other for other in viewer.layers if other is not layer and _pictures.get(other) is _pictures[layer]]


def bring_into_view(viewer: Any, answer: Any, source: Any, *, see_through: bool, spare: Iterable[Any] = ()) -> None:
    """Hide the versions that would cover an answer, or add to it, except those to `spare`."""
    _pictures[answer] = _pictures.setdefault(source, object())
    for other in _other_versions(viewer, answer):
        is_in_the_way = see_through or viewer.layers.index(other) > viewer.layers.index(answer)
        if is_in_the_way and not is_among(other, spare):
            other.visible = False


def show_another(viewer: Any, removed: Any) -> None:
    """Let the latest version stand in for a deleted one."""
    others = _other_versions(viewer, removed)
    if others and removed.visible and not any(other.visible for other in others):
        others[-1].visible = True
