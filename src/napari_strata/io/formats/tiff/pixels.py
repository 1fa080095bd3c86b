"""The stored values of one series of a TIFF file, read lazily."""

import functools
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ...errors import truncated
from ...lazy import lazily
from .complaints import collected_complaints
from .sets import open_tiff

_LONGEST_PIECE = 2048  # pixels along an axis, where the file has no pieces of its own


def _open(path: Path, number: int, level: int) -> Any:
    with collected_complaints(), open_tiff(path) as file:
        series = file.series[number].levels[level]
        if series.dataoffset is not None:  # one strip can be the whole image, and this reads parts of it
            dtype = series.dtype.newbyteorder(file.byteorder)
            return np.memmap(
                series.keyframe.parent.filehandle.path, dtype, mode="r", offset=series.dataoffset, shape=series.shape
            )
        return zarr.open_array(file.series[number].aszarr(level=level), mode="r")


def _end_of_pixels(file: Any, series: Any) -> int:
    """Return the least size of a whole file. Only the first and last pages are looked at, to stay quick."""
    if series.dataoffset is not None and series.keyframe.parent is file:
        return int(series.dataoffset + series.nbytes)
    end = 0
    for page in (series[0], series[-1]):
        if page is None or page.parent is not file:
            continue
        for offset, count in zip(page.dataoffsets, page.databytecounts, strict=False):
            end = max(end, offset + count)
    return end


def stored_values(path: Path, file: Any, number: int, level: int) -> Any:
    """Return a Dask array over one level of the pyramid of a series."""
    series = file.series[number].levels[level]
    end = _end_of_pixels(file, series)
    if end > file.filehandle.size:
        raise truncated(path, f"it has {file.filehandle.size} bytes of at least {end}")

    opener = functools.partial(_open, path, number, level)
    part_of_a_plane = []
    for letter, size in zip(series.axes, series.shape, strict=True):
        part_of_a_plane.append(min(size, _LONGEST_PIECE) if letter in "YXS" else 1)
    pieces = getattr(opener(), "chunks", part_of_a_plane)
    return lazily(path, opener, series.shape, series.dtype, pieces)
