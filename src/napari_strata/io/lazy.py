"""Dask arrays over files, which can be sent to other processes and which explain their failures."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .errors import UnreadableError, explained
from .limits import check_any_store_could_hold

_CHUNK_BYTES = 2**25
_MOST_PIECES = 256  # in a chunk: each takes its time, however small
_LONGEST_PIECE = 2048


def _state_of(path: Path) -> tuple[int, int] | None:
    """Return what changes when a file, or a Zarr array, is written anew."""
    for file in (path, path / "zarr.json", path / ".zarray"):
        if file.is_file():
            return file.stat().st_size, file.stat().st_mtime_ns
    return None


class _Reopened:
    """An array in a file, which each process opens for itself."""

    def __init__(
        self, path: Path, opener: Callable[[], Any], shape: tuple[int, ...], dtype: np.dtype, state: Any
    ) -> None:
        self.path = path
        self._state = state
        self.opener = opener
        self.shape = shape
        self.dtype = dtype
        self.ndim = len(shape)
        self._array: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Reopened, (self.path, self.opener, self.shape, self.dtype, self._state)

    def __getitem__(self, key: Any) -> np.ndarray:
        if _state_of(self.path) not in (self._state, None):  # the old header would misread the new pixels
            raise UnreadableError(f"{self.path} has been written anew since it was opened. Open it again.")
        with explained(self.path):
            if self._array is None:
                self._array = self.opener()
            return np.asarray(self._array[key], self.dtype)


def lazily(
    path: Path, opener: Callable[[], Any], shape: Sequence[int], dtype: Any, pieces: Sequence[int] | None = None
) -> Any:
    """Return a Dask array over ``opener()``, in chunks that are multiples of the file's own pieces."""
    import dask.array as da

    native_dtype = np.dtype(dtype).newbyteorder("=")
    check_any_store_could_hold(path, shape, native_dtype.itemsize)
    array = _Reopened(path, opener, tuple(shape), native_dtype, _state_of(path))
    chunks = da.core.normalize_chunks(
        "auto",
        array.shape,
        limit=min(_CHUNK_BYTES, _MOST_PIECES * math.prod(pieces or shape) * native_dtype.itemsize) or 1,
        dtype=native_dtype,
        previous_chunks=None if pieces is None else tuple(pieces),
    )
    return da.from_array(array, chunks, name=False, fancy=False, meta=np.empty(0, native_dtype))


class ByPlanes:
    """An array whose leading axes pick a plane. ``read(index, window)`` returns slices of the remaining axes."""

    def __init__(
        self, read: Callable[[tuple[int, ...], tuple[slice, ...]], Any], shape: Sequence[int], leading: int
    ) -> None:
        self._read = read
        self._shape = shape
        self._leading = leading

    def __getitem__(self, key: tuple[Any, ...]) -> np.ndarray:
        key = (*key, *[slice(None)] * (len(self._shape) - len(key)))
        slices = [part if isinstance(part, slice) else slice(part, part + 1 or None) for part in key]
        ranges = [range(size)[part] for size, part in zip(self._shape, slices, strict=True)]
        window = tuple(slices[self._leading :])
        planes = [self._read(index, window) for index in itertools.product(*ranges[: self._leading])]
        block = np.reshape(planes, [len(indices) for indices in ranges])
        return block[tuple(slice(None) if isinstance(part, slice) else 0 for part in key)]


def lazy_planes(path: Path, read: Callable[..., Any], shape: Sequence[int], dtype: Any, leading: int) -> Any:
    """Return a Dask array over `ByPlanes`."""
    pieces = [1 if axis < leading else min(size, _LONGEST_PIECE) for axis, size in enumerate(shape)]
    return lazily(path, functools.partial(ByPlanes, read, tuple(shape), leading), shape, dtype, pieces)
