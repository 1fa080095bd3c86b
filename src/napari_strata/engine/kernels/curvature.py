"""Second differences on a lattice: the entries of the Hessian, one at a time, and their adjoints.

With D the forward difference, entry (a, a) is ``D_a' D_a u``, and entry (a, b) is ``sqrt(2) D_a D_b u`` for
a < b, so that the Euclidean length counts each mixed difference twice. A field of entries has them
in the order (0, 0), (0, 1), ..., (1, 1), ... for each channel.
"""

import math

import numpy as np

from . import stencil as st
from .jit import Pointer, inlined, pointer
from .lattice import CHUNK, Stencil


@inlined
def _gate(s: Stencil, axis: int, start: int) -> Pointer:
    if axis == 0:
        return st.gates_at(s, start)[0]
    return pointer(s.gates, axis * s.gates.shape[1] + start % s.strides[axis - 1])


@inlined
def _add_second_difference(s: Stencil, axis: int, start: int, count: int, u: Pointer, out: Pointer) -> None:
    stride, inverse = s.strides[axis], s.inverse_spacing[axis]
    ahead = _gate(s, axis, start)
    if axis == 0:
        on_first_slice = pointer(s.gates, min(max(CHUNK - (stride - start), 0), CHUNK))
        for i in range(count):
            behind = inverse - on_first_slice[i]
            out[i] += inverse * (behind * (u[i] - u[i - stride]) - ahead[i] * (u[i + stride] - u[i]))
    else:
        before = _gate(s, axis, start - stride)
        for i in range(count):
            out[i] += inverse * (before[i] * (u[i] - u[i - stride]) - ahead[i] * (u[i + stride] - u[i]))


@inlined
def entry(s: Stencil, a: int, b: int, start: int, count: int, u: Pointer, out: Pointer) -> None:
    """Fill `out` with one entry of the Hessian of u."""
    if a == b:
        st.clear(s, out, count)
        _add_second_difference(s, a, start, count, u, out)
        return
    root = s.gates.dtype.type(math.sqrt(2))
    one, other = s.strides[a], s.strides[b]
    one_gate, other_gate = _gate(s, a, start), _gate(s, b, start)
    for i in range(count):
        out[i] = root * one_gate[i] * other_gate[i] * ((u[i + one + other] - u[i + one]) - (u[i + other] - u[i]))


@inlined
def entry_count(s: Stencil) -> int:
    return len(s.strides) * (len(s.strides) + 1) // 2


@inlined
def adjoint(s: Stencil, field: np.ndarray, channel: int, start: int, count: int, out: Pointer) -> None:
    """Fill `out` with the adjoint of a field of entries, whose mixed ones are zero on the last slices."""
    st.clear(s, out, count)
    index = channel * entry_count(s)
    for a in range(len(s.strides)):
        for b in range(a, len(s.strides)):
            p = st.row(s, field, index, start)
            index += 1
            if a == b:
                _add_second_difference(s, a, start, count, p, out)
                continue
            factor = s.gates.dtype.type(math.sqrt(2)) * s.inverse_spacing[a] * s.inverse_spacing[b]
            one, other = s.strides[a], s.strides[b]
            for i in range(count):
                out[i] += factor * ((p[i] - p[i - other]) - (p[i - one] - p[i - one - other]))
