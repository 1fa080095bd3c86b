"""A mix of a result's levels as layers that compute only what is on the screen."""

from typing import Any, NamedTuple

import numpy as np

from ....core.lazy_array import LazyArray, Region, Remembering
from ....results.decomposition import Decomposition
from ....results.mixing import Gains
from ....results.provenance import origin_of_a_mix
from ...parts.thumbnails import keep_thumbnail_right
from ..contents import layer_data, part_of, shown_first
from ..contrast import Limits, limits_of, sample_of
from ..lineage.roots import root_of
from ..lineage.staleness import note_made_from
from ..metadata import ORIGIN_KEY, RESULT_KEY, ROOT_KEY, TITLE_KEY, Header, LayerKey, as_a_channel
from ..scene import remove_if_present
from ..source import Part
from .result_view import ResultView

_INHERITED_LOOK = ("colormap", "contrast_limits", "gamma", "blending")
_CONTRAST_QUANTILES = (0.005, 0.999)


class _Ingredients(NamedTuple):
    """One region of everything that a mix weighs."""

    layers: np.ndarray
    texture: np.ndarray | None
    residual: np.ndarray


class LiveMix:
    """While it is on show, the result's own pictures are hidden."""

    def __init__(self, view: ResultView, gains: Gains) -> None:
        self.view = view
        self.gains = gains
        self.result = view.result
        self.viewer = view.viewer
        self._arrays = [self._lazy_mix(scale) for scale in self._scales()]
        self._hidden = [layer for layer in view.layers.values() if layer.visible]
        self._header = Header(self.result.origin, self.result.layout.shape)
        self.layers = [
            self._add(part, self._arrays, kind="live mix", metadata={RESULT_KEY: self.result, ORIGIN_KEY: self._header})
            for part in view.source.parts
        ]
        self._first_limits = [tuple(layer.contrast_limits) for layer in self.layers]
        self._refitted = False
        for layer in self._hidden:
            layer.visible = False
        self.set_gains(gains)

    def _scales(self) -> list[Decomposition]:
        return [self.result, *self.result.pyramid]

    def _lazy_mix(self, result: Decomposition) -> LazyArray:
        def read(region: Region) -> _Ingredients:
            texture = None if result.texture is None else np.asarray(result.texture[:, *region])
            layers = np.asarray(result.layers[:, *region])
            residual = np.asarray(result.residual[region])
            return _Ingredients(layers, texture, residual)

        read_once = Remembering(read, 2 * len(self.view.source.parts))  # a stored result is read once a slice

        def mix(region: Region) -> np.ndarray:
            layers, texture, residual = read_once(region)
            return self.gains.apply(result.model.combine, layers, texture, residual)

        return LazyArray(result.layout.shape, result.layers.dtype, mix)

    def _add(self, part: Part, arrays: list[Any], *, kind: str, metadata: dict[str, Any], **own_look: Any) -> Any:
        """Add one part of the mix, in the look of the result's picture."""
        source = self.view.source
        look = dict(part.look)
        picture = self.view.layers.get(LayerKey(shown_first(self.result), part.channel))
        if picture is not None:
            look |= {name: getattr(picture, name) for name in _INHERITED_LOOK}
        look |= own_look
        scales = [part_of(array, source, part) for array in arrays]
        name = part.named_after(f"{self.result.model.name} {kind}")
        layer = self.viewer.add_image(
            layer_data(scales),
            name=name,
            rgb=source.rgb,
            multiscale=len(scales) > 1,
            metadata=as_a_channel(metadata, part.channel) | {TITLE_KEY: (part.title, name)},
            **look,
            **source.placement.keywords(),
        )
        keep_thumbnail_right(layer)
        return layer

    @property
    def alive(self) -> bool:
        return all(layer in self.viewer.layers for layer in self.layers)

    def set_gains(self, gains: Gains) -> None:
        self.gains = gains
        self._header = Header(origin_of_a_mix(self.result, gains), self.result.layout.shape)
        for layer in self.layers:
            layer.metadata[ORIGIN_KEY] = self._header
            layer.refresh(thumbnail=False, extent=False)

    def fit_contrast(self) -> None:
        """Without the part that holds the mean, the source's contrast would show nothing."""
        gain_of_mean = self.gains.levels[0] if self.result.model.coarse_to_fine() else self.gains.residual
        has_mean = gain_of_mean == 1
        for layer, part, first_limits in zip(self.layers, self.view.source.parts, self._first_limits, strict=True):
            if not has_mean:
                layer.contrast_limits = self._fitted_limits(part)
            elif self._refitted:
                layer.contrast_limits = first_limits
        self._refitted = not has_mean

    def _fitted_limits(self, part: Part) -> Limits:
        smallest_scale = part_of(self._arrays[-1], self.view.source, part)
        sample = sample_of(smallest_scale)
        if sample.size:
            sample = np.quantile(sample, _CONTRAST_QUANTILES)
        return limits_of(sample, rgb=False)

    def keep(self) -> None:
        """Add the mix as ordinary layers, which no longer follow the gains."""
        arrays = [
            self.gains.apply(scale.model.combine, scale.layers, scale.texture, scale.residual)
            for scale in self._scales()
        ]
        source, inputs, layout = self.view.source, self.view.origins, self.result.layout
        metadata: dict[str, Any] = {ORIGIN_KEY: self._header}
        if inputs:  # a result that was opened has none
            metadata[ROOT_KEY] = root_of(inputs, source, layout)
        kept = [
            self._add(part, arrays, kind="mix", metadata=metadata, contrast_limits=live_layer.contrast_limits)
            for part, live_layer in zip(source.parts, self.layers, strict=True)
        ]
        note_made_from(kept, inputs)
        self._hidden = []

    def close(self) -> None:
        for layer in self.layers:
            remove_if_present(self.viewer, layer)
        for layer in self._hidden:
            layer.visible = True
