"""Arrays that compute only the pixels asked for."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike

Region = tuple[Any, ...]

_CHANGING_METHODS = ("fill", "sort", "put", "resize", "partition", "setfield", "setflags")


class LazyArray(NDArrayOperatorsMixin):
    """A read-only array whose values come from ``compute(key)``, with one int or slice per axis.

    Operators, NumPy's functions and the methods of an ndarray compute all of it, and return an ndarray.
    """

    __hash__ = object.__hash__

    def __init__(self, shape: tuple[int, ...], dtype: DTypeLike, compute: Callable[[Region], np.ndarray]) -> None:
        self.shape = shape
        self.dtype = np.dtype(dtype)
        self._function = compute

    def _compute(self, key: Region) -> np.ndarray:
        return self._function(key)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def itemsize(self) -> int:
        return self.dtype.itemsize

    @property
    def nbytes(self) -> int:
        return self.size * self.itemsize

    @property
    def T(self) -> np.ndarray:
        return self[...].T

    def __getattr__(self, name: str) -> Any:
        """Methods only: napari asks whether there is an attribute without wanting the values."""
        if name.startswith("_") or name in _CHANGING_METHODS or not callable(getattr(np.ndarray, name, None)):
            raise AttributeError(f"This array is computed on demand, and has no {name!r}: take its copy() first.")
        return lambda *arguments, **options: getattr(self[...], name)(*arguments, **options)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(target, LazyArray) for target in options.get("out", ())):
            self.__setitem__(..., None)
        arrays = [one[...] if isinstance(one, LazyArray) else one for one in inputs]
        return getattr(ufunc, method)(*arrays, **options)

    def __setitem__(self, _key: Any, _values: Any) -> None:
        raise ValueError("This array is computed on demand, and cannot be changed: take its copy() first.")

    def __reduce__(self) -> tuple[Any, ...]:
        return np.asarray, (self[...],)

    def __deepcopy__(self, _memo: Any) -> "LazyArray":
        """napari duplicates a layer so, and the values may not fit in memory."""
        return self

    def __repr__(self) -> str:
        return f"<array of shape {self.shape} and type {self.dtype}, computed on demand>"

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self[...], dtype, copy=copy or None)

    def __getitem__(self, key: Any) -> np.ndarray:
        parts = key if isinstance(key, tuple) else (key,)
        if not all(part is Ellipsis or isinstance(part, int | np.integer | slice) for part in parts):
            return self[...][key]
        if Ellipsis not in parts:
            parts = (*parts, Ellipsis)
        if len(parts) > self.ndim + 1:
            raise IndexError(f"too many indices for an array with {self.ndim} axes")
        gap = parts.index(Ellipsis)
        whole_axes = [slice(None)] * (self.ndim + 1 - len(parts))
        parts = (*parts[:gap], *whole_axes, *parts[gap + 1 :])
        # Indexing a range checks the bounds, and counts a negative index from the end.
        region = tuple(
            part if isinstance(part, slice) else range(size)[part] for part, size in zip(parts, self.shape, strict=True)
        )
        return np.asarray(self._compute(region), self.dtype)


class _Indexable:
    """Hides all else of an array: Dask calls `copy` on whatever has one."""

    def __init__(self, array: LazyArray) -> None:
        self._array = array
        self.shape, self.dtype, self.ndim = array.shape, array.dtype, array.ndim

    def __getitem__(self, key: Any) -> np.ndarray:
        return self._array[key]


def as_dask(array: Any, chunks: Any = "auto", *, fancy: bool = True) -> Any:
    """Return a Dask array over it, and read no value."""
    import dask.array as da

    if isinstance(array, da.Array):
        return array
    source = _Indexable(array) if isinstance(array, LazyArray) else array
    return da.from_array(source, chunks, name=False, fancy=fancy, meta=np.empty(0, array.dtype))


class Remembering:
    """Calls a function of a region, and keeps its last few answers."""

    def __init__(self, function: Callable[[Region], Any], count: int) -> None:
        self._function = function
        self._answers: deque[tuple[Region, Any]] = deque(maxlen=count)

    def __call__(self, region: Region) -> Any:
        found = next((answer for asked, answer in list(self._answers) if asked == region), None)
        if found is None:
            found = self._function(region)
            self._answers.append((region, found))
        return found

    def forget(self) -> None:
        self._answers.clear()


def at_level(stack: Any, level: int) -> LazyArray:
    return LazyArray(stack.shape[1:], stack.dtype, lambda region: np.asarray(stack[(level, *region)]))


def padded(stack: Any, count: int) -> LazyArray:
    """Put so many axes of length 1 after the first."""

    def compute(region: Region) -> np.ndarray:
        values = np.asarray(stack[(region[0], *region[1 + count :])])
        kept = [part for part in region[1 : 1 + count] if isinstance(part, slice)]
        first = [slice(None)] * isinstance(region[0], slice)
        return values[(*first, *[None] * len(kept))][(*first, *kept)]

    return LazyArray((stack.shape[0], *[1] * count, *stack.shape[1:]), stack.dtype, compute)
