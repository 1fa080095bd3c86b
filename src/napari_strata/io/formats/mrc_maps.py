"""MRC and CCP4, of electron microscopes. Their lengths are in ångström."""

import functools
import gzip
import math
from pathlib import Path
from typing import Any

import dask.array as da
import mrcfile.dtypes
import mrcfile.utils
import numpy as np

from ...core.image import Image
from ..axis_letters import UNKNOWN
from ..errors import truncated
from ..lazy import lazily
from ..limits import check_claim
from ..units import Step, in_one_unit, translation_in

#: Where IMOD puts its stamp and its flags, of which the first says that bytes are signed.
_IMOD_FIELDS, _IMOD_STAMP = slice(152, 160), 1146047817
_HEADER_BYTES, _MACHINE_STAMP_AT, _BIG_ENDIAN = 1024, 212, 0x11
#: IMOD's modes, which the library does not read.
_COLOUR, _FOUR_BITS = 16, 101


def _is_packed(path: Path) -> bool:
    return path.suffix.lower() == ".gz"


def _header(path: Path) -> Any:
    with (gzip.open if _is_packed(path) else open)(path, "rb") as stream:
        content = stream.read(_HEADER_BYTES)
    if len(content) < _HEADER_BYTES:
        raise truncated(path, "it has no whole header")
    either = [np.frombuffer(content, mrcfile.dtypes.HEADER_DTYPE.newbyteorder(order))[0] for order in "<>"]
    if content[_MACHINE_STAMP_AT] == _BIG_ENDIAN:
        either.reverse()
    # Some writers leave the stamp empty or wrong.
    return next((header for header in either if 0 <= header["mode"] <= _FOUR_BITS), either[0])


def _stored_values(path: Path, header: Any) -> np.ndarray:
    """Return the sections. Rows of four bits are still packed."""
    mode, (sections, rows, columns) = int(header["mode"]), (int(header[name]) for name in ("nz", "ny", "nx"))
    dtype, shape = np.dtype(np.uint8), (sections, rows, columns, 3)[: 3 + (mode == _COLOUR)]
    if mode == _FOUR_BITS:
        shape = sections, rows, (columns + 1) // 2
    elif mode != _COLOUR:
        dtype = mrcfile.utils.dtype_from_mode(mode).newbyteorder(header.dtype["mode"].byteorder)
    stamp, flags = np.frombuffer(header.tobytes()[_IMOD_FIELDS], header.dtype["mode"])
    if dtype == np.int8 and stamp == _IMOD_STAMP and not flags & 1:
        dtype = np.dtype(np.uint8)
    check_claim(path, sections, shape[1:], dtype.itemsize)
    start = _HEADER_BYTES + int(header["nsymbt"])
    end = start + math.prod(shape) * dtype.itemsize
    content = gzip.decompress(path.read_bytes()) if _is_packed(path) else np.memmap(path, np.uint8, "r")
    if not _HEADER_BYTES <= start <= end <= len(content):
        raise truncated(path, f"it has {len(content):,} bytes, and its header needs {end:,}")
    return np.frombuffer(content, dtype, math.prod(shape), start).reshape(shape)


def _sections(path: Path) -> np.ndarray:
    return _stored_values(path, _header(path))


def _pixels(path: Path, header: Any) -> Any:
    stored = _stored_values(path, header)
    data = lazily(path, functools.partial(_sections, path), stored.shape, stored.dtype, (1, *stored.shape[1:]))
    if header["mode"] == _FOUR_BITS:
        low_and_high = da.stack([data & 15, data >> 4], axis=-1)
        data = low_and_high.reshape(*stored.shape[:2], -1)[..., : header["nx"]]
    depth = int(header["mz"])
    if mrcfile.utils.spacegroup_is_volume_stack(header["ispg"]) and depth > 0 and not len(stored) % depth:
        return data.reshape(-1, depth, *data.shape[1:])
    return data[0] if header["ispg"] == 0 and len(stored) == 1 else data


def _step(header: Any, letter: str) -> float:
    """A cell that is negative, or has no samples, is no calibration."""
    length, samples = float(header["cella"][letter]), int(header[f"m{letter}"])
    return float(np.float32(length / samples)) if length > 0 and samples > 0 else 0.0


def read(path: Path, _series: int | None) -> Image:
    header = _header(path)
    data, colour = _pixels(path, header), "S" * (int(header["mode"]) == _COLOUR)
    order = [int(header[name]) for name in ("maps", "mapr", "mapc")]
    letters = "".join("XYZ"[number - 1] for number in order) if sorted(order) == [1, 2, 3] else "ZYX"
    if header["ispg"] == 0:  # a tilt series, a film, or a volume that does not say so
        letters = UNKNOWN + letters[1:]
    voxel_size = in_one_unit({letter: Step(_step(header, letter.lower()), "angstrom") for letter in "XYZ"})
    places = {letter: Step(float(header["origin"][letter.lower()]), "angstrom") for letter in voxel_size.spacing}
    return Image(
        data=data,
        axes=f"R{letters}{colour}"[-data.ndim :],
        spacing=voxel_size.spacing,
        unit=voxel_size.unit,
        translation=translation_in(voxel_size.unit, places),
    )
