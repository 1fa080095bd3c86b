"""A few blocks of a channel, side by side: enough to choose by, at a small part of the cost."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..analysis.blemishes import sample_of
from ..analysis.noise.placement import Placement
from ..grid import Grid, even_sides

#: By the dimension: the pixels of a mosaic, and the side of its blocks, which hold two windows of a filter.
_PIXELS = {2: 2**15, 3: 3 * 2**15}
_SIDES = {2: 64, 3: 24}
_MOST_CANDIDATES = 512
_BUSIEST = 6.0  # deviations of the noise: a block with more contrast is not picked more often


class Mosaic(NamedTuple):
    values: np.ndarray
    #: The pixels that have noise.
    live: np.ndarray


def _blocks(shape: tuple[int, ...], pixels: int) -> list[tuple[slice, ...]]:
    """Return blocks of about so many pixels that cover the image, or some hundreds of them."""
    sides = even_sides(shape, pixels)
    starts = [np.linspace(0, size - side, round(size / side)) for size, side in zip(shape, sides, strict=True)]
    corners = np.array(list(itertools.product(*starts)), int)
    return [tuple(map(slice, corner, corner + sides)) for corner in corners[:: len(corners) // _MOST_CANDIDATES | 1]]


def busy_block(channel: np.ndarray, pixels: int) -> tuple[slice, ...]:
    """Return the box of about so many pixels, with more contrast than most; or that of a small channel."""
    if channel.size <= 1.5 * pixels:
        return (slice(None),) * channel.ndim
    blocks = _blocks(channel.shape, pixels)
    samples = [sample_of(channel[block], 2**12) for block in blocks]
    contrast = np.array([sample.std(dtype=float) * len(sample) if len(sample) else 0 for sample in samples])
    order = np.argsort(contrast, kind="stable")
    variance_so_far = np.cumsum(contrast[order] ** 2)
    return blocks[order[np.searchsorted(variance_so_far, variance_so_far[-1] / 2)]]


def typical_blocks(stabilised: np.ndarray, live: np.ndarray, side: int, pixels: int) -> Placement:
    """Pick blocks of every kind, and more of those with structure, where denoisers differ most."""
    grid = Grid(stabilised.shape, (1.0,) * stabilised.ndim)
    if stabilised.size <= 2 * pixels:
        return Placement.whole(grid)
    blocks = _blocks(stabilised.shape, side**stabilised.ndim)
    sides = stabilised[blocks[0]].shape

    sparse = (slice(None, None, 3),) * stabilised.ndim
    contrast = np.array([stabilised[block][sparse].std() for block in blocks])
    live_share = np.array([live[block][sparse].mean() for block in blocks])
    order = np.argsort(contrast, kind="stable")
    worth_so_far = np.cumsum((live_share * np.clip(contrast, 1, _BUSIEST))[order])
    count = max(1, round(pixels / math.prod(sides)))
    picked = order[np.unique(np.searchsorted(worth_so_far, (np.arange(count) + 0.5) / count * worth_so_far[-1]))]
    return Placement(grid, tuple(blocks[number] for number in picked), int(np.argmax(sides)))


def mosaic_of(stabilised: np.ndarray, live: np.ndarray) -> Mosaic:
    blocks = typical_blocks(stabilised, live, _SIDES[stabilised.ndim], _PIXELS[stabilised.ndim])
    return Mosaic(blocks.cut_from(stabilised), blocks.cut_from(live))
