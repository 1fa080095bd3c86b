"""The voxel size of a DICOM series, and its place in the scanner. All lengths are in mm."""

from pathlib import Path

import numpy as np

from ...scans import LPS_TO_RAS
from .grouping import SAME_PLACE, Places
from .slices import NO_GROUP, Orientation, Slice

_MEASURES = "PixelMeasuresSequence"
_EVEN_ENOUGH = 0.02  # the spread of the gaps between slices, as a share of their median
_LEAST_TILT = 0.1  # degrees


def pixel_spacing(first: Slice) -> dict[str, float]:
    """Return the steps along Y and X, as far as they are known."""
    steps = first.get(_MEASURES, "PixelSpacing") or first.get(NO_GROUP, "ImagerPixelSpacing") or ()
    return {letter: float(step) for letter, step in zip("YX", steps, strict=False) if step > 0}


def slice_distance(places: Places) -> float:
    """Return the step along Z: measured where possible, else as declared, else 0."""
    first = places.first
    declared = first.get(_MEASURES, "SpacingBetweenSlices") or first.get(_MEASURES, "SliceThickness") or 0
    distance = abs(float(declared))
    if len(places.heights) > 1:
        distance = float(np.median(np.diff(places.heights)))
    return distance


def notes_on_uneven_gaps(path: Path, places: Places, distance: float) -> list[str]:
    gaps = np.diff(places.heights)
    if len(gaps) and np.ptp(gaps) > _EVEN_ENOUGH * distance + SAME_PLACE:
        return [
            f"The slices of {path.name} lie {gaps.min():.3g} to {gaps.max():.3g} mm apart: some may be missing. "
            f"They are taken as {distance:.3g} mm apart."
        ]
    return []


def affine_of(places: Places, spacing: dict[str, float], distance: float) -> np.ndarray | None:
    """Return the map from the indices (X, Y, Z, 1) to RAS coordinates, if the files say enough."""
    orientation = places.first.orientation
    start = places.first.position
    if orientation is None or start is None or "X" not in spacing or "Y" not in spacing:
        return None

    if len(places.heights) > 1:  # under a tilted gantry, this is not along the normal
        end = places.slices[-1][0].position
        z_step = (end - start) / (len(places.heights) - 1)
    else:
        z_step = orientation.normal * (distance or 1)
    return affine_from(orientation, spacing, z_step, start)


def affine_from(
    orientation: Orientation, spacing: dict[str, float], z_step: np.ndarray, start: np.ndarray
) -> np.ndarray:
    x_step = orientation.along_a_row * spacing["X"]
    y_step = orientation.down_a_column * spacing["Y"]
    columns = np.transpose([x_step, y_step, z_step, start])
    return LPS_TO_RAS @ np.vstack([columns, [0, 0, 0, 1]])


def notes_on_tilt(path: Path, affine: np.ndarray) -> list[str]:
    x_step, y_step, z_step = affine[:3, :3].T
    normal = np.cross(x_step, y_step)
    tilt = np.degrees(np.arctan2(np.linalg.norm(np.cross(normal, z_step)), abs(normal @ z_step)))
    if tilt < _LEAST_TILT:
        return []
    return [
        f"The gantry of {path.name} was tilted by {tilt:.3g}°, and the slices are not resampled. An export has the "
        "shear in its sform. ITK takes the qform, in which they lie straight above the first."
    ]
