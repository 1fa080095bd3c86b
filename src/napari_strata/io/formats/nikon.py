"""Nikon's ND2. Its lengths are in µm, and its times in ms."""

import math
import warnings
from pathlib import Path
from typing import Any

import nd2

from ...core.image import Image
from ..axis_letters import letters_for
from ..errors import missing_planes, truncated
from ..limits import check_claim
from ..metadata.optics import ChannelOptics, optical_fields
from ..units import Step, in_one_unit, seconds

_WITHIN_A_FRAME = "CYXS"


def _measured_period(file: Any) -> float:
    frames = file.loop_indices[: file.attributes.sequenceCount]
    last = max((frame.get("T", 0) for frame in frames), default=0)
    if not last or file.is_legacy:
        return 0.0
    later = next(number for number, frame in enumerate(frames) if frame.get("T") == last)
    try:
        with warnings.catch_warnings(action="ignore"):
            start, end = (file.frame_metadata(number).channels[0].time.relativeTimeMs for number in (0, later))
    except LookupError:  # the file has no table of times
        return 0.0
    return float(max(end - start, 0) / last)


def _time_step(file: Any) -> float | None:
    """The period that was asked for may be zero, for "as fast as possible", so the measured one counts first."""
    asked = next((loop.parameters.periodMs for loop in file.experiment if loop.type == "TimeLoop"), 0)
    return seconds(_measured_period(file) or asked or 0, "ms") if file.sizes.get("T", 1) > 1 else None


def _optics(channels: list[Any]) -> dict[str, Any]:
    if not channels:
        return {}
    microscope = channels[0].microscope
    return optical_fields(
        aperture=microscope.objectiveNumericalAperture,
        immersion=microscope.immersionRefractiveIndex,
        channels=[
            ChannelOptics(one.channel.emissionLambdaNm, " ".join(one.microscope.modalityFlags or ()))
            for one in channels
        ],
    )


def _check_frames(path: Path, file: Any) -> None:
    """The library gives zeros for a frame that cannot be in the file, and fails on a wrong width only when it reads."""
    header = file.attributes
    if file.is_legacy or not header.sequenceCount:
        return
    if not header.compressionType and header.heightPx * header.widthBytes > path.stat().st_size:
        raise truncated(path, "one frame is larger than the whole file")
    file.read_frame(0)


def _pixels(file: Any) -> Any:
    data = file.to_dask(wrapper=False)
    return data[..., ::-1] if file.sizes.get("S") == 3 and not file.is_legacy else data  # blue comes first


def read(path: Path, _series: int | None) -> Image:
    with nd2.ND2File(path) as file:
        frames = math.prod(size for name, size in file.sizes.items() if name not in _WITHIN_A_FRAME)
        frame_shape = [size for name, size in file.sizes.items() if name in _WITHIN_A_FRAME]
        check_claim(path, frames, frame_shape, file.dtype.itemsize)
        _check_frames(path, file)
        channels = list(getattr(file.metadata, "channels", None) or ())
        # The library gives 1 for a step that it does not know.
        is_calibrated = channels[0].volume.axesCalibrated if channels else (False,) * 3
        steps = zip("XYZ", file.voxel_size(), is_calibrated, strict=True)
        voxel_size = in_one_unit({letter: Step(step, "um") for letter, step, is_known in steps if is_known})
        return Image(
            data=_pixels(file),
            axes=letters_for(list(file.sizes), {"P": "R"}),
            spacing=voxel_size.spacing,
            unit=voxel_size.unit,
            time_step=_time_step(file),
            channel_names=tuple(channel.channel.name for channel in channels),
            **_optics(channels),
            notes=() if file.is_legacy else missing_planes(path, file.attributes.sequenceCount, frames),
        )
