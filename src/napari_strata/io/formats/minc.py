"""MINC 1 and 2. Time comes first, and the affine counts the axes of space in the order in which they are stored."""

from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from ...core.image import Image
from ..scans import scan_image


def read(path: Path, _series: int | None) -> Image:
    scan: Any = nibabel.load(path)
    data = np.asarray(scan.dataobj, np.float32)
    time_step = float(scan.header.get_zooms()[0]) if data.ndim > 3 else None
    return scan_image(data, "TZYX"[-data.ndim :], scan.affine[:, [2, 1, 0, 3]], time_step)
