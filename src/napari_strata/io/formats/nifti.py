"""NIfTI 1 and 2, and Analyze. The axes come in the reverse of the file's order, as its bytes lie."""

import functools
import math
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from ...core.image import Image, Origin
from ..axis_letters import without_single_axes
from ..detecting import partner_of
from ..errors import truncated, unknown_orientation
from ..lazy import lazily
from ..limits import check_claim
from ..metadata.nifti_extras import extras_of, own_fields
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
    check_claim(Path(proxy.file_like), 1, scan.shape, stored.itemsize)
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


def _plain_header(scan: Any) -> dict[str, Any]:
    header = scan.header
    return {
        "qform": header.get_qform().tolist() if header["qform_code"] else None,
        "sform": header.get_sform().tolist() if header["sform_code"] else None,
        **{name: header[name].tolist() for name in ("qform_code", "sform_code", "pixdim", "xyzt_units", "toffset")},
        "ndim": scan.ndim,
    }


def origin_of(path: Path, scan: Any) -> Origin:
    """Describe a scan without reading its values. All axes of the file are there, in reverse."""
    header = scan.header
    is_nifti = isinstance(header, nibabel.Nifti1Header)
    if is_nifti:
        length_unit, time_unit = header.get_xyzt_units()
        is_placed = header["qform_code"] or header["sform_code"]
    else:  # Analyze says where it lies only in a file that SPM puts beside it
        length_unit, time_unit = "mm", "unknown"
        is_placed = partner_of(path, ".mat") is not None
    voxel_size = _voxel_size(scan, length_unit)
    zooms = dict(zip(_FILE_LETTERS, header.get_zooms(), strict=False))
    is_film = scan.shape[3:4] > (1,)
    return Origin(
        axes=_FILE_LETTERS[: scan.ndim][::-1],
        spacing=voxel_size.spacing,
        unit=voxel_size.unit,
        time_step=seconds(zooms["T"], time_unit) if is_film else None,
        affine=_affine_in_mm(scan, length_unit) if is_placed else None,
        nifti=_plain_header(scan) | extras_of(path, scan) if is_nifti else None,
        **(own_fields(header) if is_nifti else {}),
    )


def files_of(path: Path) -> list[Path]:
    if path.name.lower().endswith((".nii", ".nii.gz")):
        return [path]
    parts = partner_of(path, ".hdr", ".hdr.gz"), partner_of(path, ".img", ".img.gz"), partner_of(path, ".mat")
    return [part for part in parts if part is not None]


def read(path: Path, _series: int | None) -> Image:
    scan: Any = nibabel.load(path, mmap=False)
    data, origin = _values(path, scan), origin_of(path, scan)
    notes = (unknown_orientation(path),) if origin.affine is None else ()
    axes = origin.axes + "S" * (data.ndim > scan.ndim)
    return without_single_axes(Image(**vars(origin) | {"axes": axes}, data=data, notes=notes), kept="ZYXS")
