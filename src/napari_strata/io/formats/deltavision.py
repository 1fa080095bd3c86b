"""DeltaVision. Its lengths are in µm."""

import functools
import math
import struct
from pathlib import Path
from typing import Any

import mrc
import mrc.lenses
import numpy as np

from ...core.image import Image
from ..axis_letters import without_single_axes
from ..errors import truncated
from ..lazy import lazily
from ..metadata.optics import ChannelOptics, optical_fields
from ..units import Step, in_one_unit

_HEADER_BYTES, _EXTENDED_BYTES_AT = 1024, 92
_BYTE_ORDERS = {b"\xa0\xc0": "<", b"\xc0\xa0": ">"}
_TIME_AMONG_THE_FLOATS = 1  # of each plane's entry in the extended header


def _values(path: Path) -> np.ndarray:
    with mrc.DVFile(path) as file:
        data = file.data
        return np.memmap(path, data.dtype, "r", data.offset, tuple(file.sizes.values()))


def _checked_byte_order(path: Path) -> str:
    """The library reads an extended header of whatever length is claimed."""
    with path.open("rb") as stream:
        stream.seek(_EXTENDED_BYTES_AT)
        length, mark = stream.read(4), stream.read(2)
    order = _BYTE_ORDERS.get(mark)
    if order and not 0 <= struct.unpack(order + "i", length)[0] < path.stat().st_size:
        raise truncated(path, "it ends within its extended header")
    return order or "<"


def _time_step(path: Path, file: Any, order: str) -> float | None:
    """The library takes every extended header for a little-endian one of the usual length."""
    header, sizes = file.hdr, file.sizes
    entry = header.n_ints + header.n_floats
    is_whole = header.ext_hdr_len >= 4 * entry * header.n_sections
    if sizes["T"] < 2 or header.n_floats <= _TIME_AMONG_THE_FLOATS or header.n_ints < 0 or not is_whole:
        return None
    entries = np.memmap(path, order + "f4", "r", _HEADER_BYTES, (header.n_sections, entry))
    times = entries[:, header.n_ints + _TIME_AMONG_THE_FLOATS]
    later = np.ravel_multi_index([int(letter == "T") for letter in sizes][:3], list(sizes.values())[:3])
    step = float(times[later] - times[0])
    return step if 0 < step < math.inf else None


def read(path: Path, _series: int | None) -> Image:
    order = _checked_byte_order(path)
    with mrc.DVFile(path) as file:
        sizes, steps, time_step = file.sizes, file.voxel_size, _time_step(path, file, order)
        waves = [getattr(file.hdr, f"wave{number + 1}", 0) for number in range(sizes["C"])]
        lens: Any = mrc.lenses.D.get(file.hdr.lens_num, {})
    values = _values(path)
    voxel_size = in_one_unit({letter: Step(max(getattr(steps, letter.lower()), 0), "um") for letter in "XYZ"})
    image = Image(
        data=lazily(path, functools.partial(_values, path), values.shape, values.dtype, (1, 1, 1, *values.shape[-2:])),
        axes="".join(sizes),
        spacing=voxel_size.spacing,
        unit=voxel_size.unit,
        time_step=time_step,
        channel_names=tuple(f"{wave} nm" if wave else "" for wave in waves),
        **optical_fields(
            aperture=lens.get("lensNA"),
            immersion=lens.get("immersion"),
            channels=[ChannelOptics(wave, "widefield") for wave in waves],
        ),
    )
    return without_single_axes(image)
