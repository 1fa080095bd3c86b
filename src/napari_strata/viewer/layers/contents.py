"""What a result has to show, and how each layer should look."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.lazy_array import LazyArray, Region
from ...results.decomposition import Decomposition
from ...results.stacks import named_stacks
from .source import Part, Source

DIVERGING = {"name": "strata signed", "colors": ["#173f8f", "#5fa2d6", "#f7f7f7", "#ee8a5a", "#9c1127"]}
#: The looks of maps that all channels share.
_OVERLAYS: dict[str, dict[str, Any]] = {
    "edges": {"colormap": "red", "blending": "additive", "contrast_limits": (0, 1), "visible": True},
    "depth": {"colormap": "viridis", "opacity": 0.6, "contrast_limits": (0, 14), "visible": False},
}
_CONTRAST_SAMPLES = 20_000

LayerKey = tuple[str, int | None]


@dataclass(frozen=True)
class Content:
    """One image layer of a result."""

    key: LayerKey
    data: Any
    #: The arguments of `add_image`.
    details: dict[str, Any]
    #: The value about which the colours of a signed layer diverge.
    centre: float | None = None


def shown_first(result: Decomposition) -> str:
    if not result.model.coarse_to_fine():
        return "residual"
    return "cumulative" if result.texture is None else "cartoon"


def channel_of(array: Any, axis: int, channel: int) -> Any:
    if not isinstance(array, LazyArray):
        return array[(*[slice(None)] * axis, channel)]
    shape = (*array.shape[:axis], *array.shape[axis + 1 :])
    return LazyArray(shape, array.dtype, lambda key: array[(*key[:axis], channel, *key[axis:])])


def part_of(array: Any, source: Source, part: Part, leading: int = 0) -> Any:
    """Take one source layer's channel out of an array with `leading` axes before the source's."""
    if source.colour_axis is None or part.channel is None:
        return array
    return channel_of(array, source.colour_axis + leading, part.channel)


def sample_of(data: Any, *level: int) -> np.ndarray:
    """Return some finite values of an image, or of one level of a stack, from its middle plane."""
    data = data[-1] if isinstance(data, Sequence) else data
    shape = data.shape[len(level) :]
    planar = sorted(range(len(shape)), key=lambda axis: shape[axis] > 4)[-2:]
    stride = max(1, round(np.sqrt(np.prod([shape[axis] for axis in planar]) / _CONTRAST_SAMPLES)))
    region = [
        slice(None, None, stride) if a in planar else slice(None) if n <= 4 else n // 2 for a, n in enumerate(shape)
    ]
    sample = np.asarray(data[(*level, *region)])
    return sample[np.isfinite(sample)]


def contents_of(result: Decomposition, source: Source, suffix: str = "") -> Iterator[Content]:
    """Yield the image layers, from the bottom of the layer list to its top."""
    scales, first = [named_stacks(scale) for scale in (result, *result.pyramid)], shown_first(result)
    pictures = {first, "cumulative"} if first != "residual" else {first}
    placement = source.placement.with_level_axis().keywords()
    for kind in sorted(scales[0], key=lambda kind: kind not in pictures):
        for part in source.parts[: 1 if kind in _OVERLAYS else None]:
            arrays, centre = [part_of(stacks[kind], source, part, 1) for stacks in scales], None
            if kind in _OVERLAYS:
                look = {**_OVERLAYS[kind], "rgb": False}
                arrays = [channel_of(array, array.ndim - 1, 0) if source.rgb else array for array in arrays]
            elif kind in pictures:
                look = {**part.look, "visible": kind == first, "rgb": source.rgb}
                if "contrast_limits" not in look:
                    look["contrast_limits"] = limits_of(sample_of(arrays, 0 if kind == "residual" else -1), source.rgb)
                arrays = [_with_alpha(arrays[0], part.alpha)] if part.alpha is not None and len(arrays) == 1 else arrays
            else:  # colour images show signs as shades about mid-grey
                look = {"visible": False, "rgb": source.rgb, "contrast_limits": (-1, 1)}
                look |= {} if source.rgb else {"colormap": DIVERGING}
                centre = float(result.model.combine.identity)
            name, key = f"{part.name} {result.model.name}{suffix} {kind}", (kind, part.channel)
            details = {"name": name, "multiscale": len(arrays) > 1, "metadata": {"strata": result, "strata key": key}}
            yield Content(key, arrays if len(arrays) > 1 else arrays[0], {**details, **look, **placement}, centre)


def limits_of(sample: np.ndarray, rgb: bool) -> tuple[float, float]:
    low, high = (float(sample.min()), float(sample.max())) if sample.size else (0.0, 1.0)
    return 0.0 if rgb else low, high if high > max(low, 0 if rgb else low) else abs(low) + 1


def _with_alpha(stack: Any, alpha: Any) -> LazyArray:
    opaque = np.iinfo(alpha.dtype).max if alpha.dtype.kind in "iu" else 1  # napari takes float alpha in 0..1

    def compute(key: Region) -> np.ndarray:
        colours = np.asarray(stack[key[:-1]])
        opacity = np.broadcast_to(np.asarray(alpha[key[1:-1]]) / opaque, (*colours.shape[:-1], 1))
        return np.concatenate([colours, opacity], axis=-1, dtype=stack.dtype)[..., key[-1]]

    return LazyArray((*stack.shape[:-1], 4), stack.dtype, compute)
