"""Volumes whose slices lie side by side in one image, as Siemens and UIH scanners write them."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from .geometry import affine_from, pixel_spacing, slice_distance
from .grouping import Places
from .headers import private_number
from .slices import Slice

_SIEMENS_COUNT = 0x0019100A
_UIH_COUNT, _UIH_SLICES = 0x00651050, 0x00651051


def _siemens_value(header: Any, name: str) -> list[Any]:
    """Look a name up in the header within the header that Siemens calls CSA."""
    with warnings.catch_warnings(action="ignore"):  # nibabel calls its DICOM code experimental
        from nibabel.nicom import csareader
    try:
        return list(csareader.get_csa_header(header)["tags"][name]["items"])
    except (csareader.CSAError, KeyError, TypeError):
        return []


def _uih_positions(header: Any) -> list[np.ndarray]:
    from pydicom.values import convert_SQ

    slices = header[_UIH_SLICES].value if _UIH_SLICES in header else ()
    if isinstance(slices, bytes):
        slices = convert_SQ(slices, is_implicit_VR=True, is_little_endian=True)
    return [np.array(found.ImagePositionPatient, float) for found in slices if "ImagePositionPatient" in found]


def is_mosaic(header: Any) -> bool:
    return "MOSAIC" in (header.get("ImageType") or ()) or _is_from_uih(header)


def _is_from_uih(header: Any) -> bool:
    is_grid = "VFRAME" in (header.get("ImageType") or ()) or "UIH" in str(header.get("Manufacturer", "")).upper()
    return is_grid and (private_number(header, _UIH_COUNT) or 0) > 1


class Mosaic(NamedTuple):
    slices: int
    #: How many lie in a row, and how many rows there are.
    across: int
    down: int

    @classmethod
    def of(cls, header: Any) -> "Mosaic | None":
        """Return None if the header does not say how many slices there are."""
        is_uih = _is_from_uih(header)
        count = private_number(header, _UIH_COUNT if is_uih else _SIEMENS_COUNT)
        count = count or next(iter(_siemens_value(header, "NumberOfImagesInMosaic")), 0)
        if not count:
            return None
        across = math.ceil(math.sqrt(count))
        return cls(count, across, math.ceil(count / across) if is_uih else across)

    def _cut(self, images: np.ndarray) -> np.ndarray:
        rows, columns = images.shape[-2] // self.down, images.shape[-1] // self.across
        whole_tiles = images[:, 0, : self.down * rows, : self.across * columns]
        tiles = whole_tiles.reshape(-1, self.down, rows, self.across, columns).swapaxes(2, 3)
        return tiles.reshape(len(images), -1, rows, columns)[:, : self.slices]

    def unpacked(self, data: Any) -> Any:
        """Cut ``(times, 1, rows, columns)`` into slices."""
        if isinstance(data, np.ndarray):
            return self._cut(data)
        chunks = data.chunks[0], self.slices, data.shape[2] // self.down, data.shape[3] // self.across
        return data.map_blocks(self._cut, chunks=chunks, meta=np.empty((0,) * 4, data.dtype))

    def affine(self, first: Slice) -> np.ndarray | None:
        """Return None unless the header says which way the slices run. The normal of their plane does not."""
        header, orientation, spacing = first.header, first.orientation, pixel_spacing(first)
        if orientation is None or len(spacing) < 2:
            return None
        if len(positions := _uih_positions(header)) > 1:
            return affine_from(
                orientation, spacing, (positions[-1] - positions[0]) / (len(positions) - 1), positions[0]
            )
        direction = _siemens_value(header, "SliceNormalVector")
        if len(direction) != 3 or first.position is None:
            return None
        z_step = (
            np.sign(orientation.normal @ direction) * orientation.normal * (slice_distance(Places([[first]], [])) or 1)
        )
        # The position is the corner of an image as large as the mosaic, with the centre of the first slice.
        right = (header.Columns - header.Columns // self.across) / 2 * spacing["X"] * orientation.along_a_row
        down = (header.Rows - header.Rows // self.down) / 2 * spacing["Y"] * orientation.down_a_column
        return affine_from(orientation, spacing, z_step, first.position + right + down)
