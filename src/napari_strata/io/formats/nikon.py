"""Nikon's ND2. Its lengths are in µm, and its times in ms."""

from pathlib import Path
from typing import Any

import nd2

from ...core.image import Image, Optics
from ..axis_letters import letters_for
from ..optics import microscope_kind, optics_of
from ..units import Step, in_one_unit, seconds


def _time_step(file: Any) -> float | None:
    """The period that was asked for may be zero, for "as fast as possible", so the measured one counts first."""
    frames = file.loop_indices
    last = max((frame.get("T", 0) for frame in frames), default=0)
    if not last or file.is_legacy:
        return None
    later = next(number for number, frame in enumerate(frames) if frame.get("T") == last)
    start, end = (file.frame_metadata(number).channels[0].time.relativeTimeMs for number in (0, later))
    return seconds(max(end - start, 0) / last, "ms")


def _optics(channels: list[Any]) -> Optics:
    if not channels:
        return Optics()
    microscope = channels[0].microscope
    return optics_of(
        aperture=microscope.objectiveNumericalAperture,
        immersion=microscope.immersionRefractiveIndex,
        microscope=microscope_kind(" ".join(microscope.modalityFlags or ())),
        wavelengths=[channel.channel.emissionLambdaNm for channel in channels],
    )


def read(path: Path, _series: int | None) -> Image:
    with nd2.ND2File(path) as file:
        channels = list(getattr(file.metadata, "channels", None) or ())
        # The library gives 1 for a step that it does not know.
        is_calibrated = channels[0].volume.axesCalibrated if channels else (False,) * 3
        steps = zip("XYZ", file.voxel_size(), is_calibrated, strict=True)
        voxel_size = in_one_unit({letter: Step(step, "um") for letter, step, is_known in steps if is_known})
        return Image(
            data=file.to_dask(wrapper=False),
            axes=letters_for(list(file.sizes), {"P": "R"}),
            spacing=voxel_size.spacing,
            unit=voxel_size.unit,
            time_step=_time_step(file),
            channel_names=tuple(channel.channel.name for channel in channels),
            optics=_optics(channels),
        )
