"""NRRD, whole or with a detached header. The header lists the fastest axis first."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import nrrd
import numpy as np

from ...core.image import Image
from ..axis_letters import letters_for
from ..errors import unknown_orientation
from ..limits import check_claim
from ..scans import native
from ..units import MICRONS_PER_MM, Step, in_one_unit, microns, seconds

#: For each anatomical space, the signs that turn it into RAS.
_SIGNS = {
    **dict.fromkeys(["right-anterior-superior", "ras"], (1, 1, 1)),
    **dict.fromkeys(["left-anterior-superior", "las"], (-1, 1, 1)),
    **dict.fromkeys(["left-posterior-superior", "lps"], (-1, -1, 1)),
}
_MEANINGS = {"time": "T", "list": "T", "vector": "C", "rgb-color": "C", "3-color": "C", "rgba-color": "C"}
_KINDS_OF_SPACE = ("domain", "space", "???", "none")


def files_of(path: Path) -> list[Path]:
    header = nrrd.read_header(str(path))
    detached = header.get("data file") or header.get("datafile")
    return [path, path.parent / detached] if detached and (path.parent / detached).is_file() else [path]


def _space_unit(header: dict[str, Any]) -> str:
    """Return that of the first axis of the world."""
    return str(header.get("space units", ["mm" if header.get("space", "").lower() in _SIGNS else ""])[0])


def _in_the_space_unit(vector: Any, header: dict[str, Any]) -> np.ndarray:
    """Each axis of the world has a unit of its own."""
    first = microns(_space_unit(header))
    factors = [(microns(unit) or first) / first for unit in header.get("space units", ())] if first else []
    return np.array(vector, float) * (factors if len(factors) == len(vector) else 1)


def _directions(header: dict[str, Any]) -> list[np.ndarray | None]:
    rows = header.get("space directions", [None] * header["dimension"])
    return [None if row is None or np.isnan(row).any() else _in_the_space_unit(row, header) for row in rows]


def _letters(header: dict[str, Any]) -> str:
    kinds = [kind.lower() for kind in header.get("kinds", ["domain"] * header["dimension"])]
    if "space directions" in header:
        is_space = [row is not None for row in _directions(header)]
    else:
        is_space = [kind in _KINDS_OF_SPACE for kind in kinds]
    unused = iter("XYZT")
    return letters_for(
        [next(unused, "") if space else kind for space, kind in zip(is_space, kinds, strict=True)], _MEANINGS
    )


def _affine(header: dict[str, Any], unit: str) -> np.ndarray | None:
    signs = _SIGNS.get(header.get("space", "").lower())
    columns = [row for row in _directions(header) if row is not None]
    if signs is None or len(columns) != 3:
        return None
    rows = np.transpose([*columns, _in_the_space_unit(header.get("space origin", np.zeros(3)), header)])
    mm_per_unit = (microns(unit) or MICRONS_PER_MM) / MICRONS_PER_MM
    return np.vstack([mm_per_unit * np.diag(signs) @ rows, [0, 0, 0, 1]])


def read(path: Path, _series: int | None) -> Image:
    sizes = nrrd.read_header(str(path))["sizes"]
    check_claim(files_of(path)[-1], 1, sizes, itemsize=1)
    data, header = nrrd.read(str(path), index_order="C")
    letters = _letters(header)
    space_unit = _space_unit(header)
    spacings = header.get("spacings", [0] * len(letters))
    units = header.get("units", [""] * len(letters))
    steps = {}
    for letter, row, spacing, unit in zip(letters, _directions(header), spacings, units, strict=True):
        steps[letter] = Step(np.nan_to_num(spacing), unit) if row is None else Step(np.linalg.norm(row), space_unit)
    voxel_size = in_one_unit({letter: step for letter, step in steps.items() if letter in "ZYX"})
    image = Image(
        data=native(data),
        axes=letters[::-1],
        spacing=voxel_size.spacing,
        unit=voxel_size.unit,
        time_step=seconds(*steps["T"]) if "T" in steps else None,
        affine=_affine(header, space_unit),
    )
    return replace(image, notes=(unknown_orientation(path),)) if image.affine is None and "space" in header else image
