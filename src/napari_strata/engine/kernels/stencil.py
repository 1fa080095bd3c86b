"""The pieces that kernels share: differences on a lattice, and the dual step of total variation.

Each works on one chunk of pixels, from `start`; `i` counts within the chunk, and `s` is the lattice's
stencil. A vector is always a triple, whose middle entry is zero in 2D and compiles away.
"""

import math
from typing import Any

import numpy as np

from .jit import Pointer, inlined, pointer
from .lattice import CHUNK, Stencil

Triple = tuple[Any, Any, Any]


@inlined
def row(s: Stencil, field: np.ndarray, index: int, start: int) -> Pointer:
    """Address a chunk in one row of a padded field."""
    # The min changes nothing, but keeps LLVM from testing for overlap over all channels at once. Rows
    # of different channels interleave, so that test would fail, and the loop would not run on vectors.
    index = min(index, len(field) - 1)
    return pointer(field, index * s.pitch + s.margin + start)


@inlined
def vector_rows(s: Stencil, field: np.ndarray, channel: int, start: int) -> Triple:
    """Address a chunk in each component of one channel of a vector field."""
    ndim = len(s.strides)
    first = channel * ndim
    last = first + ndim - 1
    return row(s, field, first, start), row(s, field, first + 1, start), row(s, field, last, start)


@inlined
def gates_at(s: Stencil, start: int) -> Triple:
    """Address the gates of a chunk, for each axis."""
    width = s.gates.shape[1]
    last_axis = len(s.strides) - 1
    before_last_slice = s.size - s.strides[0] - start
    first = min(max(CHUNK - before_last_slice, 0), CHUNK)
    middle = width + start % s.strides[0]
    last = last_axis * width + start % s.strides[-2]
    return pointer(s.gates, first), pointer(s.gates, middle), pointer(s.gates, last)


@inlined
def zero(s: Stencil) -> Any:
    return s.gates.dtype.type(0)


@inlined
def gradient(s: Stencil, u: Pointer, gates: Triple, i: int) -> Triple:
    middle = gates[1][i] * (u[i + s.strides[1]] - u[i]) if len(s.strides) == 3 else zero(s)
    first = gates[0][i] * (u[i + s.strides[0]] - u[i])
    last = gates[2][i] * (u[i + 1] - u[i])
    return first, middle, last


@inlined
def divergence(s: Stencil, p: Triple, i: int) -> Any:
    total = s.inverse_spacing[0] * (p[0][i] - p[0][i - s.strides[0]])
    if len(s.strides) == 3:
        total += s.inverse_spacing[1] * (p[1][i] - p[1][i - s.strides[1]])
    return total + s.inverse_spacing[-1] * (p[2][i] - p[2][i - 1])


@inlined
def load(s: Stencil, p: Triple, i: int) -> Triple:
    first = p[0][i]
    middle = p[1][i] if len(s.strides) == 3 else zero(s)
    last = p[2][i]
    return first, middle, last


@inlined
def store(s: Stencil, p: Triple, i: int, value: Triple) -> None:
    p[0][i] = value[0]
    if len(s.strides) == 3:
        p[1][i] = value[1]
    p[2][i] = value[2]


@inlined
def dot(s: Stencil, a: Triple, b: Triple) -> Any:
    total = a[0] * b[0] + a[2] * b[2]
    if len(s.strides) == 3:
        total += a[1] * b[1]
    return total


@inlined
def scaled(factor: Any, a: Triple) -> Triple:
    return factor * a[0], factor * a[1], factor * a[2]


@inlined
def plus(a: Triple, factor: Any, b: Triple) -> Triple:
    """Return ``a + factor * b``."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inlined
def at_least(value: Any, bound: Any) -> Any:
    """`max` as one instruction: the builtin's care for NaN costs several."""
    return value if value > bound else bound


@inlined
def at_most(value: Any, bound: Any) -> Any:
    return value if value < bound else bound


@inlined
def clear(s: Stencil, buffer: Pointer, count: int) -> None:
    for i in range(count):
        buffer[i] = zero(s)


@inlined
def weighted(s: Stencil, value: Any, field: np.ndarray | None, index: int, start: int, i: int) -> Any:
    """Multiply by a field's pixel. With None for the field, this compiles away."""
    if field is None:
        return value
    return value * row(s, field, index, start)[i]


@inlined
def ascend_dual(
    s: Stencil,
    start: int,
    count: int,
    p: np.ndarray,
    lead: np.ndarray,
    sigma: Any,
    boost: np.ndarray | None,
    relaxation: Any,
    squares: Pointer,
) -> None:
    """Move p to the projection of ``p + sigma * boost * grad(lead)`` onto the unit ball of each pixel.

    It goes `relaxation` times as far. `squares` is scratch for one chunk.
    """
    gates = gates_at(s, start)
    kept = s.one - relaxation
    if s.channels == 1:
        flux = vector_rows(s, p, 0, start)
        u = row(s, lead, 0, start)
        for i in range(count):
            old = load(s, flux, i)
            step = weighted(s, sigma, boost, 0, start, i)
            moved = plus(old, step, gradient(s, u, gates, i))
            shrinkage = relaxation / math.sqrt(at_least(dot(s, moved, moved), s.one))
            store(s, flux, i, plus(scaled(kept, old), shrinkage, moved))
        return

    # The length is taken over all channels, so the projection waits for a second pass.
    clear(s, squares, count)
    for channel in range(s.channels):
        flux = vector_rows(s, p, channel, start)
        u = row(s, lead, channel, start)
        for i in range(count):
            step = weighted(s, sigma, boost, 0, start, i)
            moved = plus(load(s, flux, i), step, gradient(s, u, gates, i))
            squares[i] += dot(s, moved, moved)
    shrinkages = squares
    for i in range(count):
        shrinkages[i] = relaxation / math.sqrt(at_least(squares[i], s.one))
    for channel in range(s.channels):
        flux = vector_rows(s, p, channel, start)
        u = row(s, lead, channel, start)
        for i in range(count):
            old = load(s, flux, i)
            step = weighted(s, sigma, boost, 0, start, i)
            moved = plus(old, step, gradient(s, u, gates, i))
            store(s, flux, i, plus(scaled(kept, old), shrinkages[i], moved))


@inlined
def squared_gradient(s: Stencil, start: int, count: int, field: np.ndarray, squares: Pointer) -> None:
    """Fill `squares` with ``|grad(field)|**2``, over axes and channels."""
    gates = gates_at(s, start)
    clear(s, squares, count)
    for channel in range(s.channels):
        u = row(s, field, channel, start)
        for i in range(count):
            slope = gradient(s, u, gates, i)
            squares[i] += dot(s, slope, slope)


@inlined
def sum_of_roots(s: Stencil, squares: Pointer, count: int) -> float:
    total = zero(s)
    for i in range(count):
        total += math.sqrt(squares[i])
    return float(total)


@inlined
def largest(values: Pointer, count: int) -> float:
    """Return the largest of values that are not negative."""
    top = values[0]
    for i in range(count):
        top = at_least(values[i], top)
    return float(top)
