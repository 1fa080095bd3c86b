"""From a TIFF file to an `Image`."""

from pathlib import Path
from typing import Any

import dask.array as da

from ....core.image import Image
from ...axis_letters import UNKNOWN
from ...errors import truncated
from ...metadata.annotations import annotated
from ...series import Series, chosen, note_on_the_others
from ...units import in_one_unit, translation_in
from .calibration import calibration_of, places_of
from .complaints import check_nothing_lost, collected_complaints, notes_on_missing_parts
from .ome import OmeImage
from .pixels import stored_values
from .samples import Values, imagej_channel_names, notes_on_colours, physical_values
from .sets import files_of, open_tiff

__all__ = ["files_of", "read", "series_in"]

_UNNAMED_SEQUENCE = "I"  # tifffile's letter
_PREVIEWS = ("thumbnail", "label", "macro", "overview")


def _all_series(file: Any) -> list[Series]:
    return [Series(number, found.name or "", f"{found.axes} {found.shape}") for number, found in enumerate(file.series)]


def _without_previews(file: Any) -> list[Series]:
    first, *others = _all_series(file)
    is_preview = [found.keyframe.is_reduced or str(found.name).lower() in _PREVIEWS for found in file.series]
    return [first] if file.is_lsm else [first, *(found for found in others if not is_preview[found.number])]


def _are_alike(file: Any, found: list[Series]) -> bool:
    kinds = set()
    for number, _, details in found:
        kinds.add((details, file.series[number].dtype, str(calibration_of(file, number).steps)))
    return len(kinds) == 1 and "R" not in file.series[0].axes


def _are_appended_blocks(file: Any, found: list[Series]) -> bool:
    """A program that appends frames as they come makes a series of each block. The last may be a single frame."""
    first, *others = (file.series[one.number] for one in found)
    frame = first.shape[1:]
    is_sequence = not file.is_ome and first.ndim > 2 and first.axes[0] in (UNKNOWN, _UNNAMED_SEQUENCE, "T", "Z")
    return is_sequence and all(
        other.dtype == first.dtype and frame in (other.shape, other.shape[1:]) for other in others
    )


def _apart(file: Any) -> list[Series]:
    """Return the series that do not join into one image."""
    found = _without_previews(file)
    return [] if _are_alike(file, found) or _are_appended_blocks(file, found) else found


def series_in(path: Path) -> list[Series]:
    with collected_complaints(), open_tiff(path) as file:
        return _apart(file) if file.series else []


def _joined(path: Path, file: Any, found: list[Series]) -> Values:
    arrays = [stored_values(path, file, one.number, level=0) for one in found]
    axes = file.series[0].axes
    if _are_alike(file, found):
        return Values(da.stack(arrays), ("R" if file.is_ome else UNKNOWN) + axes)  # OME's series are positions
    return Values(da.concatenate([array if array.ndim == len(axes) else array[None] for array in arrays]), axes)


def _check_decodable(data: Any) -> None:
    """Read one pixel, so that a missing codec shows now and not during a run."""
    first_pixel = tuple(slice(1) for _ in range(data.ndim))
    data[first_pixel].compute(scheduler="synchronous")


def read(path: Path, series: int | None) -> Image:
    with collected_complaints() as complaints, open_tiff(path) as file:
        if not file.series:
            raise truncated(path, "it holds no whole image")
        number = chosen(path, series, _all_series(file))
        picked, found, apart = file.series[number], _without_previews(file), _apart(file)
        if series is None and len(found) > 1 and not apart:
            levels = [_joined(path, file, found)]
        else:
            levels = [
                Values(stored_values(path, file, number, level), picked.axes) for level in range(len(picked.levels))
            ]
        finest, *reduced = [physical_values(data, axes, file, picked.keyframe) for data, axes in levels]
        calibration = calibration_of(file, number)
        places = places_of(file, calibration.steps)
        ome = OmeImage(file.ome_metadata if file.is_ome and file.ome_metadata else "<OME/>", number)
        channel_names = ome.channel_names or imagej_channel_names(file)
        own = annotated(ome.description or (file.imagej_metadata or {}).get("Info", ""))
        check_nothing_lost(path, complaints)
        notes = [
            *note_on_the_others(path, series, apart),
            *notes_on_colours(path, levels[0].axes, finest.axes, file),
            *notes_on_missing_parts(path, complaints),
        ]

    voxel_size = in_one_unit(calibration.steps)
    _check_decodable(finest.data)
    return Image(
        data=finest.data,
        axes=finest.axes.replace(_UNNAMED_SEQUENCE, UNKNOWN),
        spacing=voxel_size.spacing,
        unit=voxel_size.unit,
        time_step=calibration.time_step or ome.time_step,
        translation=translation_in(voxel_size.unit, ome.places or places),
        pyramid=tuple(level.data for level in reduced),
        channel_names=channel_names,
        notes=tuple(notes),
        **{name: own.get(name, value) for name, value in ome.optics.items()},
        history=own.get("history", ""),
    )
