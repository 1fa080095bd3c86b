"""How kernels are compiled, and the raw pointers that let their loops vectorise."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import cgutils
from numba.extending import intrinsic

Kernel = Callable[..., Any]
Pointer = Any

# Kernels are serial and release the GIL; `threads` runs them side by side. `prange` stalls at its
# barriers when a core is busy, and aborts the process under numba's workqueue layer.
# NaN and infinity keep their meaning, so a diverged solve cannot pass for a converged one.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "afn", "nsz"},
}

# Numba's cache watches only a kernel's own file, so the helpers it inlines go into its name.
_HELPERS_DIGEST = zlib.crc32(b"".join(Path(__file__).with_name(name).read_bytes() for name in ("jit.py", "stencil.py")))


def kernel(function: Kernel) -> Kernel:
    """Compile `function` on first use, and keep the machine code on disk."""
    function.__qualname__ += f"_{_HELPERS_DIGEST:08x}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder is writable
        return numba.njit(**_OPTIONS)(function)


def inlined(function: Kernel) -> Kernel:
    """Compile a helper that only kernels call."""
    options = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**options)(function)


@intrinsic
def pointer(_context: Any, array: Any, offset: Any) -> Any:
    """Address `offset` items into a contiguous array: no wraparound test, no reference count."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.gep(data, [arguments[1]])

    return numba.types.CPointer(array.dtype)(array, numba.types.intp), generate


@intrinsic
def stack_buffer(_context: Any, like: Any, length: Any) -> Any:
    """Reserve a constant number of items of an array's type on the calling kernel's stack."""
    if not isinstance(length, numba.types.IntegerLiteral):
        return None

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(like.dtype), length.literal_value)

    return numba.types.CPointer(like.dtype)(like, length), generate
