"""From a DICOM file or folder to an `Image`."""

from pathlib import Path

from ....core.image import Image
from .geometry import affine_of, notes_on_uneven_gaps, pixel_spacing, slice_distance
from .grouping import by_place, chosen_series
from .stacking import SLICES_IN_MOSAIC, stacked, unpacked_mosaic

_STACKED_AXES = "TZYXS"
_MS_PER_SECOND = 1e3


def read_dicom(path: Path, series: int | None) -> Image:
    places = by_place(path, chosen_series(path, series))
    header = places.first.header
    data = stacked(places)
    spacing = pixel_spacing(places.first)
    distance = slice_distance(places)
    notes = notes_on_uneven_gaps(path, places, distance)

    affine = None
    is_mosaic = "MOSAIC" in (header.get("ImageType") or ())
    if not is_mosaic:
        affine = affine_of(places, spacing, distance)
    elif SLICES_IN_MOSAIC in header and len(places.slices) == 1:
        data = unpacked_mosaic(data, header)
    else:
        notes.append(f"{path.name} is a mosaic that does not say how many slices it has. They stay side by side.")
    if distance and spacing:
        spacing["Z"] = distance

    axes = ""
    selection: list[int | slice] = []
    for letter, size in zip(_STACKED_AXES, data.shape, strict=False):
        if size > 1 or letter in "YX":
            axes += letter
            selection.append(slice(None))
        else:
            selection.append(0)

    time_step = float(header.get("FrameTime") or 0) / _MS_PER_SECOND
    return Image(
        data=data[tuple(selection)],
        axes=axes,
        spacing=spacing,
        unit="mm" if spacing else None,
        time_step=time_step or None,
        affine=affine,
        notes=tuple(notes),
    )
