"""From a DICOM file or folder to an `Image`."""

from pathlib import Path

import numpy as np

from ....core.image import Image
from ...axis_letters import without_single_axes
from ...errors import unknown_orientation
from ...series import Series
from ...units import seconds
from .geometry import affine_of, notes_on_tilt, notes_on_uneven_gaps, pixel_spacing, slice_distance
from .grouping import Places, all_series, by_place, chosen_series, described
from .mosaics import Mosaic, is_mosaic
from .slices import Slice
from .stacking import stacked

_STACKED_AXES = "TZYXS"
_SCANNERS = ("MR", "CT", "PT")


def _echo_time(found: Slice) -> float:
    return float(found.get("MREchoSequence", "EffectiveEchoTime") or found.header.get("EchoTime") or 0)


def _time_step(first: Slice) -> float | None:
    interval = first.header.get("FrameTime") or first.get("MRTimingAndRelatedParametersSequence", "RepetitionTime")
    return seconds(interval or 0, "ms")


def series_in(path: Path) -> list[Series]:
    return described(all_series(path))


def read(path: Path, series: int | None) -> Image:
    slices, notes_on_series = chosen_series(path, series)
    header = slices[0].header
    places = Places([sorted(slices, key=Slice.order_in_time)], []) if is_mosaic(header) else by_place(path, slices)
    data = stacked(places)
    spacing = pixel_spacing(places.first)
    distance = slice_distance(places)
    notes = [*notes_on_series, *notes_on_uneven_gaps(path, places, distance)]

    affine = None
    if not is_mosaic(header):
        affine = affine_of(places, spacing, distance)
    elif (mosaic := Mosaic.of(header)) is None:
        notes.append(f"{path.name} is a mosaic that does not say how many slices it has. They stay side by side.")
    else:
        data, affine = mosaic.unpacked(data), mosaic.affine(places.first)
        distance = distance if affine is None else float(np.linalg.norm(affine[:3, 2]))
    if distance and spacing:
        spacing["Z"] = distance
    if affine is not None:
        notes += notes_on_tilt(path, affine)
    elif data.shape[1] > 1 or header.get("Modality") in _SCANNERS:
        notes.append(unknown_orientation(path))

    echoes = len({_echo_time(found) for found in places.slices[0]})
    if echoes > 1:
        notes.append(f"{path.name} has {echoes} echoes, which lie along T.")
    image = Image(
        data=data,
        axes=_STACKED_AXES[: data.ndim],
        spacing=spacing,
        unit="mm" if spacing else None,
        time_step=_time_step(places.first) if len(data) > 1 and echoes == 1 else None,
        affine=affine,
        notes=tuple(notes),
    )
    return without_single_axes(image)
