"""A mix of a result's levels as layers that compute only what is on the screen."""

from typing import Any

import numpy as np

from ...core.lazy_array import LazyArray, Region, Remembering
from ...results.decomposition import Decomposition
from ...results.mixing import Gains
from .calibration import ORIGIN_KEY
from .contents import limits_of, part_of, sample_of, shown_first
from .result_view import ResultView


class LiveMix:
    """While it is on show, the result's own pictures are hidden."""

    def __init__(self, view: ResultView, gains: Gains) -> None:
        self.view, self.gains, self.result, self.viewer = view, gains, view.result, view.viewer
        self._arrays = [self._array(scale) for scale in (self.result, *self.result.pyramid)]
        self._hidden = [layer for layer in view.layers.values() if layer.visible]
        self.layers = [
            self._add(part, self._arrays, " live mix", {"strata": self.result}) for part in view.source.parts
        ]
        self._limits = [tuple(layer.contrast_limits) for layer in self.layers]
        self._refitted = False
        for layer in self._hidden:
            layer.visible = False
        self.set_gains(gains)

    def _array(self, result: Decomposition) -> LazyArray:
        def read(region: Region) -> tuple[Any, ...]:
            texture = None if result.texture is None else np.asarray(result.texture[:, *region])
            return np.asarray(result.layers[:, *region]), texture, np.asarray(result.residual[region])

        parts = Remembering(read, 2 * len(self.view.source.parts))  # a stored result is read once a slice
        return LazyArray(
            result.layout.shape,
            result.layers.dtype,
            lambda region: self.gains.apply(result.model.combine, *parts(region)),
        )

    def _add(self, part: Any, arrays: list[Any], suffix: str, metadata: dict[str, Any], **look: Any) -> Any:
        source, shown = self.view.source, self.view.layers.get((shown_first(self.result), part.channel))
        data = [part_of(array, source, part) for array in arrays]
        own = (
            {name: getattr(shown, name) for name in ("colormap", "contrast_limits", "gamma", "blending")}
            if shown
            else {}
        )
        return self.viewer.add_image(
            data if len(data) > 1 else data[0], name=f"{part.name} {self.result.model.name}{suffix}", rgb=source.rgb,
            multiscale=len(data) > 1, metadata=metadata, **{**part.look, **own, **look}, **source.placement.keywords(),
        )  # fmt: skip

    @property
    def alive(self) -> bool:
        return all(layer in self.viewer.layers for layer in self.layers)

    def set_gains(self, gains: Gains) -> None:
        self.gains = gains
        for layer in self.layers:
            layer.refresh(thumbnail=False, extent=False)

    def fit_contrast(self) -> None:
        """Without the part that holds the mean, the source's contrast would show nothing."""
        has_mean = (self.gains.levels[0] if self.result.model.coarse_to_fine() else self.gains.residual) == 1
        for layer, part, limits in zip(self.layers, self.view.source.parts, self._limits, strict=True):
            if not has_mean:
                sample = sample_of(part_of(self._arrays[-1], self.view.source, part))
                limits = limits_of(np.quantile(sample, [0.005, 0.999]) if sample.size else sample, rgb=False)
            if self._refitted or not has_mean:
                layer.contrast_limits = limits
        self._refitted = not has_mean

    def keep(self) -> None:
        """Add the mix as ordinary layers, which no longer follow the gains."""
        scales, gains = (self.result, *self.result.pyramid), self.gains
        arrays = [gains.apply(r.model.combine, r.layers, r.texture, r.residual) for r in scales]
        for part, live in zip(self.view.source.parts, self.layers, strict=True):
            metadata = {ORIGIN_KEY: (self.result.origin, self.result.layout.shape)}
            self._add(part, arrays, " mix", metadata, contrast_limits=live.contrast_limits)
        self._hidden = []

    def close(self) -> None:
        for layer in self.layers:
            if layer in self.viewer.layers:
                self.viewer.layers.remove(layer)
        for layer in self._hidden:
            layer.visible = True
