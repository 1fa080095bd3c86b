"""An `Image` from a scan's values and its affine."""

from typing import Any

import numpy as np

from ..core.image import Image
from .axis_letters import without_single_axes

#: DICOM counts to the left and the back, and NIfTI to the right and the front.
LPS_TO_RAS = np.diag([-1.0, -1, 1, 1])

_FLOAT32_DIGITS = 7


def scan_image(data: Any, axes: str, affine: np.ndarray, time_step: float | None = None) -> Image:
    """`affine` maps the indices (X, Y, Z, 1) to RAS coordinates in mm."""
    lengths = np.linalg.norm(affine[:3, :3], axis=0)
    spacing = {letter: float(f"{length:.{_FLOAT32_DIGITS}g}") for letter, length in zip("XYZ", lengths, strict=True)}
    is_film = "T" in axes and data.shape[axes.index("T")] > 1
    affine = np.array(affine, float)
    image = Image(
        data=data, axes=axes, spacing=spacing, unit="mm", affine=affine, time_step=time_step if is_film else None
    )
    return without_single_axes(image, kept="ZYX")


def native(values: np.ndarray) -> np.ndarray:
    return values.astype(values.dtype.newbyteorder("="), copy=False)
