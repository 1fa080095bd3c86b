"""Blending the solutions of tiles where they overlap."""

import functools
from typing import Any

import numpy as np

from ...engine.control import Monitor
from ..boxes import Box, intersection, relative, shape_of
from ..keys import Key, frame_of, key_of, tile_of
from ..scratch import Scratch
from ..tiling import Tile, Tiling
from .scales import LAYER, TILE, Scales, array_name


def _overlaps(tiling: Tiling) -> list[int]:
    """The outer half of a halo is too near the rim to be kept."""
    return [halo // 2 for halo in tiling.halos]


def kept_box(tiling: Tiling, tile: Tile) -> Box:
    """Return the part of a tile's solution that is kept for blending."""
    return tiling.grown(tiling.box(tile), _overlaps(tiling))


def _weights(part: Box, kept: Box) -> np.ndarray:
    """Return, for a part of a kept box, the product of each pixel's distances from its edges."""
    ramps = []
    for wanted, ends in zip(part, kept, strict=True):
        pixels = np.arange(wanted.start, wanted.stop)
        from_start = pixels - ends.start
        from_end = ends.stop - 1 - pixels
        ramps.append(np.minimum(from_start, from_end) + 0.5)
    return functools.reduce(np.multiply.outer, ramps)


def blended(scratch: Scratch, name: str, frame: int, tiling: Tiling, box: Box) -> np.ndarray:
    """Return the mean of the tiles that meet a box, each weighted by the distance from its own edge."""
    weighted_sum: Any = None
    total_weight = np.zeros(shape_of(box))
    for tile in tiling.tiles(tiling.grown(box, _overlaps(tiling))):
        kept = kept_box(tiling, tile)
        part = intersection(kept, box)
        if min(shape_of(part)) <= 0:
            continue
        weights = _weights(part, kept)
        values = scratch.get(name, key_of(frame, tile), relative(part, to=kept))
        if weighted_sum is None:
            leading_shape = values.shape[: -len(box)]  # the channels, and for a field its components
            weighted_sum = np.zeros((*leading_shape, *shape_of(box)))
        place = relative(part, to=box)
        weighted_sum[..., *place] += weights * values
        total_weight[place] += weights
    return np.asarray(weighted_sum / total_weight)


def blend_tile(scales: Scales, level: int, scale: int, key: Key, _monitor: Monitor) -> list[float]:
    """Keep a tile of a coarse scale's layer as the guide for the next. Return the median of each channel."""
    workspace = scales.workspace
    tiling = scales.tilings[scale]
    box = tiling.box(tile_of(key))
    blend = blended(workspace.scratch, array_name(TILE, level, scale), frame_of(key), tiling, box)
    layer = blend.astype(workspace.plan.dtype)
    workspace.scratch.put(array_name(LAYER, level, scale), key, layer)
    medians = np.median(layer.reshape(len(layer), -1), axis=1)
    return list(medians.tolist())
