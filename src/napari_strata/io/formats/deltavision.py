"""DeltaVision. Its lengths are in µm."""

import functools
import re
from pathlib import Path
from typing import Any

import mrc
import numpy as np

from ...core.image import Image
from ..axis_letters import without_single_axes
from ..lazy import lazily
from ..optics import optics_of
from ..units import Step, in_one_unit

_APERTURE_IN_A_NAME = re.compile(r"[xX]\s*/?\s*(\d\.\d+)")


def _values(path: Path) -> np.ndarray:
    with mrc.DVFile(path) as file:
        data = file.data
        return np.memmap(path, data.dtype, "r", data.offset, tuple(file.sizes.values()))


def _time_step(file: Any) -> float | None:
    sizes = file.sizes
    if sizes["T"] < 2 or file.ext_hdr is None:
        return None
    later = np.ravel_multi_index([int(letter == "T") for letter in sizes][:3], list(sizes.values())[:3])
    return float(file.ext_hdr.frame(later).timeStampSeconds - file.ext_hdr.frame(0).timeStampSeconds) or None


def read(path: Path, _series: int | None) -> Image:
    with mrc.DVFile(path) as file:
        sizes, steps, time_step = file.sizes, file.voxel_size, _time_step(file)
        waves = [getattr(file.hdr, f"wave{number + 1}", 0) for number in range(sizes["C"])]
        lens = str(file.lens or "")
    values = _values(path)
    voxel_size = in_one_unit({letter: Step(getattr(steps, letter.lower()), "um") for letter in "XYZ"})
    aperture = _APERTURE_IN_A_NAME.search(lens)
    image = Image(
        data=lazily(path, functools.partial(_values, path), values.shape, values.dtype, (1, 1, 1, *values.shape[-2:])),
        axes="".join(sizes),
        spacing=voxel_size.spacing,
        unit=voxel_size.unit,
        time_step=time_step,
        channel_names=tuple(f"{wave} nm" if wave else "" for wave in waves),
        optics=optics_of(aperture=aperture and aperture[1], immersion=lens, microscope="widefield", wavelengths=waves),
    )
    return without_single_axes(image)
