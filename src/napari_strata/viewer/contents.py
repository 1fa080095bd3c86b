"""What a result has to show, and how each stack should look."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..result import Decomposition
from ..stacks import LazyArray, Region, cumulative_stack, level_stack, residual_stack, running_stack
from .source import Part, Source


@dataclass(frozen=True)
class Stack:
    """An array over levels. By default it looks like the source; a signed one diverges about `centre`."""

    kind: str
    data: Any
    centre: float | None = None
    visible: bool = False
    #: The look of a map that all channels share.
    overlay: dict[str, Any] = field(default_factory=dict)


def stacks_of(result: Decomposition) -> Iterator[Stack]:
    """Yield what there is to show, from the bottom of the layer list to its top."""
    neutral, depth = float(result.model.combine.identity), result.depth
    if result.model.default_ratio < 1:
        yield Stack("residual", residual_stack(result), visible=True)
        yield Stack("layers", result.layers, neutral)
        yield Stack("cumulative", cumulative_stack(result), neutral)
        return
    yield Stack("cumulative", cumulative_stack(result), visible=result.texture is None)
    if result.texture is not None:
        yield Stack("cartoon", running_stack(result, result.layers), visible=True)
        yield Stack("texture", result.texture, neutral)
        yield Stack("summed texture", running_stack(result, result.texture), neutral)
    yield Stack("layers", result.layers, neutral)
    yield Stack("residual", residual_stack(result), neutral)
    if result.edges is not None:
        look = {"colormap": "red", "blending": "additive", "contrast_limits": (0, 1)}
        yield Stack("edges", result.edges, visible=True, overlay=look)
    if depth is not None:
        so_far = level_stack(result, lambda level, region: np.minimum(np.asarray(depth[region]), level + 1))
        yield Stack("depth", so_far, overlay={"colormap": "viridis", "opacity": 0.6, "contrast_limits": (0, 14)})


def _channel(stack: Any, channel: int, last: bool = False) -> Any:
    if not isinstance(stack, LazyArray):
        return stack[..., channel] if last else stack[:, channel]
    if last:
        return LazyArray(stack.shape[:-1], stack.dtype, lambda key: stack[(*key, channel)])
    return LazyArray((stack.shape[0], *stack.shape[2:]), stack.dtype, lambda key: stack[(key[0], channel, *key[1:])])


def parts_of(stack: Stack, source: Source) -> Iterator[tuple[Part, Any]]:
    """Cut a stack into the data of one layer for each of the source's."""
    for part in source.parts[: 1 if stack.overlay else None]:
        data = stack.data if part.channel is None else _channel(stack.data, part.channel)
        if stack.overlay and source.rgb:
            data = _channel(data, 0, last=True)
        elif part.alpha is not None and stack.centre is None:
            data = _with_alpha(data, part.alpha)
        yield part, data


def _with_alpha(stack: Any, alpha: Any) -> LazyArray:
    opaque = np.iinfo(alpha.dtype).max if alpha.dtype.kind in "iu" else 1  # napari takes float alpha in 0..1

    def compute(key: Region) -> np.ndarray:
        colours = np.asarray(stack[key[:-1]])
        opacity = np.broadcast_to(np.asarray(alpha[key[1:-1]]) / opaque, (*colours.shape[:-1], 1))
        return np.concatenate([colours, opacity], axis=-1, dtype=stack.dtype)[..., key[-1]]

    return LazyArray((*stack.shape[:-1], 4), stack.dtype, compute)
