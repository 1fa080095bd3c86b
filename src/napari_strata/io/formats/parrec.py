"""Philips PAR/REC, with the values that the scanner's console shows."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from nibabel import parrec

from ...core.image import Image
from ..detecting import partner_of
from ..scans import scan_image
from ..series import Series, chosen, note_on_the_others

_TYPES = {0: "magnitude", 1: "real", 2: "imaginary", 3: "phase"}


def files_of(path: Path) -> list[Path]:
    return [part for part in (partner_of(path, ".par"), partner_of(path, ".rec")) if part is not None]


def _opened(path: Path) -> Any:
    # Without a strict sort, the order of the volumes is that of the file, which differs between protocols.
    return parrec.load(files_of(path)[0], mmap=False, strict_sort=True)


def _types_of_volumes(scan: Any) -> np.ndarray:
    count = scan.shape[3] if scan.ndim > 3 else 1
    return np.array(scan.header.get_volume_labels().get("image_type_mr", [0] * count))


def series_in(path: Path) -> list[Series]:
    types = np.unique(_types_of_volumes(_opened(path)))
    return [Series(number, _TYPES.get(kind, f"type {kind}")) for number, kind in enumerate(types)]


def read(path: Path, series: int | None) -> Image:
    scan, found = _opened(path), series_in(path)
    types = _types_of_volumes(scan)
    volumes = np.asarray(scan.dataobj, np.float32).reshape(*scan.shape[:3], -1).T
    data = volumes[types == np.unique(types)[chosen(path, series, found)]]
    is_film = "dynamic scan number" in scan.header.get_volume_labels()
    time_step = float(scan.header.get_zooms()[3]) if is_film else None
    return replace(scan_image(data, "TZYX", scan.affine, time_step), notes=note_on_the_others(path, series, found))
