"""From a TIFF file to an `Image`."""

from pathlib import Path
from typing import Any

import dask.array as da
import tifffile

from ....core.image import Image
from ...axis_letters import UNKNOWN
from ...errors import truncated
from ...series import PICK_A_SERIES, chosen, listed
from ...units import in_one_unit
from .calibration import calibration_of
from .complaints import check_nothing_lost, collected_complaints, notes_on_missing_parts
from .ome import OmeImage
from .pixels import stored_values
from .samples import physical_values

_UNNAMED_SEQUENCE = "I"  # tifffile's letter


def _all_series_alike(file: Any) -> bool:
    kinds = set()
    for number, series in enumerate(file.series):
        steps = calibration_of(file, number).steps
        kinds.add((series.shape, series.axes, series.dtype, str(steps)))
    return len(kinds) == 1


def _check_decodable(data: Any) -> None:
    """Read one pixel, so that a missing codec shows now and not during a run."""
    first_pixel = tuple(slice(1) for _ in range(data.ndim))
    data[first_pixel].compute(scheduler="synchronous")


def read_tiff(path: Path, series: int | None) -> Image:
    notes = []
    with collected_complaints() as complaints, tifffile.TiffFile(path) as file:
        descriptions = [f"{found.axes} {found.shape}" for found in file.series]
        if not descriptions:
            raise truncated(path, "it holds no whole image")
        number = chosen(path, series, descriptions)
        picked = file.series[number]
        calibration = calibration_of(file, number)
        levels = [stored_values(path, file, number, level) for level in range(len(picked.levels))]
        axes = picked.axes

        if series is None and len(descriptions) > 1:
            if _all_series_alike(file) and "R" not in axes:
                every_series = [stored_values(path, file, other, level=0) for other in range(len(descriptions))]
                levels = [da.stack(every_series)]
                new_axis = "R" if file.is_ome else UNKNOWN  # the series of an OME file are positions
                axes = new_axis + axes
            else:
                notes.append(f"{path.name} holds {listed(descriptions)}, and the first was read. {PICK_A_SERIES}.")

        finest, *reduced = [physical_values(data, axes, file, picked.keyframe) for data in levels]
        ome = OmeImage(file.ome_metadata if file.is_ome and file.ome_metadata else "<OME/>", number)
        check_nothing_lost(path, complaints)
        notes += notes_on_missing_parts(path, complaints)

    voxel_size = in_one_unit(calibration.steps)
    _check_decodable(finest.data)
    return Image(
        data=finest.data,
        axes=finest.axes.replace(_UNNAMED_SEQUENCE, UNKNOWN),
        spacing=voxel_size.spacing,
        unit=voxel_size.unit,
        time_step=calibration.time_step,
        pyramid=tuple(level.data for level in reduced),
        channel_names=ome.channel_names,
        optics=ome.optics,
        notes=tuple(notes),
    )
