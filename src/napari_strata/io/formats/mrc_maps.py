"""MRC and CCP4, of electron microscopes. Their lengths are in ångström."""

import functools
from pathlib import Path
from typing import Any

import mrcfile
import numpy as np

from ...core.image import Image
from ..axis_letters import UNKNOWN
from ..errors import truncated
from ..lazy import lazily
from ..units import Step, in_one_unit, translation_in

#: Where IMOD puts its stamp and its flags, of which the first says that bytes are signed.
_IMOD_FIELDS, _IMOD_STAMP = slice(152, 160), 1146047817


def _opened(path: Path) -> Any:
    is_packed = path.suffix.lower() == ".gz"
    return (mrcfile.open if is_packed else mrcfile.mmap)(path, permissive=True)


def _values(path: Path) -> np.ndarray:
    with _opened(path) as file:
        if file.data is None:
            raise truncated(path, "its header does not fit its pixels")
        data: np.ndarray = file.data
        if isinstance(data, np.memmap):  # the library closes its own map
            data = np.memmap(path, data.dtype, "r", data.offset, data.shape)
        stamp, flags = np.frombuffer(file.header.tobytes()[_IMOD_FIELDS], file.header.nx.dtype)
    is_unsigned = data.dtype == np.int8 and stamp == _IMOD_STAMP and not flags & 1
    return data.view(np.uint8) if is_unsigned else data


def read(path: Path, _series: int | None) -> Image:
    values = _values(path)
    with _opened(path) as file:
        header, sizes, is_stack = file.header, file.voxel_size, file.is_image_stack()
    order = [int(header[name]) for name in ("maps", "mapr", "mapc")]
    letters = "".join("XYZ"[number - 1] for number in order) if sorted(order) == [1, 2, 3] else "ZYX"
    if is_stack:  # a tilt series, a film, or a volume that does not say so
        letters = UNKNOWN + letters[1:]
    voxel_size = in_one_unit({letter: Step(float(sizes[letter.lower()]), "angstrom") for letter in "XYZ"})
    places = {letter: Step(float(header.origin[letter.lower()]), "angstrom") for letter in "XYZ"}
    plane = [1] * (values.ndim - 2) + list(values.shape[-2:])
    return Image(
        data=lazily(path, functools.partial(_values, path), values.shape, values.dtype, plane),
        axes=f"R{letters}"[-values.ndim :],
        spacing=voxel_size.spacing,
        unit=voxel_size.unit,
        translation=translation_in(voxel_size.unit, places),
    )
