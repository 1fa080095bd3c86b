"""Putting the pixels of a DICOM series together as one array."""

import functools
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np

from ...lazy import lazily
from .grouping import Places
from .headers import frame_count
from .pixels import NO_RESCALING, read_frames, rescaling
from .slices import Slice


class _Decoded:
    """Decodes on each access, so that a series is never held whole."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def __getitem__(self, key: Any) -> np.ndarray:
        return read_frames(self.path)[key]


def _lazy_stack(slices: list[Slice], frame_shape: tuple[int, ...], dtype: np.dtype) -> Any:
    if any(rescaling(found.header, found.frame) != NO_RESCALING for found in slices):
        dtype = np.promote_types(dtype, np.float32)
    headers = {found.path: found.header for found in slices}
    arrays = {}
    for file, header in headers.items():
        shape = (frame_count(header), *frame_shape)
        arrays[file] = lazily(file, functools.partial(_Decoded, file), shape, dtype, pieces=shape)
    return da.stack([arrays[found.path][found.frame] for found in slices])


def stacked(places: Places) -> Any:
    """Return ``(times, places, rows, columns)``, and a last axis for colour."""
    volumes = zip(*places.slices, strict=True)
    slices = [found for volume in volumes for found in volume]
    first_file = read_frames(slices[0].path)
    frame_shape = first_file.shape[1:]
    if len({found.path for found in slices}) == 1:
        data = first_file[[found.frame for found in slices]]
    else:
        data = _lazy_stack(slices, frame_shape, first_file.dtype)
    return data.reshape(-1, len(places.slices), *frame_shape)
