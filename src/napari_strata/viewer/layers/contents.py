"""What a result has to show, and how each layer should look."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.lazy_array import LazyArray, Region, padded
from ...results.decomposition import Decomposition
from ...results.provenance import origin_after
from ...results.stacks import named_stacks
from ...store.history import EXPORT
from .contrast import DIVERGING, limits_of, sample_of
from .metadata import LAYER_KEY, ORIGIN_KEY, RESULT_KEY, Header, LayerKey
from .placement import Span
from .source import RGBA_SIZE, Part, Source

#: The looks of maps that all channels share.
_MAP_LOOKS: dict[str, dict[str, Any]] = {
    "edges": {"colormap": "red", "blending": "additive", "contrast_limits": (0, 1)},
    "depth": {"colormap": "viridis", "opacity": 0.6, "contrast_limits": (0, 14)},
}


@dataclass(frozen=True)
class Content:
    """One image layer of a result."""

    key: LayerKey
    data: Any
    #: The arguments of `add_image`.
    details: dict[str, Any]
    #: The value about which the colours of a signed layer diverge.
    centre: float | None = None


def result_name(image_name: str, result: Decomposition, *, preview: bool = False) -> str:
    """Return what the names of a result's layers begin with."""
    name = f"{image_name} {result.model.name}"
    return f"{name} preview" if preview else name


def shown_first(result: Decomposition) -> str:
    """Return the kind of stack that is visible at first."""
    if not result.model.coarse_to_fine():
        return "residual"
    if result.texture is not None:
        return "cartoon"
    return "cumulative"


def layer_data(arrays: list[Any]) -> Any:
    """Return an image's resolutions as napari takes them: a list only if there are several."""
    return arrays if len(arrays) > 1 else arrays[0]


def channel_of(array: Any, axis: int, channel: int) -> Any:
    """Take one entry of an axis. A lazy array stays lazy."""
    if not isinstance(array, LazyArray):
        earlier_axes = (slice(None),) * axis
        return array[(*earlier_axes, channel)]

    def compute(region: Region) -> np.ndarray:
        return array[(*region[:axis], channel, *region[axis:])]

    shape = (*array.shape[:axis], *array.shape[axis + 1 :])
    return LazyArray(shape, array.dtype, compute)


def part_of(array: Any, source: Source, part: Part, *, leading: int = 0) -> Any:
    """Take one source layer's channel out of an array with `leading` axes before the source's."""
    if source.colour_axis is None or part.channel is None:
        return array
    return channel_of(array, source.colour_axis + leading, part.channel)


def first_kinds(result: Decomposition) -> list[str]:
    """Return the stacks that make up the answer. The others are added on request."""
    return [shown_first(result), *(["edges"] if result.edges is not None else [])]


def contents_of(
    result: Decomposition, source: Source, kinds: Sequence[str], spans: Sequence[Span] = (), *, preview: bool = False
) -> Iterator[Content]:
    """Yield the image layers of these kinds."""
    stacks_by_scale = [named_stacks(scale) for scale in (result, *result.pyramid)]
    for kind in kinds:
        parts = source.parts[:1] if kind in _MAP_LOOKS else source.parts
        for part in parts:
            arrays = [part_of(stacks[kind], source, part, leading=1) for stacks in stacks_by_scale]
            name = part.named_after(f"{result_name('', result, preview=preview).strip()} {kind}")
            yield _content(result, source, part, kind, arrays, name, spans)


def _is_picture(kind: str, result: Decomposition) -> bool:
    """Tell whether a stack looks like the source, and so takes its colours and contrast."""
    if kind == "cumulative":
        return result.model.coarse_to_fine()
    return kind == shown_first(result)


def _content(
    result: Decomposition, source: Source, part: Part, kind: str, arrays: list[Any], name: str, spans: Sequence[Span]
) -> Content:
    centre = None
    if kind in _MAP_LOOKS:
        look = {**_MAP_LOOKS[kind], "rgb": False}
        if source.rgb:
            arrays = [channel_of(array, axis=array.ndim - 1, channel=0) for array in arrays]
    elif _is_picture(kind, result):
        look = {**part.look, "rgb": source.rgb}
        if "contrast_limits" not in look:
            fullest_level = 0 if kind == "residual" else -1
            look["contrast_limits"] = limits_of(sample_of(arrays, level=fullest_level), rgb=source.rgb)
        if part.alpha is not None and len(arrays) == 1:
            arrays = [_with_alpha(arrays[0], part.alpha)]
    else:
        look = {"rgb": source.rgb, "contrast_limits": (-1, 1)}
        if not source.rgb:  # colour images show signs as shades about mid-grey
            look["colormap"] = DIVERGING
        centre = float(result.model.combine.identity)
        if part.channel is not None:  # signed colours cannot be added up, so only the first channel shows
            look["visible"] = part is source.parts[0]

    key = LayerKey(kind, part.channel)
    origin = replace(origin_after(result, EXPORT, {"stack": kind}), axes="L" + "Q" * len(spans) + result.origin.axes)
    header = Header(origin, (0, *[1] * len(spans), *result.layout.shape))
    details = {
        "name": name,
        "multiscale": len(arrays) > 1,
        "metadata": {RESULT_KEY: result, LAYER_KEY: key, ORIGIN_KEY: header},
        **look,
        **source.placement.with_level_axis(spans).keywords(),
    }
    return Content(key, layer_data([padded(array, len(spans)) for array in arrays]), details, centre)


def _with_alpha(stack: Any, alpha: Any) -> LazyArray:
    """Give every level of a colour stack the source's alpha."""
    opaque = np.iinfo(alpha.dtype).max if alpha.dtype.kind in "iu" else 1  # napari takes float alpha in 0..1

    def compute(region: Region) -> np.ndarray:
        level, *pixels, wanted_colours = region
        colours = np.asarray(stack[(level, *pixels)])
        opacity = np.asarray(alpha[tuple(pixels)]) / opaque
        opacity = np.broadcast_to(opacity, (*colours.shape[:-1], 1))
        rgba = np.concatenate([colours, opacity], axis=-1, dtype=stack.dtype)
        return rgba[..., wanted_colours]

    return LazyArray((*stack.shape[:-1], RGBA_SIZE), stack.dtype, compute)
