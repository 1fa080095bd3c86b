"""The stored values of one series of a TIFF file, read lazily."""

import functools
import math
import operator
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ...errors import truncated
from ...lazy import lazily
from ...limits import check_claim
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


def _ends_of_pixels(file: Any, series: Any) -> dict[str, int]:
    """Return the least size of each file. Of a single one only the first and last pages are read, to stay quick."""
    if series.dataoffset is not None and series.keyframe.parent is file:
        return {file.filehandle.path: int(series.dataoffset + series.nbytes)}
    ends: dict[str, int] = {}
    for page in series.pages if series.is_multifile else (series[0], series[-1]):
        if page is not None:
            holder = page.parent.filehandle.path
            ends[holder] = max(ends.get(holder, 0), *map(operator.add, page.dataoffsets, page.databytecounts))
    return ends


def stored_values(path: Path, file: Any, number: int, level: int) -> Any:
    """Return a Dask array over one level of the pyramid of a series."""
    series = file.series[number].levels[level]
    present, needed = len(series.keyframe.dataoffsets), math.prod(series.keyframe.chunked)
    if present < needed and not series.keyframe.is_contiguous:
        raise truncated(path, f"a plane has {present} of its {needed} strips or tiles")
    ends = _ends_of_pixels(file, series)
    for holder, end in ends.items():
        if end > (size := Path(holder).stat().st_size):
            raise truncated(Path(holder), f"it has {size} bytes of at least {end}")
    check_claim(Path(file.filehandle.path), 1, series.shape, series.dtype.itemsize, files=max(len(ends), 1))

    opener = functools.partial(_open, path, number, level)
    part_of_a_plane = []
    for letter, size in zip(series.axes, series.shape, strict=True):
        part_of_a_plane.append(min(size, _LONGEST_PIECE) if letter in "YXS" else 1)
    pieces = getattr(opener(), "chunks", part_of_a_plane)
    return lazily(path, opener, series.shape, series.dtype, pieces)
