"""DICOM: a single image, a multi-frame file, or a folder that holds a series.

Slices are ordered by their position along the normal, never by file name, and their distance comes
from those positions, since the slice thickness can differ from it.
"""

import functools
import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np

from ...core.image import Image
from ..common import PICK_A_SERIES, UnreadableError, chosen, explained, lazily, listed, truncated
from ..detecting import dicom_files
from .dicom_pixels import attribute, frame_count, open_dicom, read_frames, rescaling

_SAME_PLACE = 0.01  # mm
_EVEN = 0.02
_SLICES_IN_MOSAIC = 0x0019100A
_ORDER_IN_TIME = (
    ("FrameContentSequence", "TemporalPositionIndex"),
    ("", "TemporalPositionIdentifier"),
    ("", "EchoNumbers"),
    ("", "AcquisitionNumber"),
    ("", "InstanceNumber"),
)


@dataclass(frozen=True)
class _Slice:
    path: Path
    header: Any
    frame: int

    def get(self, group: str, name: str) -> Any:
        return attribute(self.header, self.frame, group, name)

    @property
    def orientation(self) -> np.ndarray | None:
        """The directions of a row, of a column and of the normal."""
        cosines = self.get("PlaneOrientationSequence", "ImageOrientationPatient")
        if cosines is None:
            return None
        along, down = np.reshape(np.array(cosines, float), (2, 3))
        return np.array([along, down, np.cross(along, down)])

    @property
    def position(self) -> np.ndarray | None:
        position, orientation = self.get("PlanePositionSequence", "ImagePositionPatient"), self.orientation
        if position is None or orientation is None:
            return None
        offsets = np.ravel(self.header.get("GridFrameOffsetVector") or np.zeros(self.frame + 1))
        return np.array(position, float) + (offsets[self.frame] - offsets[0]) * orientation[2]

    @property
    def turn(self) -> tuple[float, ...]:
        return *(float(np.ravel(self.get(*where) or 0)[0]) for where in _ORDER_IN_TIME), self.frame


def _header(path: Path) -> Any:
    with explained(path):
        header = open_dicom(path, defer_size=2**14)
        holds_pixels = any(name in header for name in ("PixelData", "FloatPixelData", "DoubleFloatPixelData"))
        if not holds_pixels and (
            "Rows" in header or "Image Storage" in getattr(header.file_meta.get("MediaStorageSOPClassUID"), "name", "")
        ):
            raise truncated(path, "it ends before its pixels")
        if not holds_pixels:
            return None
        syntax = header.file_meta.TransferSyntaxUID
        size = frame_count(header) * header.Rows * header.Columns * header.BitsAllocated // 8
        if (
            syntax.is_transfer_syntax
            and not (syntax.is_compressed or syntax.is_deflated)
            and path.stat().st_size < size
        ):
            raise truncated(path, f"it has {path.stat().st_size} bytes, and its pixels alone take {size}")
        return header


def _series(path: Path, wanted: int | None) -> list[_Slice]:
    """Return one series. Images of another size or orientation count as another."""
    groups: dict[Any, list[list[_Slice]]] = defaultdict(list)
    seen = set()
    for file in dicom_files(path) if path.is_dir() else [path]:
        if (header := _header(file)) is None:
            continue
        identity = (
            header.get("SOPInstanceUID") or file,
            header.get("InstanceNumber"),
            str(header.get("ImagePositionPatient")),
        )
        if identity in seen:  # a copy of a file is no second slice
            continue
        seen.add(identity)
        stacks = groups[
            int(header.get("SeriesNumber") or 0), str(header.get("SeriesInstanceUID")), header.Rows, header.Columns
        ]
        for found in (_Slice(file, header, frame) for frame in range(frame_count(header))):
            if not any(_parallel(found, (stack := other)[0]) for other in stacks):
                stacks.append(stack := [])
            stack.append(found)
    series = [stack for key in sorted(groups) for stack in groups[key]]
    if not series:
        raise UnreadableError(f"{path} holds no DICOM image. It is another kind of object, or truncated.")
    names = [f"{stack[0].header.get('SeriesDescription') or 'unnamed'}, {len(stack)} images" for stack in series]
    if wanted is None and len(series) > 1:
        raise UnreadableError(f"{path} holds {listed(names)}. {PICK_A_SERIES}, or give each a folder.")
    return series[chosen(path, wanted or 0, names)]


def _parallel(one: _Slice, other: _Slice) -> bool:
    first, second = one.orientation, other.orientation
    return first is second if first is None or second is None else bool(np.allclose(first, second, atol=1e-3))


def _by_place(path: Path, slices: list[_Slice]) -> tuple[list[list[_Slice]], list[float]]:
    """Group the slices by place along the normal, each group in order of time. Return the places too."""
    slices, orientation = sorted(slices, key=lambda found: found.turn), slices[0].orientation
    heights = [float(at @ orientation[2]) for s in slices if (at := s.position) is not None and orientation is not None]
    header = slices[0].header
    placed_by_frame = "PerFrameFunctionalGroupsSequence" in header or "GridFrameOffsetVector" in header
    if len(heights) < len(slices) or (frame_count(header) > 1 and not placed_by_frame):
        return ([slices] if "FrameTime" in header or "FrameTimeVector" in header else [[found] for found in slices]), []
    order = np.argsort(heights, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(np.take(heights, order)) > _SAME_PLACE) + 1)
    if len(counts := {len(group) for group in groups}) > 1:
        raise UnreadableError(
            f"{path} is incomplete: some slices were taken {min(counts)} times and others {max(counts)} times. "
            "Copy the whole series again."
        )
    return [[slices[number] for number in sorted(group)] for group in groups], [heights[group[0]] for group in groups]


def _pixels(places: list[list[_Slice]]) -> Any:
    """Return ``(times, places, rows, columns)``, and a last axis for colour."""
    slices = [found for time in zip(*places, strict=True) for found in time]
    sample = read_frames(slices[0].path)
    if len(headers := {found.path: found.header for found in slices}) == 1:
        data = sample[[found.frame for found in slices]]
    else:
        rescaled = any(rescaling(found.header, found.frame) != (1, 0) for found in slices)
        dtype = np.promote_types(sample.dtype, np.float32) if rescaled else sample.dtype
        shapes = {file: (frame_count(header), *sample.shape[1:]) for file, header in headers.items()}
        files = {
            file: lazily(file, functools.partial(_Decoded, file), shape, dtype, shape) for file, shape in shapes.items()
        }
        data = da.stack([files[found.path][found.frame] for found in slices])
    return data.reshape(-1, len(places), *sample.shape[1:])


class _Decoded:
    """Decodes on each access, so that a series is never held whole."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def __getitem__(self, key: Any) -> np.ndarray:
        return read_frames(self.path)[key]


def _unpacked_mosaic(data: Any, header: Any) -> Any:
    value = header[_SLICES_IN_MOSAIC].value
    count = int.from_bytes(value[:2], "little") if isinstance(value, bytes) else int(value)
    side = math.ceil(math.sqrt(count))
    rows, columns = header.Rows // side, header.Columns // side
    tiles = (
        np.asarray(data[:, 0, : side * rows, : side * columns]).reshape(-1, side, rows, side, columns).swapaxes(2, 3)
    )
    return tiles.reshape(-1, side * side, rows, columns)[:, :count]


def read_dicom(path: Path, series: int | None) -> Image:
    places, heights = _by_place(path, _series(path, series))
    first, data, notes = places[0][0], _pixels(places), []
    in_plane = first.get("PixelMeasuresSequence", "PixelSpacing") or first.get("", "ImagerPixelSpacing") or ()
    spacing = {letter: float(step) for letter, step in zip("YX", in_plane, strict=False) if step > 0}
    depth = abs(
        float(
            first.get("PixelMeasuresSequence", "SpacingBetweenSlices")
            or first.get("PixelMeasuresSequence", "SliceThickness")
            or 0
        )
    )
    if len(gaps := np.diff(heights)):
        depth = float(np.median(gaps))
        if np.ptp(gaps) > _EVEN * depth + _SAME_PLACE:
            notes.append(
                f"The slices of {path.name} lie {gaps.min():.3g} to {gaps.max():.3g} mm apart: some may be missing. "
                f"They are taken as {depth:.3g} mm apart."
            )
    affine, orientation, start = None, first.orientation, first.position
    if "MOSAIC" in (first.header.get("ImageType") or ()):
        if _SLICES_IN_MOSAIC in first.header and len(places) == 1:
            data = _unpacked_mosaic(data, first.header)
        else:
            notes.append(f"{path.name} is a mosaic that does not say how many slices it has. They stay side by side.")
    elif orientation is not None and start is not None and len(spacing) == 2:
        through = (places[-1][0].position - start) / len(gaps) if len(gaps) else orientation[2] * (depth or 1)
        columns = np.transpose([orientation[0] * spacing["X"], orientation[1] * spacing["Y"], through, start])
        affine = np.diag([-1.0, -1, 1, 1]) @ np.vstack([columns, [0, 0, 0, 1]])
    if depth and spacing:
        spacing["Z"] = depth
    kept = [size > 1 or letter in "YX" for letter, size in zip("TZYXS", data.shape, strict=False)]
    return Image(
        data=data[tuple(slice(None) if keep else 0 for keep in kept)],
        axes="".join(letter for letter, keep in zip("TZYXS", kept, strict=False) if keep),
        spacing=spacing, unit="mm" if spacing else None, affine=affine, notes=tuple(notes),
        time_step=float(first.header.get("FrameTime") or 0) / 1e3 or None,
    )  # fmt: skip
