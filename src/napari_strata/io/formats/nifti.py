"""NIfTI 1 and 2. The axes come in the reverse of the file's order, which is how its bytes lie."""

import functools
import math
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from ...core.image import Image
from ..common import SECONDS, in_one_unit, lazily, microns, truncated

_LARGEST_UNPACKED = 2**30  # gzip cannot seek, so a smaller file is read at once


def _proxy(path: Path) -> Any:
    return nibabel.load(path, mmap=False).dataobj  # type: ignore[attr-defined]


def _values(path: Path, scan: Any) -> Any:
    proxy, stored = scan.dataobj, scan.get_data_dtype()
    if stored.names:
        colours = np.asarray(proxy).T
        return np.stack([colours[name] for name in stored.names], axis=-1)
    scaled = (proxy.slope, proxy.inter) != (1, 0) and stored.kind != "c"
    dtype = np.promote_types(stored, np.float32) if scaled else stored.newbyteorder("=")
    size, file = math.prod(scan.shape) * stored.itemsize, Path(proxy.file_like)
    if file.suffix.lower() in (".gz", ".bz2", ".zst"):
        if size <= _LARGEST_UNPACKED:
            return np.asarray(proxy).astype(dtype, copy=False).T
    elif file.stat().st_size < proxy.offset + size:
        raise truncated(path, f"it has {file.stat().st_size} bytes of {proxy.offset + size}")
    planes = (*scan.shape[:2], *[1] * (len(scan.shape) - 2))
    return lazily(path, functools.partial(_proxy, path), scan.shape, dtype, planes).T


def read_nifti(path: Path, _series: int | None) -> Image:
    scan: Any = nibabel.load(path, mmap=False)
    data, header = _values(path, scan), scan.header
    axes = "XYZTCRQ"[: len(scan.shape)][::-1] + "S" * (data.ndim - len(scan.shape))
    data = data[
        tuple(
            0 if size == 1 and letter not in "ZYX" else slice(None)
            for letter, size in zip(axes, data.shape, strict=True)
        )
    ]
    axes = "".join(x for x in axes if x in "ZYXS" or scan.shape["XYZTCRQ".index(x)] > 1)
    length, time = header.get_xyzt_units() if hasattr(header, "get_xyzt_units") else ("mm", "unknown")
    zooms, columns = header.get_zooms(), np.linalg.norm(scan.affine[:3, :3], axis=0)
    # The affine places the voxels, and wins where the two differ; pixdim has fewer rounding errors.
    steps = [
        zoom if np.isclose(zoom, column, rtol=1e-4) else column for zoom, column in zip(zooms, columns, strict=False)
    ]
    spacing, unit = in_one_unit(
        {letter: (float(f"{step:.7g}"), length) for letter, step in zip("XYZ", steps, strict=False)}
    )
    time_step = float(zooms[3]) * SECONDS.get(time, 0) if "T" in axes else None
    affine = np.diag([*[(microns(length) or 1e3) / 1e3] * 3, 1]) @ scan.affine
    return Image(data=data, axes=axes, spacing=spacing, unit=unit, time_step=time_step or None, affine=affine)
