"""FreeSurfer's MGH and MGZ."""

from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from ...core.image import Image
from ..limits import check_claim
from ..scans import native, scan_image
from ..units import seconds


def read(path: Path, _series: int | None) -> Image:
    scan: Any = nibabel.load(path)
    check_claim(path, 1, scan.shape, scan.get_data_dtype().itemsize)
    data = native(np.asarray(scan.dataobj)).T
    return scan_image(data, "TZYX"[-data.ndim :], scan.affine, seconds(scan.header["tr"], "ms"))
