"""A grid laid out for the kernels: flat, padded rows, in which a neighbour is a fixed offset.

Loops then run over chunks of pixels whatever the shape, with no test at the borders: a *gate*,
which is 1/spacing inside and 0 on the last slice of an axis, multiplies each difference.
"""

import itertools
import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..grid import Grid
from ..threads import parallel_map, thread_count

CHUNK = 1024  # pixels in one inner loop, so that its rows stay in the L1 cache
ALIGN = 32  # ranges start on whole vectors
PARALLEL_SIZE = 2**16  # on fewer values, a second thread costs more than it gains
_PAGE = 4096  # bytes
_SKEW = 13 * 64  # bytes by which one field starts later in its page than the one before: 13 cache lines
_field_numbers = itertools.count()


def _divide_up(count: int, divisor: int) -> int:
    return (count + divisor - 1) // divisor


def round_up(count: int, multiple: int) -> int:
    return _divide_up(count, multiple) * multiple


class Stencil(NamedTuple):
    """What a kernel knows of the lattice. The tuples' length picks the 2D or the 3D code."""

    size: int  # pixels in one channel
    channels: int
    margin: int  # zeros before and after the pixels of a row: one slice at least
    pitch: int  # from one row of a field to the next
    strides: tuple[int, ...]  # from a pixel to its neighbour along each axis
    inverse_spacing: tuple[Any, ...]
    gates: np.ndarray  # one row an axis
    one: Any  # in the working precision: a literal would promote float32 loops to float64


@lru_cache(maxsize=4)
def _gates(strides: tuple[int, ...], spacing: tuple[float, ...], margin: int, dtype: np.dtype) -> np.ndarray:
    """Return, for each axis, a pattern of which every chunk's gates are a stretch. Lattices share it."""
    index = np.arange(margin + 2 * CHUNK)
    # The first axis ends once, and the later ones again and again.
    inside = [index < CHUNK]
    for period, stride in itertools.pairwise(strides):
        inside.append(index % period < period - stride)
    return (np.array(inside) / np.array(spacing)[:, None]).astype(dtype)


class Lattice:
    """Allocates padded fields on a grid, and runs kernels over them."""

    def __init__(self, grid: Grid, channels: int, dtype: DTypeLike, *, second_order: bool = False) -> None:
        """With `second_order`, the margins leave room for a diagonal neighbour."""
        self.grid = grid
        self.channels = channels
        self.dtype: np.dtype[Any] = np.dtype(dtype)
        #: Makes a number of the working precision.
        self.real: Any = np.float32 if self.dtype == np.float32 else np.float64
        #: By how much a projected dual field may stick out of its ball.
        self.rounding = 4 * float(np.finfo(self.real).eps)

        useful_threads = 2 * grid.size * channels // PARALLEL_SIZE
        self.threads = max(1, min(thread_count(), useful_threads))

        strides = tuple(math.prod(grid.shape[axis + 1 :]) for axis in range(grid.ndim))
        self.margin = round_up(strides[0] + strides[1] if second_order else strides[0], ALIGN)
        # Rows a whole number of pages apart would compete for the same cache sets.
        floats_a_page = _PAGE // 4
        self.pitch = round_up(grid.size + 2 * self.margin, floats_a_page) + 3 * ALIGN
        self.stencil = Stencil(
            size=grid.size,
            channels=channels,
            margin=self.margin,
            pitch=self.pitch,
            strides=strides,
            inverse_spacing=tuple(self.real(1 / step) for step in grid.spacing),
            gates=_gates(strides, grid.spacing, self.margin, self.dtype),
            one=self.real(1),
        )

    def zeros(self, rows: int) -> np.ndarray:
        """Return a padded field of zeros."""
        count = rows * self.pitch
        memory = np.zeros(count + _PAGE // self.dtype.itemsize, self.dtype)
        # Fields that start at the same place in a page would compete for the same cache sets.
        place_in_page = next(_field_numbers) * _SKEW
        skipped_bytes = (place_in_page - memory.ctypes.data) % _PAGE
        start = skipped_bytes // self.dtype.itemsize
        return memory[start : start + count].reshape(rows, self.pitch)

    def frame_field(self) -> np.ndarray:
        return self.zeros(self.channels)

    def vector_field(self) -> np.ndarray:
        return self.zeros(self.channels * self.grid.ndim)

    def pack(self, frame: np.ndarray) -> np.ndarray:
        """Copy a frame into a new padded field."""
        field = self.zeros(len(frame))
        self.view(field)[...] = frame
        return field

    def view(self, field: np.ndarray) -> np.ndarray:
        """Show a padded field as ``(rows, *shape)``."""
        pixels = field[:, self.margin : self.margin + self.grid.size]
        return pixels.reshape(-1, *self.grid.shape)

    def vector_view(self, field: np.ndarray) -> np.ndarray:
        """Show a padded vector field as ``(channels, ndim, *shape)``."""
        return self.view(field).reshape(-1, self.grid.ndim, *self.grid.shape)

    def map(self, kernel: Callable[..., Any], *arguments: Any) -> np.ndarray:
        """Call ``kernel(stencil, start, stop, *arguments)`` on a share of the pixels per thread.

        Returns what the calls return, one row each.
        """
        size = self.grid.size
        share = round_up(_divide_up(size, self.threads), CHUNK)

        def run_share(start: int) -> Any:
            stop = min(start + share, size)
            return kernel(self.stencil, start, stop, *arguments)

        return np.array(parallel_map(run_share, range(0, size, share)))

    def sum(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        """Like `map`, and add up what the calls return."""
        if self.threads == 1:
            return kernel(self.stencil, 0, self.grid.size, *arguments)
        return self.map(kernel, *arguments).sum(axis=0).tolist()
