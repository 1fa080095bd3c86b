"""The order in which a primal-dual iteration visits pixels, for the caches and for threads.

An iteration is a primal half step, which looks back one slice, and a dual one, which looks ahead
one slice. Several iterations can thus follow each other over the image, a slice apart, while
their data are in the cache. Threads take slabs, and leave out a margin that grows by a slice per
iteration; the wedges left between the slabs are filled in afterwards. The result is the same as
that of whole sweeps, with two joins for a block of iterations.
"""

import itertools
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from ..threads import parallel_map
from .lattice import ALIGN, CHUNK, Lattice, round_up

_CACHED_PIXELS = 2**14  # of the iterations in flight: about an L2 cache
_MIN_DEPTH = 4  # iterations in flight when even those outgrow it
_MAX_BLOCK = 64
_BLOCK_UPDATES = 2**27  # pixel updates between two chances to cancel
_SMALL_BLOCK_UPDATES = 2**20  # on a small grid, longer blocks keep the interpreter out of the way
_WEDGE_SHARE = 8  # wedges get about an eighth of a slab's work, at most


def _plan(
    size: int, lag: int, depth: int, block: int, low: int, high: int, low_slope: int, high_slope: int
) -> np.ndarray:
    """List (iteration, primal start, primal count, dual start, dual count) for one slab or wedge.

    Its ends move by `low_slope` and `high_slope` slices an iteration.
    """
    rows = []
    for first in range(0, block, depth):
        k = np.arange(first, min(first + depth, block))
        primal = low + low_slope * k * lag, high + high_slope * k * lag
        dual = primal[0] - lag * (low_slope < 0), primal[1] - lag * (high_slope < 0)
        behind = (k - first) * lag
        fronts = np.arange(primal[0].min(), primal[1].max() + behind[-1] + lag, CHUNK)
        starts = fronts[:, None] - behind
        columns = [np.broadcast_to(k, starts.shape)]
        for start, (lowest, highest) in ((starts, primal), (starts - lag, dual)):
            begin = np.clip(start, lowest, size)
            columns += [begin, np.maximum(np.minimum(start + CHUNK, np.minimum(highest, size)) - begin, 0)]
        table = np.stack(columns, axis=-1).reshape(-1, 5)
        rows.append(table[table[:, 2] + table[:, 4] > 0])
    return np.concatenate(rows)


@lru_cache(maxsize=32)
def _stages(size: int, lag: int, depth: int, block: int, slabs: int) -> list[list[np.ndarray]]:
    cuts = [round_up(size * index // slabs, ALIGN) for index in range(slabs + 1)]
    return [
        [
            _plan(size, lag, depth, block, low, high, int(low > 0), -int(high < size))
            for low, high in itertools.pairwise(cuts)
        ],
        [_plan(size, lag, depth, block, cut, cut, -1, 1) for cut in cuts[1:-1]],
    ]


def _slab_count(lattice: Lattice) -> int:
    return max(1, min(lattice.threads, lattice.grid.size // (_WEDGE_SHARE * lattice.margin)))


def blocks(lattice: Lattice, iterations: int) -> Iterator[int]:
    """Cut a number of iterations into powers of two, each for one call of `sweep`."""
    size, slabs = lattice.grid.size, _slab_count(lattice)
    limit = min(max(_MAX_BLOCK, _SMALL_BLOCK_UPDATES // size), _BLOCK_UPDATES // (size * lattice.channels))
    if slabs > 1:
        limit = min(limit, size // (slabs * _WEDGE_SHARE * lattice.margin))
    while iterations:
        block = 1 << (min(max(limit, 1), iterations).bit_length() - 1)
        iterations -= block
        yield block


def sweep(lattice: Lattice, block: int, kernel: Callable[..., None], *arguments: Any) -> None:
    """Run `block` iterations of ``kernel(stencil, plan, *arguments)``, on all threads."""
    depth = max(_MIN_DEPTH, _CACHED_PIXELS // (lattice.margin * lattice.channels))
    for plans in _stages(lattice.grid.size, lattice.margin, depth, block, _slab_count(lattice)):
        parallel_map(lambda plan: kernel(lattice.stencil, plan, *arguments), plans)
