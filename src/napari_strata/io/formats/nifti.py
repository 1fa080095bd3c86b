"""NIfTI 1 and 2. The axes come in the reverse of the file's order, which is how its bytes lie."""

import functools
import math
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from ...core.image import SPATIAL_LETTERS, Image
from ..errors import truncated
from ..lazy import lazily
from ..units import MICRONS_PER_MM, Step, VoxelSize, in_one_unit, microns, seconds

_FILE_LETTERS = "XYZTCRQ"
_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".zst")
_LARGEST_UNPACKED = 2**30  # gzip cannot seek, so a smaller file is read at once
_SAME_STEP = 1e-4  # relative
_FLOAT32_DIGITS = 7


def _proxy(path: Path) -> Any:
    return nibabel.load(path, mmap=False).dataobj  # type: ignore[attr-defined]


def _values(path: Path, scan: Any) -> Any:
    """Return the physical values, with a last axis for colour if the file has that."""
    proxy = scan.dataobj
    stored = scan.get_data_dtype()
    if stored.names:
        colours = np.asarray(proxy).T
        return np.stack([colours[name] for name in stored.names], axis=-1)

    is_scaled = (proxy.slope, proxy.inter) != (1, 0) and stored.kind != "c"
    dtype = np.promote_types(stored, np.float32) if is_scaled else stored.newbyteorder("=")
    pixel_bytes = math.prod(scan.shape) * stored.itemsize
    pixel_file = Path(proxy.file_like)
    if pixel_file.suffix.lower() in _COMPRESSED_SUFFIXES:
        if pixel_bytes <= _LARGEST_UNPACKED:
            return np.asarray(proxy).astype(dtype, copy=False).T
    else:
        present = pixel_file.stat().st_size
        needed = proxy.offset + pixel_bytes
        if present < needed:
            raise truncated(path, f"it has {present} bytes of {needed}")

    one_plane = [size if axis < 2 else 1 for axis, size in enumerate(scan.shape)]
    return lazily(path, functools.partial(_proxy, path), scan.shape, dtype, one_plane).T


def _voxel_size(scan: Any, unit: str) -> VoxelSize:
    pixdim_steps = scan.header.get_zooms()
    affine_steps = np.linalg.norm(scan.affine[:3, :3], axis=0)
    steps = {}
    for letter, from_pixdim, from_affine in zip("XYZ", pixdim_steps, affine_steps, strict=False):
        # The affine places the voxels, and wins where the two differ; pixdim has fewer rounding errors.
        agree = np.isclose(from_pixdim, from_affine, rtol=_SAME_STEP)
        size = from_pixdim if agree else from_affine
        steps[letter] = Step(float(f"{size:.{_FLOAT32_DIGITS}g}"), unit)
    return in_one_unit(steps)


def _affine_in_mm(scan: Any, unit: str) -> np.ndarray:
    mm_per_unit = (microns(unit) or MICRONS_PER_MM) / MICRONS_PER_MM
    return np.diag([mm_per_unit, mm_per_unit, mm_per_unit, 1]) @ scan.affine


def read_nifti(path: Path, _series: int | None) -> Image:
    scan: Any = nibabel.load(path, mmap=False)
    data = _values(path, scan)
    letters = _FILE_LETTERS[: len(scan.shape)][::-1]
    if data.ndim > len(scan.shape):
        letters += "S"

    axes = ""
    selection: list[int | slice] = []
    for letter, size in zip(letters, data.shape, strict=True):
        selection.append(0 if size == 1 and letter not in SPATIAL_LETTERS else slice(None))
        if size > 1 or letter in "ZYXS":
            axes += letter

    if hasattr(scan.header, "get_xyzt_units"):
        length_unit, time_unit = scan.header.get_xyzt_units()
    else:  # Analyze, the format before NIfTI
        length_unit = "mm"
        time_unit = "unknown"
    voxel_size = _voxel_size(scan, length_unit)
    time_step = None
    if "T" in axes:
        interval = scan.header.get_zooms()[_FILE_LETTERS.index("T")]
        time_step = seconds(interval, time_unit)

    return Image(
        data=data[tuple(selection)],
        axes=axes,
        spacing=voxel_size.spacing,
        unit=voxel_size.unit,
        time_step=time_step,
        affine=_affine_in_mm(scan, length_unit),
    )
