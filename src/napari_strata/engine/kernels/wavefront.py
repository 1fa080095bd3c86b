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
from typing import Any, NamedTuple

import numpy as np

from ..threads import parallel_map
from .lattice import ALIGN, CHUNK, Lattice, round_up

# The columns of a plan. Each row is one chunk of a primal half step, and then one of a dual half step.
ITERATION = 0
PRIMAL_START = 1
PRIMAL_COUNT = 2
DUAL_START = 3
DUAL_COUNT = 4

_CACHED_PIXELS = 2**14  # of the iterations in flight: about an L2 cache
_MIN_DEPTH = 4  # iterations in flight when even those outgrow it
_MAX_BLOCK = 64
_BLOCK_UPDATES = 2**27  # pixel updates between two chances to cancel
_SMALL_BLOCK_UPDATES = 2**20  # on a small grid, longer blocks keep the interpreter out of the way
_WEDGE_SHARE = 8  # wedges get about an eighth of a slab's work, at most


class _Schedule(NamedTuple):
    """What all the plans of one sweep share."""

    size: int  # pixels in one channel
    lag: int  # pixels by which a half step trails the one before: a slice
    depth: int  # iterations in flight at once
    block: int  # iterations in all


class _Region(NamedTuple):
    """A slab or a wedge: its pixels at the first iteration, and the slices by which its ends move at each."""

    low: int
    high: int
    low_slope: int
    high_slope: int


def _clip_chunks(starts: np.ndarray, low: np.ndarray, high: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the start and the count of what each chunk has between `low` and `high`, and inside the image."""
    begin = np.clip(starts, low, size)
    end = np.minimum(starts + CHUNK, np.minimum(high, size))
    return begin, np.maximum(end - begin, 0)


def _plan_pass(schedule: _Schedule, region: _Region, iterations: np.ndarray) -> np.ndarray:
    """Plan one pass over a region, in which these iterations follow each other."""
    lag = schedule.lag
    primal_low = region.low + region.low_slope * iterations * lag
    primal_high = region.high + region.high_slope * iterations * lag
    # The dual half step looks ahead, so at an end that moves back it is already a slice further.
    dual_low = primal_low - lag if region.low_slope < 0 else primal_low
    dual_high = primal_high - lag if region.high_slope < 0 else primal_high

    # The front is where the first iteration is. It goes on until the last one is through.
    delays = (iterations - iterations[0]) * lag
    fronts = np.arange(primal_low.min(), primal_high.max() + delays[-1] + lag, CHUNK)
    starts = fronts[:, None] - delays

    primal_start, primal_count = _clip_chunks(starts, primal_low, primal_high, schedule.size)
    dual_start, dual_count = _clip_chunks(starts - lag, dual_low, dual_high, schedule.size)
    iteration = np.broadcast_to(iterations, starts.shape)
    columns = [iteration, primal_start, primal_count, dual_start, dual_count]
    plan = np.stack(columns, axis=-1).reshape(-1, len(columns))
    has_work = plan[:, PRIMAL_COUNT] + plan[:, DUAL_COUNT] > 0
    return plan[has_work]


def _plan(schedule: _Schedule, region: _Region) -> np.ndarray:
    """List the chunks of a region in the order of their visits, for a whole block of iterations."""
    passes = []
    for first in range(0, schedule.block, schedule.depth):
        iterations = np.arange(first, min(first + schedule.depth, schedule.block))
        passes.append(_plan_pass(schedule, region, iterations))
    return np.concatenate(passes)


@lru_cache(maxsize=32)
def _stages(schedule: _Schedule, slab_count: int) -> list[list[np.ndarray]]:
    """Return the plans of the slabs, and then those of the wedges. Plans of one stage can run side by side."""
    cuts = [round_up(schedule.size * index // slab_count, ALIGN) for index in range(slab_count + 1)]
    slabs = []
    for low, high in itertools.pairwise(cuts):
        # A slab draws back from its neighbours, but not from the ends of the image.
        low_slope = 1 if low > 0 else 0
        high_slope = -1 if high < schedule.size else 0
        slabs.append(_Region(low, high, low_slope, high_slope))
    wedges = [_Region(low=cut, high=cut, low_slope=-1, high_slope=1) for cut in cuts[1:-1]]
    slab_plans = [_plan(schedule, slab) for slab in slabs]
    wedge_plans = [_plan(schedule, wedge) for wedge in wedges]
    return [slab_plans, wedge_plans]


def _slab_count(lattice: Lattice) -> int:
    thinnest_slab = _WEDGE_SHARE * lattice.margin
    return max(1, min(lattice.threads, lattice.grid.size // thinnest_slab))


def _longest_block(lattice: Lattice) -> int:
    size = lattice.grid.size
    wanted = max(_MAX_BLOCK, _SMALL_BLOCK_UPDATES // size)
    cancellable = _BLOCK_UPDATES // (size * lattice.channels)
    longest = min(wanted, cancellable)
    slab_count = _slab_count(lattice)
    if slab_count > 1:
        with_thin_wedges = size // (slab_count * _WEDGE_SHARE * lattice.margin)
        longest = min(longest, with_thin_wedges)
    return max(longest, 1)


def blocks(lattice: Lattice, iterations: int) -> Iterator[int]:
    """Cut a number of iterations into powers of two, each for one call of `sweep`."""
    longest = _longest_block(lattice)
    while iterations:
        exponent = min(longest, iterations).bit_length() - 1
        block = 2**exponent
        iterations -= block
        yield block


def sweep(lattice: Lattice, block: int, kernel: Callable[..., None], *arguments: Any) -> None:
    """Run `block` iterations of ``kernel(stencil, plan, *arguments)``, on all threads."""
    cached_slices = _CACHED_PIXELS // (lattice.margin * lattice.channels)
    schedule = _Schedule(size=lattice.grid.size, lag=lattice.margin, depth=max(_MIN_DEPTH, cached_slices), block=block)
    slabs, wedges = _stages(schedule, _slab_count(lattice))
    if not wedges:
        kernel(lattice.stencil, slabs[0], *arguments)
        return
    for plans in (slabs, wedges):
        parallel_map(lambda plan: kernel(lattice.stencil, plan, *arguments), plans)
