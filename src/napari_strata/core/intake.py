"""Taking in an image as it comes: any real dtype, in memory or lazy, with or without holes."""

import math
from typing import Any

import numpy as np

from .lazy_array import as_dask

# Sums of squares must not overflow, nor may layers, which can exceed the image.
_LARGEST = {np.dtype(np.float32): 1e36, np.dtype(np.float64): 1e140}
_LARGEST_EXACT_INTEGER = 2**24  # in float32
_NOTICEABLE = 1e-4  # of the range


def _slices_like_an_array(image: Any) -> bool:
    has_dtype = isinstance(getattr(image, "dtype", None), np.dtype)
    return has_dtype and hasattr(image, "shape") and hasattr(image, "__getitem__") and not isinstance(image, np.matrix)


def as_array(image: Any) -> Any:
    """Return something with a NumPy dtype, a shape and slicing, without reading its pixels."""
    if hasattr(image, "dims") and hasattr(image, "data"):  # xarray
        image = image.data
    if not _slices_like_an_array(image):
        image = np.asarray(image)
    if image.dtype.kind == "c":
        raise TypeError("The image is complex: pass its magnitude, or its two parts as channels.")
    if image.dtype.kind not in "biuf":
        raise TypeError(f"The image must be an array of real numbers, not of dtype {image.dtype}.")
    if not image.shape:
        raise ValueError("The image is a single number: pass an array with at least one axis.")
    if any(math.isnan(size) for size in image.shape):
        raise ValueError("The image's shape is unknown: call its compute_chunk_sizes() first.")
    if 0 in image.shape:
        raise ValueError(f"The image is empty: its shape is {tuple(image.shape)}.")
    return image


def result_dtype(image: Any) -> np.dtype:
    return np.dtype(np.float64 if image.dtype.kind == "f" and image.dtype.itemsize >= 8 else np.float32)


def _converted(block: Any, dtype: np.dtype) -> np.ndarray:
    values = np.array(np.ma.getdata(block), dtype, order="C")
    if np.ma.is_masked(block):
        values[np.ma.getmaskarray(block)] = np.nan
    return values


def read_floats(image: Any) -> np.ndarray:
    """Copy the image into a new float array, in which masked pixels are NaN."""
    dtype = result_dtype(image)
    if isinstance(image, np.ndarray):
        return _converted(image, dtype)
    lazy = as_dask(image)
    values = np.empty(image.shape, dtype)
    # Only threads write into this process's array, whatever scheduler is the default.
    lazy.map_blocks(_converted, dtype, meta=np.empty(0, dtype)).store(values, lock=False, scheduler="threads")
    return values


def find_holes(values: np.ndarray) -> np.ndarray | None:
    """Return the mask of non-finite pixels, or None if there are none."""
    holes = None
    low, high = values.min(), values.max()
    if not (np.isfinite(low) and np.isfinite(high)):
        finite = np.isfinite(values)
        low, high = values.min(where=finite, initial=0), values.max(where=finite, initial=0)
        holes = np.logical_not(finite, out=finite)
    largest = max(-float(low), float(high))
    if largest > _LARGEST[values.dtype]:
        raise ValueError(
            f"The image holds values up to {largest:.3g}, too near the end of {values.dtype}: "
            "scale it down, or set no-data values to NaN."
        )
    return holes


def loses_precision(image: Any, values: np.ndarray) -> bool:
    """Tell whether float32 rounds these integers by an amount that matters beside their range."""
    if image.dtype.kind not in "iu" or image.dtype.itemsize < 4:
        return False
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    largest = max(-low, high)
    rounding = largest / _LARGEST_EXACT_INTEGER
    return rounding > 1 and rounding > _NOTICEABLE * (high - low)
