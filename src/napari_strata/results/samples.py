"""A sample of each frame of a result: small enough to read from a store, and to denoise at once."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.layout import FrameIndex, Layout
from ..engine.grid import Grid, even_sides
from .parts import Parts

_PIXELS = 2**17
_PLACES = (0.2, 0.4, 0.6, 0.8)


class FrameSample(NamedTuple):
    #: Of the shape ``(levels + 1, channels, *grid.shape)``: each layer with its texture, then the residual.
    parts: np.ndarray
    grid: Grid


def _regions(layout: Layout, index: FrameIndex) -> Iterator[tuple[slice, ...]]:
    """Yield a small frame whole, and else a few pieces of it."""
    if layout.grid.size <= _PIXELS:
        yield layout.selection(index)
        return
    block = even_sides(layout.grid.shape, _PIXELS / len(_PLACES))
    sides = dict(zip(layout.grid_axes, block, strict=False))
    for number in range(len(_PLACES)):
        region = list(layout.selection(index))
        for turn, (axis, side) in enumerate(sides.items()):
            place = _PLACES[(number * (1, 3, 1)[turn] + turn) % len(_PLACES)]
            start = round((layout.shape[axis] - side) * place)
            region[axis] = slice(start, start + side)
        yield tuple(region)


def _parts_in(result: Parts, region: tuple[slice, ...]) -> np.ndarray:
    layers = np.asarray(result.layers[:, *region])
    if result.texture is not None:
        layers = layers + np.asarray(result.texture[:, *region])
    box = [slice(0, layers.shape[1 + axis]) for axis in result.layout.grid_axes]
    box += [slice(0, 1)] * (result.layout.grid.ndim - len(box))
    return np.stack([result.layout.arranged(part, box) for part in (*layers, np.asarray(result.residual[region]))])


def sample_frame(result: Parts, index: FrameIndex) -> FrameSample:
    pieces = [_parts_in(result, region) for region in _regions(result.layout, index)]
    longest_axis = 2 + int(np.argmax(pieces[0].shape[2:]))
    parts = np.concatenate(pieces, longest_axis)
    return FrameSample(parts, replace(result.layout.grid, shape=parts.shape[2:]))
