"""The fields of a NIfTI header that say where and when the voxels lie.

FSL prefers the sform, and ITK takes the qform where the sform is sheared. So both are written.
"""

from typing import Any

import numpy as np

from ...core.image import Origin
from ..units import MICRONS_PER_MM, microns

_UNIT_NAMES = {"um": "micron", "nm": "micron", "mm": "mm"}  # NIfTI has no nanometres
_SCANNER, _ALIGNED = 1, 2
_SAME_STEP = 2e-3  # relative
_TIME_IN_PIXDIM = 4
_TIME_UNIT_BITS = 0b111000


def _without_shear(affine: np.ndarray) -> np.ndarray:
    """Keep the plane of the slices, and step from one to the next along their normal."""
    normal = np.cross(affine[:3, 0], affine[:3, 1])
    normal /= np.linalg.norm(normal)
    upright = affine.copy()
    upright[:3, 2] = normal * (normal @ affine[:3, 2])
    return upright


def _lengths(affine: np.ndarray) -> np.ndarray:
    return np.linalg.norm(affine[:3, :3], axis=0)


def _stretches(origin: Origin, unit: str, own_steps: np.ndarray, upright_steps: np.ndarray) -> np.ndarray:
    """Return, for X, Y and Z, by how much the user's spacing differs from the file's steps, which are in `unit`."""
    factor = (microns(origin.unit) or 1) / (microns(unit) or 1) if origin.unit and microns(unit) else 1
    stretches = np.ones(4)
    for axis, letter in enumerate("XYZ"):
        step = factor * origin.spacing.get(letter, 0)
        if (
            step
            and own_steps[axis]
            and not np.isclose(step, (own_steps[axis], upright_steps[axis]), rtol=_SAME_STEP).any()
        ):
            stretches[axis] = step / own_steps[axis]
    return stretches


def _as_in_the_source(header: Any, origin: Origin, source: dict[str, Any]) -> None:
    header["xyzt_units"] = source["xyzt_units"]
    zooms = np.array(source["pixdim"][1:4])
    leading = source["sform"] or source["qform"]
    steps = zooms if leading is None else _lengths(np.array(leading))
    stretches = _stretches(origin, header.get_xyzt_units()[0], steps, steps)
    for name, write in (("qform", header.set_qform), ("sform", header.set_sform)):
        write(None if source[name] is None else source[name] * stretches, source[f"{name}_code"])
    header["pixdim"][1:4] = zooms * stretches[:3]


def place_in_space(header: Any, origin: Origin) -> None:
    if origin.nifti is not None:
        _as_in_the_source(header, origin, origin.nifti)
        return
    unit = _UNIT_NAMES.get(origin.unit or "", "unknown")
    header.set_xyzt_units(unit)
    if origin.affine is not None:
        units_per_mm = MICRONS_PER_MM / (microns(unit) or MICRONS_PER_MM)
        affine = np.diag([units_per_mm, units_per_mm, units_per_mm, 1]) @ origin.affine
        affine = affine * _stretches(origin, unit, _lengths(affine), _lengths(_without_shear(affine)))
        header.set_sform(affine, _SCANNER)
        header.set_qform(_without_shear(affine), _SCANNER)
        return
    factor = (microns(origin.unit) or 1) / (microns(unit) or 1)
    steps = dict(zip(origin.axes, origin.steps, strict=True))
    affine = np.diag([*(factor * steps.get(letter, 1) for letter in "XYZ"), 1.0])
    affine[:3, 3] = [factor * origin.translation.get(letter, 0) for letter in "XYZ"]
    # Without a transform there is no place for a translation. With none to keep, no orientation is claimed.
    for write in (header.set_sform, header.set_qform):
        write(affine if origin.translation else None, _ALIGNED if origin.translation else 0)
    header["pixdim"][1:4] = affine.diagonal()[:3]


def place_in_time(header: Any, origin: Origin, *, has_time: bool) -> None:
    """`has_time` is false if the file's fourth axis holds levels or positions."""
    if not has_time:
        header["xyzt_units"] &= ~np.uint8(_TIME_UNIT_BITS)
    elif origin.nifti is not None:
        header["pixdim"][_TIME_IN_PIXDIM] = origin.nifti["pixdim"][_TIME_IN_PIXDIM]
        header["toffset"] = origin.nifti["toffset"]
    elif origin.time_step:
        header.set_xyzt_units(header.get_xyzt_units()[0], "sec")
        header["pixdim"][_TIME_IN_PIXDIM] = origin.time_step
